"""The ways in: Blender and the command line. Importing this package needs no Blender."""
