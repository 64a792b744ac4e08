"""From a request to a checked clip. The only package that picks a method."""

from .check import CheckSettings, check_clip
from .mend import mend_clip

__all__ = ["CheckSettings", "check_clip", "mend_clip"]
