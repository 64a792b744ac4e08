"""A clip at another frame rate."""

from dataclasses import replace

import numpy as np

from ..errors import MotionLoomError
from ..motion.clip import Clip
from ..motion.sampling import MAX_POSES, sample
from .glitches import calibration_frames
from .loop_seam import played_on, seam_of


def resample(clip: Clip, fps: float) -> Clip:
    """The same motion at the same speed with `fps` frames a second.

    A loop has to last a whole number of frames, so it may gain or lose up to half of one.
    """
    if not 0 < fps < np.inf:
        raise MotionLoomError(f"Cannot resample to {fps} fps. Give a frame rate above 0.")
    if abs(fps / clip.fps - 1) < 1e-6:
        return clip
    if clip.seconds * fps * len(clip.skeleton) > MAX_POSES:
        raise MotionLoomError(
            f"{clip.name}: at {fps:g} fps its {clip.seconds:g} s pass the limit of "
            f"{MAX_POSES // len(clip.skeleton)} frames for its skeleton. Give a lower rate."
        )
    step = clip.fps / fps
    if (seam := seam_of(clip)) and (period := round(seam.period / step)) > 1:
        frames = np.arange(period + seam.repeats_first) * (seam.period / period)
        return replace(played_on(clip, seam, frames), fps=fps)
    frames = np.arange(int((len(clip) - 1) / step + 1e-6) + 1) * step
    # A calibration pose is held, not blended: a pose half way out of it is no motion at all.
    lead = calibration_frames(clip)
    held = frames < lead
    body = sample(clip[lead:], frames - lead)
    rotations, translations = body.rotations.copy(), body.translations.copy()
    rotations[held] = clip.rotations[frames[held].astype(int)]
    translations[held] = clip.translations[frames[held].astype(int)]
    return replace(clip, rotations=rotations, translations=translations, fps=fps)
