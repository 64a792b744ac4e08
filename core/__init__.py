"""Everything that needs no Blender.

SciPy and Pillow are imported inside the functions that use them, so that enabling the extension
stays quick.
"""

from .errors import Cancelled, MotionLoomError, MotionLoomWarning

__all__ = ["Cancelled", "MotionLoomError", "MotionLoomWarning"]
