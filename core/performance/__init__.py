"""From a request to a checked clip. The only package that picks a method."""

from ..playback.inbetween.fill import inbetween
from ..playback.inbetween.settings import InbetweenSettings
from ..playback.reduce.reduction import reduce_keys
from ..playback.reduce.settings import ReduceSettings
from .check import CheckSettings, check_clip
from .fixes.fixer import fix_clip
from .fixes.kinds import LookAt, Pin, PoseFix
from .join.joining import JoinSettings, join_clips
from .mend import mend_clip
from .shot.beats import BeatError, Do, Go, Hit, Keep, Performance, Shot, Stay
from .shot.repertoire import Repertoire, prepare_repertoire
from .shot.staging import perform_shot

__all__ = [
    "BeatError",
    "CheckSettings",
    "Do",
    "Go",
    "Hit",
    "InbetweenSettings",
    "JoinSettings",
    "Keep",
    "LookAt",
    "Performance",
    "Pin",
    "PoseFix",
    "ReduceSettings",
    "Repertoire",
    "Shot",
    "Stay",
    "check_clip",
    "fix_clip",
    "inbetween",
    "join_clips",
    "mend_clip",
    "perform_shot",
    "prepare_repertoire",
    "reduce_keys",
]
