"""Movies, sounds, images and cameras, and the composite that is made of them."""
