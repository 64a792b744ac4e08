"""Pops: steps from one frame to the next that are no part of the motion around them.

A punch or a landing changes speed quickly, but each of its steps lies between the one before and
the one after. A pop's step lies far outside of both.
"""

import numpy as np

from ...arrays import Array, dot, length, runs
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import dilate
from ...motion.kinematics import world_pose
from ..limbs import contact_points, leg_length
from .faults import POP, Fault

LEAST_POP = 0.045  # Leg lengths off the course.
TWITCH_ALLOWANCE = 1.5  # Times as far, for a hand, foot or toe alone: captured ones flicker.
END_ALLOWANCE = 1.5  # The same for the first and the last step, which have one neighbour.
OVER_USUAL = 5.0  # Times the median change of step around it.
USUAL_STEPS = 6  # To each side.
SAME_POP_STEPS = 3  # Leaps this close are one pop: there and back.
ECHO_SHARE = 0.5  # Of a leap. One beside it that is smaller only has lost its neighbour.
FEWEST_FRAMES = 6
RARE_JOLT, USUAL_JOLT_PERCENTILE = 2.0, 90  # So many times this percentile of a clip's jolts.
SCREENING = 0.4  # Share of the least pop that one joint must make, as several may add up.


def find_pops(clip: Clip, sensitivity: float = 1.0, before: Clip | None = None) -> list[Fault]:
    """A pop's first frame is the first that is off course, and its last the last.

    Given the clip `before` a change, it looks only where that made it jolt, or it jolts most.
    """
    if len(clip) < FEWEST_FRAMES:
        return []
    least = LEAST_POP * leg_length(clip.skeleton) / sensitivity
    suspects = (jolts := _jolts(clip)) > SCREENING * least
    if before is not None:
        is_rare = jolts > RARE_JOLT * np.percentile(jolts, USUAL_JOLT_PERCENTILE)
        suspects &= dilate(is_rare | (jolts > _jolts(before) + SCREENING * least), 1)
    if not suspects.any():
        return []
    frames = np.flatnonzero(dilate(suspects, USUAL_STEPS + 2))
    steps = _world_steps(clip[frames])
    leaps = length(_off_course(steps))
    # Only the suspects' steps have all their true neighbours here.
    leaps[~(suspects[frames][1:] & suspects[frames][:-1])] = 0
    limits = np.full((len(steps), 1), least)
    limits[[0, -1]] *= END_ALLOWANCE
    at, point = np.nonzero(leaps > limits)
    changes = length(np.diff(steps, axis=0))
    around = np.pad(changes, [(USUAL_STEPS, USUAL_STEPS), (0, 0)], mode="symmetric")
    usual = np.median(around[at[:, None] + np.arange(2 * USUAL_STEPS), point[:, None]], axis=1)
    stands_out = leaps[at, point] > OVER_USUAL / np.sqrt(sensitivity) * usual
    sizes, popping = np.zeros(len(clip) - 1), np.zeros(leaps.shape, bool)
    popping[at[stands_out], point[stands_out]] = True
    sizes[frames[:-1]] = (leaps * popping).max(axis=1)

    faults, points = [], contact_points(clip.skeleton)
    in_ends = np.array(points.joints)[points.parts >= 0]
    for start, stop in runs(dilate(sizes > 0, SAME_POP_STEPS // 2)):
        leaping = start + np.flatnonzero(sizes[start:stop] > ECHO_SHARE * sizes[start:stop].max())
        first, last = leaping[[0, -1]].tolist()
        worst = start + int(sizes[start:stop].argmax())
        joint = _cause(clip, worst, popping[np.searchsorted(frames, worst)])
        if joint not in in_ends or sizes[worst] > TWITCH_ALLOWANCE * least:
            last, bone = max(last, first + 1), clip.skeleton.names[joint]
            faults.append(
                Fault(POP, bone, first + 1, last, max(worst, first + 1), sizes[worst].item())
            )
    return faults


def _off_course(steps: Array) -> Array:
    """From the nearest step between the one before and the one after, to each of `steps`."""
    # At the ends, the missing neighbour is where the trend of the next two steps would lead.
    padded = np.concatenate(
        [3 * steps[1:2] - 2 * steps[2:3], steps, 3 * steps[-2:-1] - 2 * steps[-3:-2]]
    )
    gaps, spans = steps - padded[:-2], padded[2:] - padded[:-2]
    shares = np.clip(dot(gaps, spans) / (dot(spans, spans) + 1e-18), 0, 1)
    return gaps - shares[..., None] * spans


def _levers(clip: Clip) -> Array:
    """(joints,): metres that the figure moves for a radian of each joint; 0 if it is no part."""
    skeleton, points = clip.skeleton, contact_points(clip.skeleton)
    carrying = sorted({above for joint in points.joints for above in skeleton.lineage(joint)})
    reach = np.zeros(len(skeleton))
    reach[carrying] = skeleton.reach[carrying] + points.thickness.max()
    return reach


def _jolts(clip: Clip) -> Array:
    """(frames,): about how far one joint's change of step moves the body, without kinematics."""
    reach, rotations = _levers(clip), clip.rotations
    steps = np.diff(rotations, axis=0)
    turns = 2 * length(np.diff(steps, axis=0))
    if turns.max() > 2:  # A quaternion has changed its sign.
        turns = 2 * length(np.diff(quat.continuous(rotations), 2, axis=0))
    moving = (reach > 0) & (clip.translations != clip.translations[0]).any(axis=0).any(axis=1)
    shifts = length(np.diff(clip.translations[:, moving], 2, axis=0)).sum(axis=1)
    return np.pad((turns * reach).max(axis=1) + shifts, 1, mode="edge")


def _world_steps(clip: Clip) -> Array:
    """(frames - 1, points, 6): each point's step, and that of the flesh around it as it turns."""
    points = contact_points(clip.skeleton)
    rotations, positions = world_pose(clip, points.joints)
    positions = positions + quat.rotate(rotations, points.offsets)
    turns = quat.difference(rotations[1:], rotations[:-1]) * points.thickness[:, None]
    return np.concatenate([np.diff(positions, axis=0), turns], axis=2)


def _cause(clip: Clip, step: int, popping: Array) -> int:
    """Of the joints that carry the `popping` points, the one whose own leap moves the most."""
    skeleton, start = clip.skeleton, max(min(step - 1, len(clip) - 4), 0)
    around, joints = clip[start : start + 4], np.array(contact_points(skeleton).joints)[popping]
    turns = quat.difference(around.rotations[1:], around.rotations[:-1])
    moves = length(_off_course(turns)) * _levers(clip)
    moves += length(_off_course(np.diff(around.translations, axis=0)))
    carrying = sorted({above for joint in joints for above in skeleton.lineage(joint)})
    return carrying[int(moves[step - start, carrying].argmax())]
