"""The contact lock for all that is not a standing foot, and the floor under every joint."""

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...motion.clip import Clip
from ...motion.filters import envelope, smooth
from ...motion.skeleton import Skeleton
from ..acceleration import limit_acceleration
from ..body_map import body_map
from ..contacts import JITTER_SECONDS, standing_legs
from ..full_body_ik import solve_full_body_ik
from ..limbs import contact_points, leg_length, point_positions
from ..root_trajectory import move_root
from ..supports import Supports, beside_feet, touching
from .catch_up import RELEASED
from .contact_lock import (
    ALLOWED_SINKING,
    LIFT_SMOOTHING,
    SINKING_SMOOTHING,
    cancelling_offsets,
    pivot_slide,
)

# Lengths are shares of the leg's length.
# A hand or paw that would be held further from its place is dragged along,
LONGEST_HOLD, LONGEST_PAW_HOLD = 0.2, 0.3
LONGEST_JOINT_HOLD = 0.08  # and so is a knee, an elbow or the trunk.
BEARING_HEIGHTS = (0.08, 0.03)  # Above its part's lowest, a point bears no weight, or in full.
HOLD_FADING, PROPPED_FADING = 0.12, 0.25  # Seconds.
JOINT_WEIGHT = 0.3  # Of a knee's place on the floor, against a hand's: it rolls under the flesh.
RAISED_WEIGHT = 0.02  # Of the points of a paw that bear no weight, so that it can still roll.
RELAXING_PASSES = 3
SHORTEST_STEP_SECONDS = 0.3  # A part that is let go gets this long to catch up, or it would snap.
LONGEST_STEP_SECONDS = 1.0  # What moves along the floor for longer is dragged on purpose.
STEP_CLEARANCE = 0.05  # To which a hand or paw that skims the floor in a step is raised.
STEP_SMOOTHING = 0.025  # Seconds.


def lock_supports(
    clip: Clip, supports: Supports, ceiling: Array | float | None = None, kept: Array | None = None
) -> Clip:
    """Planted points stay put, those that touch come to the floor, and none goes through it.

    Standing feet stay where `lock_feet` has put them. The trunk moves too, so the result is kept
    to a `ceiling` of acceleration if one is given.
    """
    size, points = leg_length(clip.skeleton), point_positions(clip)
    standing = _standing_points(clip, supports)
    low = touching(points[..., 2] - supports.levels, size)
    touches = touching(supports.clearance, size) * (1 - standing)
    near = np.maximum(touches, low * (1 - standing)).max(axis=1)
    if not near.any():
        return clip

    shifts, weights = np.zeros((2, *points.shape))
    shifts[..., :2], held, stepping = _holds(clip, points, supports.planted * (1 - standing), kept)
    weights[..., :2] = held[..., None]
    shifts[..., 2], weights[..., 2] = _lifts(clip, points, supports, touches, stepping, standing)
    fading = HOLD_FADING * clip.fps
    stays = standing * envelope(standing * low, fading) ** 4 * envelope(near, fading)[:, None]
    lowest = supports.levels - ALLOWED_SINKING * size
    lowest = np.where(standing > 0, np.minimum(lowest, points[..., 2]), lowest)
    solved = solve_full_body_ik(
        clip, points + shifts, np.maximum(weights, stays[..., None]), lowest
    )
    solved = solved if ceiling is None else limit_acceleration(solved, ceiling)
    return _above(solved, lowest, size)


def _holds(
    clip: Clip, points: Array, planted: Array, kept: Array | None
) -> tuple[Array, Array, Array]:
    """For each frame and point: its shift along the floor, its weight, and whether it steps."""
    *_, thickness, parts = contact_points(clip.skeleton)
    size, shifts = leg_length(clip.skeleton), np.zeros((*planted.shape, 2))
    weights, stepping = np.zeros((2, *planted.shape))
    longest = LONGEST_PAW_HOLD if body_map(clip.skeleton).four_legged else LONGEST_HOLD
    groups = [np.flatnonzero(parts == part) for part in np.unique(parts[parts >= 0])]
    for group in groups + list(np.flatnonzero(parts < 0)[:, None]):
        if not (down := planted[:, group].max(axis=1)).any():
            continue
        is_end = parts[group[0]] >= 0
        heights = (points[:, group, 2] - thickness[group]) / size
        bearing = smoothstep(heights - heights.min(axis=1, keepdims=True), *BEARING_HEIGHTS)
        reach = size * (longest if is_end else LONGEST_JOINT_HOLD)
        shifts[:, group] = _holding_offsets(
            points[:, group], planted[:, group] * bearing, reach, clip.fps, size, kept
        )[:, None]
        weight = envelope(down, HOLD_FADING * clip.fps) ** 4 * (1 if is_end else JOINT_WEIGHT)
        bears = envelope(planted[:, group] * bearing, HOLD_FADING * clip.fps) ** 4
        weights[:, group] = weight[:, None] * np.maximum(bears, RAISED_WEIGHT)
        stepping[:, group] = is_end * _stepping(down, clip.fps)[:, None]
    return shifts, weights, stepping


def _lifts(
    clip: Clip, points: Array, supports: Supports, touches: Array, stepping: Array, standing: Array
) -> tuple[Array, Array]:
    """For each frame and point: how far it is raised, and the weight of that."""
    size, width = leg_length(clip.skeleton), LIFT_SMOOTHING * clip.fps
    clearance, allowed = points[..., 2] - supports.levels, ALLOWED_SINKING * size
    steady = smooth(touches, width).clip(0, 1)
    lifts = smooth((supports.clearance - clearance) * touches, width) / np.maximum(steady, 0.5)
    sunk = np.maximum(-allowed - clearance - lifts, 0) * (1 - standing)
    raised = envelope(sunk, SINKING_SMOOTHING * clip.fps)
    skims = np.maximum(STEP_CLEARANCE * size - clearance - lifts - raised, 0)
    weights = np.maximum(steady**2, np.minimum(raised / allowed, 1))
    return lifts + raised + stepping * skims * (1 - standing), weights


def needs_more_than_feet(skeleton: Skeleton, supports: Supports) -> bool:
    clearance = supports.clearance[:, beside_feet(skeleton)]
    return bool(touching(clearance.min(), leg_length(skeleton)))


def _standing_points(clip: Clip, supports: Supports) -> Array:
    """(frames, points): how far each belongs to a foot that is left to `lock_feet`."""
    body, parts = body_map(clip.skeleton), contact_points(clip.skeleton).parts
    if body.legs is None:
        return np.zeros((len(clip), len(parts)))
    standing = standing_legs(clip)
    if not body.four_legged:  # On hands and feet, feet are set down in any way.
        propped = supports.planted[:, beside_feet(clip.skeleton)].max(axis=1, keepdims=True)
        standing *= 1 - envelope(propped, PROPPED_FADING * clip.fps).clip(0, 1)
    return standing @ np.array([parts == leg.end for leg in body.legs])


def _holding_offsets(
    points: Array, planted: Array, reach: float, fps: float, size: float, kept: Array | None
) -> Array:
    """(frames, 2): what keeps the points of one part from sliding, as far as `reach` allows."""
    steps, planted = np.diff(points[..., :2], axis=0), (planted[1:] + planted[:-1]) / 2
    speeds = length(smooth(steps, JITTER_SECONDS * fps)) * fps / size
    slides, held = pivot_slide(steps, speeds, planted), _with_time_to_step(planted.max(axis=1), fps)
    for _ in range(RELAXING_PASSES):
        offsets = cancelling_offsets(slides, held, fps, kept)
        if (excess := np.maximum(length(offsets) / reach - 1, 0)).any():
            slides = slides / (1 + _over_holds(excess[1:], held, fps))[:, None]
        else:
            break
    return offsets


def _with_time_to_step(held: Array, fps: float) -> Array:
    frames, held = np.arange(len(held)), held.copy()
    half = SHORTEST_STEP_SECONDS * fps / 2
    for start, stop in runs(held <= RELEASED):
        if stop - start < 2 * half and start > 0 and stop < len(held):
            near = slice(max(int(start - 2 * half), 0), int(stop + 2 * half))
            from_middle = np.abs(frames[near] - (start + stop - 1) / 2)
            held[near] *= smoothstep(from_middle, half / 2, 3 * half / 2)
    return held


def _stepping(held: Array, fps: float) -> Array:
    """(frames,): 1 in the short moves from one hold to the next."""
    stepping = np.zeros(len(held))
    for start, stop in runs(held < 0.5):
        stepping[start:stop] = stop - start < LONGEST_STEP_SECONDS * fps
    return smooth(stepping * (1 - held), STEP_SMOOTHING * fps).clip(0, 1)


def _over_holds(values: Array, held: Array, fps: float) -> Array:
    """The largest of `values` in each unbroken hold, throughout that hold."""
    starts = np.flatnonzero(np.diff(held > RELEASED, prepend=held[0] <= RELEASED))
    largest = np.repeat(np.maximum.reduceat(values, starts), np.diff(np.r_[starts, len(held)]))
    return envelope(largest, JITTER_SECONDS * fps)


def _above(clip: Clip, lowest: Array, size: float) -> Clip:
    """What the joints could not take up is made good by raising the whole body."""
    sunk = (lowest - point_positions(clip)[..., 2]).max(axis=1) - ALLOWED_SINKING * size
    if sunk.max() <= 0:
        return clip
    return move_root(clip, lift=envelope(np.maximum(sunk, 0), SINKING_SMOOTHING * clip.fps))
