"""The last step of every tool that makes new motion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..jobs import Job
from . import quaternions as quat
from .clip import Clip
from .footlock import lock_feet
from .glitches import abruptness, calm

HEADROOM = 0.9  # Locking the feet adds a little abruptness after the calming.


def abruptness_ceiling(takes: Sequence[Clip]) -> float:
    """How abrupt the takes are at their liveliest, their rarest moments left out."""
    return float(np.percentile(np.concatenate([abruptness(take) for take in takes]), 99.5))


def finishing(
    clip: Clip, ceiling: Array | float, contacts: Array | None = None, levels: Array | None = None
) -> Job[Clip]:
    """No moment more abrupt than the capture, feet locked, rotations continuous.

    `ceiling` is `abruptness_ceiling` of the source takes, once or for each frame. A tool that knows
    which captured frame it replays passes that frame's `contacts`; otherwise they are detected.
    A result of only a few steps needs the floor `levels` of its source too.
    """
    calmed = calm(clip, HEADROOM * ceiling)
    yield 0.5
    locked = lock_feet(calmed, contacts, levels)
    return replace(locked, rotations=quat.continuous(locked.rotations))
