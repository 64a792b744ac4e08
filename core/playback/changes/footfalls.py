"""What is planted during a made change, and the lift of the feet that are not."""

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...body.body_map import Limb, body_map
from ...body.limbs import contact_points, leg_length, point_positions
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import world_positions
from .sides import Side

CONTACT_EDGE = 0.02  # Seconds of `Side.depths` over which a contact sets in.
END_SHARE = 0.05  # Of the blend, within which a side's contacts are left as they are.
SHORTEST_STEP = 0.12  # Leg lengths. A standing foot that has less far to go stays.
UNDER_WAY = 0.4  # Leg lengths a second, from which the root travels rather than sways.
STEP_LIFT = 0.07  # Leg lengths that a free foot is raised at least,
LIFT_DEPTH = 0.1  # from this depth on.
LIFT_SMOOTHING = 0.025  # Seconds.
STEP_SECONDS = 0.28  # Of a step that is added.
LEAST_STANCE = 1.5  # Halves of that, from its middle to either end of the contact that it breaks.
ALOFT_COST = 2.0  # Of stepping with all other feet in the air; at a drag's very end costs 0.5.


def blended_contacts(
    sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array, depths: Array
) -> Array:
    """(frames, n): how firmly the points of `Side.planted` hold, if these are their `depths`."""
    before, after = (s.values_at(s.planted, at) for s, at in zip(sides, times, strict=True))
    plain = before + weights[:, None] * (after - before)
    inside = smoothstep(np.minimum(weights, 1 - weights), 0, END_SHARE)[:, None]
    return plain + inside * (smoothstep(depths, -CONTACT_EDGE, CONTACT_EDGE) - plain)


def _column_parts(clip: Clip, columns: int) -> Array:
    """For each column of `Side.planted` the joint at which its hand, foot or paw begins, or -1."""
    legs = body_map(clip.skeleton).legs
    feet = np.repeat([leg.end for leg in legs] if legs else [-1, -1], 3)
    return np.r_[feet, contact_points(clip.skeleton).parts][:columns]


def standing_drift(
    sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array, clip: Clip
) -> Array:
    """(2,): how far the change carries the hands, feet or paws that are down throughout.

    A body that is under way goes on over the foremost of them, and never back to one behind it.
    """
    depths = blended_depths(sides, times, weights)[(weights > 0) & (weights < 1)]
    parts, points = _column_parts(clip, depths.shape[1]), contact_points(clip.skeleton).parts
    frames = np.flatnonzero(np.diff(weights))[[0, -1]]
    ends = point_positions(clip[frames])[..., :2]
    standing = [p for p in np.unique(parts[parts >= 0]) if (depths[:, parts == p] > 0).any(1).all()]
    ways, stands = ends[1] - ends[0], np.isin(points, standing)
    if not stands.any():
        return np.zeros(2)
    steps = [s.steps_at(at[[f]])[0, :2] for s, at, f in zip(sides, times, frames, strict=True)]
    onward = max(steps, key=length)
    if length(onward) * clip.fps < UNDER_WAY * leg_length(clip.skeleton):
        return np.asarray(ways[stands].mean(axis=0))
    drifts = [ways[points == part].mean(axis=0) for part in np.unique(points[stands])]
    return min([np.zeros(2), *drifts], key=lambda drift: float(drift @ onward))


def blended_depths(sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array) -> Array:
    """This moves each footfall from its time in one gait to its time in the other.

    Blending the contacts would leave the foot half planted in both.
    """
    before, after = (side.values_at(side.depths, at) for side, at in zip(sides, times, strict=True))
    return before + weights[:, None] * (after - before)


def with_added_steps(clip: Clip, weights: Array, depths: Array) -> Array:
    """`depths` with a step in each contact that the change would drag too far to be held."""
    parts, points = _column_parts(clip, depths.shape[1]), contact_points(clip.skeleton).parts
    if not len(ends := np.intersect1d(parts[parts >= 0], points)):
        return depths
    down = np.array([(depths[:, parts == end] > 0).any(axis=1) for end in ends])
    moves = np.gradient(point_positions(clip)[..., :2], axis=0)
    changing, drags = (weights > 0) & (weights < 1), []
    for row, end in enumerate(ends):
        pivots = length(moves[:, points == end]).argmin(axis=1)
        slides = moves[:, points == end][np.arange(len(clip)), pivots] * changing[:, None]
        for start, stop in runs(down[row]):
            way = float(length(slides[start:stop].sum(axis=0)))
            drags.append((way, row, start, np.cumsum(length(slides[start:stop]))))

    depths, half = depths.copy(), STEP_SECONDS / 2 * clip.fps
    frames, bears = np.arange(len(clip)), down.any(axis=1)
    for way, row, start, dragged in sorted(drags, key=lambda drag: -drag[0]):
        middles = start + np.arange(len(dragged))
        fits = (middles - start > LEAST_STANCE * half) & (
            middles[-1] - middles > LEAST_STANCE * half
        )
        if way > SHORTEST_STEP * leg_length(clip.skeleton) and fits.any():
            # Halfway through the drag, but while the other feet are down.
            others = bears & (np.arange(len(ends)) != row)
            aloft = (~down[others]).sum(axis=0) / max(others.sum(), 1)
            within = np.abs(frames - middles[:, None]) < half
            costs = np.abs(dragged / dragged[-1] - 0.5) + ALOFT_COST * within @ aloft / (2 * half)
            middle = middles[np.where(fits, costs, np.inf).argmin()]
            step = (np.abs(frames - middle) - half) / clip.fps
            columns = parts == ends[row]
            depths[:, columns] = np.minimum(depths[:, columns], step[:, None])
            down[row] &= step > 0
    return depths


def walking_limbs(clip: Clip) -> tuple[Limb, ...]:
    body = body_map(clip.skeleton)
    return (body.legs or ()) + (body.arms if body.four_legged and body.arms else ())


def with_feet_placed(
    poses: Clip, ends: Array, floors: Array, weights: Array, depths: Array
) -> Clip:
    """The `walking_limbs` reach `ends`, raised over `floors` for as long as they are free.

    A blend shrinks a step's lift with its length, and the last steps of a stop would be shuffles.
    """
    limbs, parts = walking_limbs(poses), _column_parts(poses, depths.shape[1])
    targets, inside = ends.copy(), smoothstep(np.minimum(weights, 1 - weights), 0, END_SHARE)
    for index, limb in enumerate(limbs):
        if (parts == limb.end).any():
            free = smoothstep(-depths[:, parts == limb.end].max(axis=1), 0, LIFT_DEPTH)
            height = ends[:, index, 2] - floors[:, index]
            missing = np.maximum(STEP_LIFT * leg_length(poses.skeleton) - height, 0) * free
            targets[:, index, 2] += inside * smooth(missing, LIFT_SMOOTHING * poses.fps)
    return solve_two_bone_ik(poses, limbs, targets, damping=LIFT_SMOOTHING)


def limb_ends(poses: Clip) -> Array:
    return world_positions(poses, [limb.end for limb in walking_limbs(poses)])
