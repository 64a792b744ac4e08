"""What is saved in the .blend file with an armature or a scene."""
