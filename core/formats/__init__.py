"""Files. Units, axes and Euler orders end here."""

from .body_maps import read_body_map, with_body_map, write_body_map
from .bvh_read import ReadSettings, read_bvh
from .bvh_write import write_bvh
from .paths import read_path

__all__ = [
    "ReadSettings",
    "read_body_map",
    "read_bvh",
    "read_path",
    "with_body_map",
    "write_body_map",
    "write_bvh",
]
