"""Calibration poses and capture glitches: finding them, and smoothing the small ones away."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, length, runs, smoothstep, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import dilate, envelope, running_median, smooth
from ..motion.kinematics import world_pose, world_positions
from .acceleration import FILM_RATE, acceleration_of, mean_acceleration, partly_smoothed
from .body_map import body_map

FLICKER = 0.006  # Seconds. More begins to dull a slow walk.
EXTREMITY = 0.35  # Leg lengths of bone below a joint.
TWITCH = 120.0  # Radians a second squared.
SETTLING_FRAMES = 8  # How long a solver may take to settle after a calibration pose.
JUMP = 25.0  # Leg lengths a second squared. A clean sprint comes to about 30, hence the next:
JUMP_OVER_USUAL = 4.0  # times the acceleration of the second around it.
LEAST_LEAP = 0.05  # Leg lengths in a frame, out of a calibration pose,
LEAST_SETTLING = 0.005  # and in the frames of settling after it.
LEAP_OVER_NEXT, GLITCH_OVER_NEXT = 2.0, 2.7  # Times the steps beside it: the first, or a later one.
LEAP_SPEED = 7.0  # Leg lengths a second from which a first step is a leap in any case.
LIVELY_PERCENTILE = 90  # A twitch is three times this of a joint's accelerations.
FULL_TWITCH = 1.5  # Times the limit at which a twitch is smoothed in full.
TWITCH_EASING, TWITCH_SMOOTHING = 0.04, 0.06  # Seconds.
_leads: WeakKeyDictionary[Clip, int] = WeakKeyDictionary()


def calibration_frames(clip: Clip) -> int:
    """How many leading frames hold a calibration pose or the leap out of it; usually 0."""
    if clip not in _leads:
        _leads[clip] = _lead(clip)
    return _leads[clip]


def without_calibration(clip: Clip) -> Clip:
    """The frames after a calibration pose. The first is put in line if it has not settled yet.

    Smoothing keeps a clip's ends where they are, so it cannot mend that frame.
    """
    lead = calibration_frames(clip)
    rest = clip[lead:]
    if not lead or len(rest) < SETTLING_FRAMES:
        return rest
    points = world_positions(rest[:SETTLING_FRAMES], body_map(clip.skeleton).major.tolist())
    bends = length(np.diff(points, 2, axis=0)).mean(axis=1)
    if bends[0] <= GLITCH_OVER_NEXT * np.median(bends[1:]):
        return rest
    rotations, translations = quat.continuous(rest.rotations).copy(), rest.translations.copy()
    rotations[0] = unit(2 * rotations[1] - rotations[2])
    translations[0] = 2 * translations[1] - translations[2]
    return replace(rest, rotations=rotations, translations=translations)


def _lead(clip: Clip) -> int:
    body = body_map(clip.skeleton)
    opening = clip[: int(5 * clip.fps) + 4 * SETTLING_FRAMES]
    steps = length(np.diff(world_positions(opening, body.major.tolist()), axis=0)).mean(axis=1)
    held = int((steps > 1e-7 * body.size).argmax()) if len(steps) else 0
    steps = steps[held : held + 4 * SETTLING_FRAMES]
    early = min(SETTLING_FRAMES, len(steps) // 3)
    if not early:
        return 0
    leaps = np.flatnonzero(
        steps[:early] > max(3 * np.median(steps[early:]), LEAST_SETTLING * body.size)
    )
    if not len(leaps) or steps[leaps].max() < LEAST_LEAP * body.size:
        return 0
    if not _is_abrupt(steps[: early + 1] / body.size, clip.fps):
        return 0
    # Hand-keyed motion may also start quickly from a held pose, but not in its very first step.
    return 0 if held and steps[0] < 3 * steps[1] else held + int(leaps[-1]) + 1


def _is_abrupt(steps: Array, fps: float) -> bool:
    """Whether one of the first steps stands alone. A brisk keyed action gathers speed instead."""
    if steps[0] > LEAP_OVER_NEXT * steps[1] or (
        steps.argmax() == 0 and steps[0] * fps > LEAP_SPEED
    ):
        return True
    return bool((steps[1:-1] > GLITCH_OVER_NEXT * np.maximum(steps[:-2], steps[2:])).any())


def clean_stretches(clip: Clip) -> list[tuple[int, int]]:
    """(start, stop) of the stretches that hold no calibration pose and no jump of the body."""
    lead = calibration_frames(clip)
    level = mean_acceleration(clip[lead:])
    usual = running_median(level, max(2, round(clip.fps / 2)))
    jumps = level > np.maximum(JUMP, JUMP_OVER_USUAL * usual)
    return [(lead + start, lead + stop) for start, stop in runs(~dilate(jumps, 1))]


def dejitter(clip: Clip) -> Clip:
    """Take out the flicker of a fast capture, which is too quick to be the performer's."""
    if clip.fps < 2 * FILM_RATE + 1:
        return clip
    rotations = unit(smooth(quat.continuous(clip.rotations), FLICKER * clip.fps))
    translations = clip.translations.copy()
    moving = np.ptp(translations, axis=0).any(axis=1)
    translations[:, moving] = smooth(translations[:, moving], FLICKER * clip.fps)
    return replace(clip, rotations=rotations, translations=translations)


def despike(clip: Clip) -> Clip:
    """Smooth away the moments at which a hand, foot or head twitches far more than it ever does.

    Larger bones are left to `limit_acceleration`: their neighbours often make up for a twitch, and
    smoothing only one of them would shake the limb.
    """
    skeleton = clip.skeleton
    small = np.flatnonzero(skeleton.reach < EXTREMITY * body_map(skeleton).size).tolist()
    if not small:
        return clip
    turns = quat.continuous(world_pose(clip, small)[0])
    level = 2 * acceleration_of(turns, clip.fps)
    limit = np.maximum(3 * np.percentile(level, LIVELY_PERCENTILE, axis=0), TWITCH)
    weights = envelope(smoothstep(level, limit, FULL_TWITCH * limit), TWITCH_EASING * clip.fps)
    twitching = np.flatnonzero(weights.any(axis=0))
    if not len(twitching):
        return clip
    softened = unit(
        partly_smoothed(turns[:, twitching], weights[:, twitching], TWITCH_SMOOTHING * clip.fps)
    )
    rotations = clip.rotations.copy()
    joints = [small[index] for index in twitching]
    parents = [skeleton.parents[joint] for joint in joints]
    above = world_pose(clip, parents)[0]
    for index, parent in enumerate(parents):
        if parent in joints:
            above[:, index] = softened[:, joints.index(parent)]
    rotations[:, joints] = quat.multiply(quat.inverse(above), softened)
    return replace(clip, rotations=quat.continuous(rotations))
