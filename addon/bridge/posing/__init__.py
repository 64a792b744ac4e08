"""What a rig needs besides its body's pose to play a clip, and whether it does."""
