"""Files that only Blender can read or write. For the command line: the open file is replaced."""

from .opening import load, start_empty_file
from .reading import Origin, read_clips, read_rig, read_takes, read_triangles
from .writing import save, write_clip, write_on_character, write_reduced

__all__ = [
    "Origin",
    "load",
    "read_clips",
    "read_rig",
    "read_takes",
    "read_triangles",
    "save",
    "start_empty_file",
    "write_clip",
    "write_on_character",
    "write_reduced",
]
