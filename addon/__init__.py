"""The Blender add-on: a folder for each panel. Importing this package needs no Blender."""
