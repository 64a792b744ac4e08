"""The last step of every tool that makes new motion."""

from dataclasses import replace

from ...arrays import Array
from ...jobs import Job
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ..acceleration import limit_acceleration
from ..supports import Supports, detect_supports, resting_levels, stands_on_feet
from .contact_lock import FEWEST_FRAMES, lock_feet
from .kept_frames import with_kept_frames
from .self_check import Delivery, faults_left, is_delivered, warn_of_faults
from .support_lock import lock_supports, needs_more_than_feet

HEADROOM = 0.9  # Locking the feet adds a little acceleration after it was limited.
LENIENCY = 2.0  # Motion that needs finishing slides; this much faster still counts as planted.


def finishing(
    clip: Clip,
    ceiling: Array | float,
    contacts: Array | None = None,
    levels: Array | None = None,
    supports: Supports | None = None,
    resting: Array | None = None,
    delivery: Delivery | None = None,
    kept: Array | None = None,
) -> Job[Clip]:
    """No moment more abrupt than the capture, contacts locked, rotations continuous.

    `ceiling` is `acceleration_ceiling` of the takes, once or for each frame. The rest is as for
    `lock_contacts`. It warns of faults that are left, with their frames after `delivery`.
    """
    limited = with_kept_frames(limit_acceleration(clip, HEADROOM * ceiling), clip, kept)
    yield 0.5
    locked = lock_contacts(limited, contacts, levels, supports, resting, ceiling, kept)
    result = replace(locked, rotations=quat.continuous(locked.rotations))
    if is_delivered():
        faults = faults_left(result, clip, ceiling, contacts, levels, supports, resting)
        warn_of_faults(result, faults, delivery)
    return result


def lock_contacts(
    clip: Clip,
    contacts: Array | None = None,
    levels: Array | None = None,
    supports: Supports | None = None,
    resting: Array | None = None,
    ceiling: Array | float | None = None,
    kept: Array | None = None,
) -> Clip:
    """Standing feet are locked first, then all else that bears weight or is under the floor.

    A tool that knows which captured frame it replays passes that frame's foot `contacts` and
    `supports`; otherwise they are detected. A result does not show where the floor should be, so
    it passes its source's foot `levels` too, and without `supports` its `resting_levels`.
    Frames that are `kept` stay as they are, and a foot is held where they have it.
    """
    locked = with_kept_frames(lock_feet(clip, contacts, levels, kept), clip, kept)
    if len(clip) < FEWEST_FRAMES:
        return locked
    if supports is not None:
        resting = supports.levels
    elif resting is None:
        resting = resting_levels(clip)
    is_asked = supports is not None and needs_more_than_feet(clip.skeleton, supports)
    if not is_asked and stands_on_feet(locked, resting):
        return locked
    supports = supports or detect_supports(locked, resting, LENIENCY)
    return with_kept_frames(lock_supports(locked, supports, ceiling, kept), clip, kept)
