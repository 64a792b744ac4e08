"""A clip at other times."""

from dataclasses import replace

from ..arrays import Array, unit
from . import quaternions as quat
from .clip import Clip
from .filters import interpolate

MIN_FPS, MAX_FPS = 1.0, 100_000.0  # Of a file.
MAX_POSES = 100_000_000  # Frames times joints: an hour at 120 fps with 230 joints.
RATE_ROUNDING = 5e-4  # Share of a rate that a file's few digits may be off by.


def sample(clip: Clip, frames: Array) -> Clip:
    """The poses at fractional `frames`."""
    rotations = unit(interpolate(quat.continuous(clip.rotations), frames))
    return replace(clip, rotations=rotations, translations=interpolate(clip.translations, frames))


def whole_rate(fps: float) -> float:
    """The whole rate that a rounded one, such as 1 / 0.0083333, stands for. 29.97 stays."""
    return float(round(fps)) if abs(round(fps) - fps) < RATE_ROUNDING * fps else fps
