"""The contact lock for all that is not a standing foot, and the floor under every joint."""

import numpy as np

from ...arrays import Array, length
from ...motion.clip import Clip
from ...motion.filters import envelope, smooth
from ...motion.skeleton import Skeleton
from ..body_map import body_map
from ..contacts import JITTER_SECONDS, standing_legs
from ..full_body_ik import solve_full_body_ik
from ..limbs import contact_points, point_positions
from ..root_trajectory import move_root
from ..supports import Supports, beside_feet, touching
from .contact_lock import (
    ALLOWED_SINKING,
    LIFT_SMOOTHING,
    SINKING_SMOOTHING,
    cancelling_offsets,
    pivot_slide,
)

# Lengths are shares of the leg's length.
LONGEST_HOLD = 0.2  # A hand or paw that would be held further from its place is dragged along,
LONGEST_JOINT_HOLD = 0.08  # and so is a knee, an elbow or the trunk.
HOLD_FADING = 0.12  # Seconds.
JOINT_WEIGHT = 0.3  # Of a knee's place on the floor, against a hand's: it rolls under the flesh.
RELAXING_PASSES = 3


def lock_supports(clip: Clip, supports: Supports) -> Clip:
    """Planted points stay put, those that touch come to the floor, and none goes through it.

    Standing feet stay where `lock_feet` has put them.
    """
    size, points = body_map(clip.skeleton).size, point_positions(clip)
    parts, standing = contact_points(clip.skeleton).parts, _standing_points(clip)
    clearance = points[..., 2] - supports.levels
    touches = touching(supports.clearance, size) * (1 - standing)
    near = np.maximum(touches, touching(clearance, size) * (1 - standing))
    involved = envelope(near.max(axis=1), HOLD_FADING * clip.fps)
    if not involved.any():
        return clip

    targets, weights = points.copy(), np.zeros(points.shape)
    planted = supports.planted * (1 - standing)
    groups = [np.flatnonzero(parts == part) for part in np.unique(parts[parts >= 0])]
    for group in groups + list(np.flatnonzero(parts < 0)[:, None]):
        if planted[:, group].any():
            is_end = parts[group[0]] >= 0
            reach = size * (LONGEST_HOLD if is_end else LONGEST_JOINT_HOLD)
            offsets = _holding_offsets(points[:, group], planted[:, group], reach, clip.fps, size)
            targets[:, group, :2] += offsets[:, None]
            held = envelope(planted[:, group].max(axis=1), HOLD_FADING * clip.fps) ** 4
            weights[:, group, :2] = held[:, None, None] * (1 if is_end else JOINT_WEIGHT)

    width = LIFT_SMOOTHING * clip.fps
    steady = smooth(touches, width).clip(0, 1)
    lifts = smooth((supports.clearance - clearance) * touches, width) / np.maximum(steady, 0.5)
    lowest = supports.levels - ALLOWED_SINKING * size
    sunk = np.maximum(lowest - points[..., 2] - lifts, 0) * (1 - standing)
    raised = envelope(sunk, SINKING_SMOOTHING * clip.fps)
    targets[..., 2] += lifts + raised
    weights[..., 2] = np.maximum(steady**2, np.minimum(raised / (ALLOWED_SINKING * size), 1))
    on_floor = envelope(standing * touching(clearance, size), HOLD_FADING * clip.fps) ** 4
    weights = np.maximum(weights, (on_floor * standing * involved[:, None])[..., None])
    lowest = np.where(standing > 0, np.minimum(lowest, points[..., 2]), lowest)
    return _above(solve_full_body_ik(clip, targets, weights, lowest), lowest, size)


def needs_more_than_feet(skeleton: Skeleton, supports: Supports) -> bool:
    clearance = supports.clearance[:, beside_feet(skeleton)]
    return bool(touching(clearance.min(), body_map(skeleton).size))


def _standing_points(clip: Clip) -> Array:
    """(frames, points): how far each belongs to a foot that `lock_feet` looks after."""
    legs, parts = body_map(clip.skeleton).legs, contact_points(clip.skeleton).parts
    if legs is None:
        return np.zeros((len(clip), len(parts)))
    return standing_legs(clip) @ np.array([parts == leg.end for leg in legs])


def _holding_offsets(points: Array, planted: Array, reach: float, fps: float, size: float) -> Array:
    """(frames, 2): what keeps the points of one part from sliding, as far as `reach` allows."""
    steps, planted = np.diff(points[..., :2], axis=0), (planted[1:] + planted[:-1]) / 2
    speeds = length(smooth(steps, JITTER_SECONDS * fps)) * fps / size
    slides, held = pivot_slide(steps, speeds, planted), planted.max(axis=1)
    for _ in range(RELAXING_PASSES):
        offsets = cancelling_offsets(slides, held, fps)
        if (excess := np.maximum(length(offsets) / reach - 1, 0)).any():
            slides = slides / (1 + _over_holds(excess[1:], held, fps))[:, None]
        else:
            break
    return offsets


def _over_holds(values: Array, held: Array, fps: float) -> Array:
    """The largest of `values` in each unbroken hold, throughout that hold."""
    starts = np.flatnonzero(np.diff(held > 0.1, prepend=held[0] <= 0.1))
    largest = np.repeat(np.maximum.reduceat(values, starts), np.diff(np.r_[starts, len(held)]))
    return envelope(largest, JITTER_SECONDS * fps)


def _above(clip: Clip, lowest: Array, size: float) -> Clip:
    """What the joints could not take up is made good by raising the whole body."""
    sunk = (lowest - point_positions(clip)[..., 2]).max(axis=1) - ALLOWED_SINKING * size
    if sunk.max() <= 0:
        return clip
    return move_root(clip, lift=envelope(np.maximum(sunk, 0), SINKING_SMOOTHING * clip.fps))
