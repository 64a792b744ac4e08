"""From a request to a checked clip. The only package that picks a method."""

from ..playback.inbetween.fill import inbetween
from ..playback.inbetween.settings import InbetweenSettings
from .check import CheckSettings, check_clip
from .join.joining import JoinSettings, join_clips
from .mend import mend_clip

__all__ = [
    "CheckSettings",
    "InbetweenSettings",
    "JoinSettings",
    "check_clip",
    "inbetween",
    "join_clips",
    "mend_clip",
]
