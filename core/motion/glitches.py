"""Calibration poses, capture glitches and how abrupt a motion is."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, length, runs, smoothstep, unit
from . import quaternions as quat
from .body import body_map
from .clip import Clip
from .filters import dilate, envelope, running_median, smooth
from .kinematics import world_pose, world_positions

SEEN_RATE = 24.0  # Abruptness is judged over a film frame, whatever the clip's rate.
FLICKER = 0.006  # Seconds. More begins to dull a slow walk.
EXTREMITY = 0.35  # Leg lengths of bone below a joint.
TWITCH = 120.0  # Radians a second squared.
SETTLING_FRAMES = 8  # How long a solver may take to settle after a calibration pose.
JUMP = 25.0  # Leg lengths a second squared. A clean sprint comes to about 30, hence the next:
JUMP_OVER_USUAL = 4.0  # times the abruptness of the second around it.
_leads: WeakKeyDictionary[Clip, int] = WeakKeyDictionary()


def calibration_frames(clip: Clip) -> int:
    """How many leading frames hold a calibration pose or the leap out of it; usually 0."""
    if clip not in _leads:
        _leads[clip] = _lead(clip)
    return _leads[clip]


def _lead(clip: Clip) -> int:
    body = body_map(clip.skeleton)
    opening = clip[: int(5 * clip.fps) + 4 * SETTLING_FRAMES]
    steps = length(np.diff(world_positions(opening, body.major.tolist()), axis=0)).mean(axis=1)
    held = int((steps > 1e-7 * body.size).argmax()) if len(steps) else 0
    steps = steps[held : held + 4 * SETTLING_FRAMES]
    early = min(SETTLING_FRAMES, len(steps) // 3)
    if not early:
        return 0
    leaps = np.flatnonzero(steps[:early] > max(3 * np.median(steps[early:]), 0.005 * body.size))
    if not len(leaps) or steps[leaps].max() < 0.05 * body.size:
        return 0
    # Hand-keyed motion may also start quickly from a held pose, but not in its very first step.
    return 0 if held and steps[0] < 3 * steps[1] else held + int(leaps[-1]) + 1


def abruptness(clip: Clip) -> Array:
    """(frames,): mean acceleration of the major joints, in leg lengths a second squared."""
    body = body_map(clip.skeleton)
    return _acceleration(world_positions(clip, body.major.tolist()), clip.fps).mean(1) / body.size


def _acceleration(values: Array, fps: float) -> Array:
    gap = max(1, round(fps / SEEN_RATE))
    if len(values) <= 2 * gap:
        return np.zeros(values.shape[:-1])
    change = length(values[2 * gap :] - 2 * values[gap:-gap] + values[: -2 * gap])
    return np.pad(change * (fps / gap) ** 2, [(gap, gap), (0, 0)], mode="edge")


def sound_stretches(clip: Clip) -> list[tuple[int, int]]:
    """(start, stop) of the stretches that hold no calibration pose and no jump of the body."""
    lead = calibration_frames(clip)
    level = abruptness(clip[lead:])
    usual = running_median(level, max(2, round(clip.fps / 2)))
    jumps = level > np.maximum(JUMP, JUMP_OVER_USUAL * usual)
    return [(lead + start, lead + stop) for start, stop in runs(~dilate(jumps, 1))]


def dejitter(clip: Clip) -> Clip:
    """Take out the flicker of a fast capture, which is too quick to be the performer's."""
    if clip.fps < 2 * SEEN_RATE + 1:
        return clip
    rotations = unit(smooth(quat.continuous(clip.rotations), FLICKER * clip.fps))
    translations = clip.translations.copy()
    moving = np.ptp(translations, axis=0).any(axis=1)
    translations[:, moving] = smooth(translations[:, moving], FLICKER * clip.fps)
    return replace(clip, rotations=rotations, translations=translations)


def despike(clip: Clip) -> Clip:
    """Smooth away the moments at which a hand, foot or head twitches far more than it ever does.

    Larger bones are left to `calm`: their neighbours often make up for a twitch, and smoothing
    only one of them would shake the limb.
    """
    skeleton = clip.skeleton
    small = np.flatnonzero(skeleton.reach < EXTREMITY * body_map(skeleton).size).tolist()
    if not small:
        return clip
    turns = quat.continuous(world_pose(clip, small)[0])
    level = 2 * _acceleration(turns, clip.fps)
    limit = np.maximum(3 * np.percentile(level, 90, axis=0), TWITCH)
    weights = envelope(smoothstep(level, limit, 1.5 * limit), 0.04 * clip.fps)
    twitching = np.flatnonzero(weights.any(axis=0))
    if not len(twitching):
        return clip
    softened = unit(_softened(turns[:, twitching], weights[:, twitching], 0.06 * clip.fps))
    rotations = clip.rotations.copy()
    joints = [small[index] for index in twitching]
    parents = [skeleton.parents[joint] for joint in joints]
    above = world_pose(clip, parents)[0]
    for index, parent in enumerate(parents):
        if parent in joints:
            above[:, index] = softened[:, joints.index(parent)]
    rotations[:, joints] = quat.multiply(quat.inverse(above), softened)
    return replace(clip, rotations=quat.continuous(rotations))


def calm(clip: Clip, ceiling: Array | float) -> Clip:
    """Smooth only the moments whose abruptness passes `ceiling`, and only as much as they need."""
    level = abruptness(clip)
    limit = np.maximum(np.broadcast_to(ceiling, len(clip)), 1e-6)
    rotations, translations = quat.continuous(clip.rotations).copy(), clip.translations.copy()
    for seconds in (0.03, 0.04, 0.06):
        weights = envelope(smoothstep(level / limit, 1.0, 1.25), 0.04 * clip.fps)
        # The margin keeps one stretch's smoothing from reaching the next.
        frames = np.flatnonzero(dilate(weights > 0, int((3 * seconds + 0.05) * clip.fps) + 2))
        if not len(frames):
            break
        share, width = weights[frames, None], seconds * clip.fps
        rotations[frames] = unit(_softened(rotations[frames], share, width))
        translations[frames] = _softened(translations[frames], share, width)
        touched = replace(clip, rotations=rotations[frames], translations=translations[frames])
        level[frames] = np.where(weights[frames] > 0, abruptness(touched), level[frames])
    return replace(clip, rotations=rotations, translations=translations)


def _softened(values: Array, weights: Array, sigma: float) -> Array:
    return values + weights[..., None] * (smooth(values, sigma) - values)
