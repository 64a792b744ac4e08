"""The command line: `motionloom`, `python -m motionloom` and `blender --command motionloom`."""
