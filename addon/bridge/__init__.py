"""Between Blender and clips: actions, bones, files, and the differences between versions.

It knows no panel, so the command line can use it. Importing this package needs no Blender.
"""
