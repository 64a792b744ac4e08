"""The last step of every tool that makes new motion."""

from dataclasses import replace

from ...arrays import Array
from ...jobs import Job
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ..acceleration import limit_acceleration
from .contact_lock import lock_feet

HEADROOM = 0.9  # Locking the feet adds a little acceleration after it was limited.


def finishing(
    clip: Clip, ceiling: Array | float, contacts: Array | None = None, levels: Array | None = None
) -> Job[Clip]:
    """No moment more abrupt than the capture, feet locked, rotations continuous.

    `ceiling` is `acceleration_ceiling` of the takes, once or for each frame. A tool that knows
    which captured frame it replays passes that frame's `contacts`; otherwise they are detected.
    A result of only a few steps needs the floor `levels` of its source too.
    """
    limited = limit_acceleration(clip, HEADROOM * ceiling)
    yield 0.5
    locked = lock_feet(limited, contacts, levels)
    return replace(locked, rotations=quat.continuous(locked.rotations))
