"""Whether a clip is a cycle."""

import numpy as np

from ..arrays import length
from . import quaternions as quat
from .clip import Clip

ROUGHLY_A_CYCLE = 1.2  # Of a frame's change, for ends that merely meet.
FEWEST_FRAMES = 6


def is_loop(clip: Clip, steps: float = ROUGHLY_A_CYCLE) -> bool:
    """Whether the clip moves and ends within `steps` frames' change of its first pose."""
    if len(clip) < FEWEST_FRAMES:
        return False
    limbs = np.delete(clip.rotations, clip.skeleton.stem, axis=1)
    step = np.median(length(quat.difference(limbs[1:], limbs[:-1])).sum(axis=1))
    return bool(length(quat.difference(limbs[-1], limbs[0])).sum() < steps * step)
