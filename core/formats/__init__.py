"""Files. Units, axes and Euler orders end here."""

from .bvh_read import ReadSettings, read_bvh
from .bvh_write import write_bvh
from .paths import read_path

__all__ = ["ReadSettings", "read_bvh", "read_path", "write_bvh"]
