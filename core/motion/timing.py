"""A clip at other times."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, unit
from ..errors import MotionLoomError
from . import quaternions as quat
from .clip import Clip
from .filters import interpolate
from .glitches import calibration_frames


def sample(clip: Clip, frames: Array) -> Clip:
    """The poses at fractional `frames`."""
    rotations = unit(interpolate(quat.continuous(clip.rotations), frames))
    return replace(clip, rotations=rotations, translations=interpolate(clip.translations, frames))


def resample(clip: Clip, fps: float) -> Clip:
    """The same motion at the same speed with `fps` frames a second."""
    if not 0 < fps < np.inf:
        raise MotionLoomError(f"Cannot resample to {fps} fps. Give a frame rate above 0.")
    if abs(fps / clip.fps - 1) < 1e-6:
        return clip
    step = clip.fps / fps
    frames = np.arange(int((len(clip) - 1) / step + 1e-6) + 1) * step
    # A calibration pose is held, not blended: a pose half way out of it is no motion at all.
    lead = calibration_frames(clip)
    held = frames < lead
    body = sample(clip[lead:], frames - lead)
    rotations, translations = body.rotations.copy(), body.translations.copy()
    rotations[held] = clip.rotations[frames[held].astype(int)]
    translations[held] = clip.translations[frames[held].astype(int)]
    return replace(clip, rotations=rotations, translations=translations, fps=fps)


def whole_rate(fps: float) -> float:
    """The whole rate that a rounded one, such as 1 / 0.0083333, stands for. 29.97 stays."""
    return float(round(fps)) if abs(round(fps) - fps) < 5e-4 * fps else fps
