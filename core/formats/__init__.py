"""Files. Units, axes and Euler orders end here."""

from .bvh_read import ReadSettings, read_bvh
from .bvh_write import write_bvh

__all__ = ["ReadSettings", "read_bvh", "write_bvh"]
