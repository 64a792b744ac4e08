"""What is planted during a made change, and the lift of the feet that are not."""

import numpy as np

from ...arrays import Array, length, smoothstep
from ...body.body_map import Limb, body_map
from ...body.limbs import contact_points, leg_length, point_positions
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import world_positions
from .sides import Side

CONTACT_EDGE = 0.02  # Seconds of `Side.depths` over which a contact sets in.
END_SHARE = 0.05  # Of the blend, within which a side's contacts are left as they are.
SHORTEST_STEP = 0.08  # Leg lengths. A standing foot that has less far to go stays.
STEP_LIFT = 0.07  # Leg lengths that a free foot is raised at least,
LIFT_DEPTH = 0.1  # from this depth on.
LIFT_SMOOTHING = 0.025  # Seconds.
STEPPING_SHARE = 0.85  # Of a change on the spot, in which its steps are taken.


def blended_contacts(
    sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array, clip: Clip
) -> tuple[Array, Array]:
    """(frames, n) each: how firmly the points of `Side.planted` hold in `clip`, and their depths.

    Blending depths moves each footfall from its time in one gait to its time in the other, where
    blending the contacts would leave the foot half planted in both.
    """
    before, after = (s.values_at(s.planted, at) for s, at in zip(sides, times, strict=True))
    plain = before + weights[:, None] * (after - before)
    depths = _blended_depths(sides, times, weights)
    if not (sides[0].period or sides[1].period):
        depths = np.minimum(depths, _steps_on_the_spot(clip, weights, depths))
    inside = smoothstep(np.minimum(weights, 1 - weights), 0, END_SHARE)[:, None]
    return plain + inside * (smoothstep(depths, -CONTACT_EDGE, CONTACT_EDGE) - plain), depths


def _column_parts(clip: Clip, columns: int) -> Array:
    """For each column of `Side.planted` the joint at which its hand, foot or paw begins, or -1."""
    legs = body_map(clip.skeleton).legs
    feet = np.repeat([leg.end for leg in legs] if legs else [-1, -1], 3)
    return np.r_[feet, contact_points(clip.skeleton).parts][:columns]


def _standing_ways(clip: Clip, weights: Array, depths: Array) -> dict[int, Array]:
    """For each hand, foot or paw that is down throughout, how far the change carries it."""
    parts, points = _column_parts(clip, depths.shape[1]), contact_points(clip.skeleton).parts
    changing = _changing(weights)
    ends = point_positions(clip[changing[[0, -1]]])[..., :2]
    return {
        part: (ends[1, points == part] - ends[0, points == part]).mean(axis=0)
        for part in np.unique(parts[parts >= 0]).tolist()
        if (points == part).any() and (depths[changing][:, parts == part] > 0).any(axis=1).all()
    }


def _changing(weights: Array) -> Array:
    return np.flatnonzero((weights > 0) & (weights < 1))


def standing_drift(
    sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array, clip: Clip
) -> Array:
    """(2,): how far the change carries what stands, on average."""
    ways = _standing_ways(clip, weights, _blended_depths(sides, times, weights))
    return np.mean(list(ways.values()), axis=0) if ways else np.zeros(2)


def _blended_depths(sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array) -> Array:
    before, after = (side.values_at(side.depths, at) for side, at in zip(sides, times, strict=True))
    return before + weights[:, None] * (after - before)


def _steps_on_the_spot(clip: Clip, weights: Array, depths: Array) -> Array:
    """Depths that free, one after another, the standing feet that have to get somewhere else."""
    parts, steps = _column_parts(clip, depths.shape[1]), np.full(depths.shape, np.inf)
    ways = {part: length(way) for part, way in _standing_ways(clip, weights, depths).items()}
    changing = _changing(weights)
    shortest = SHORTEST_STEP * leg_length(clip.skeleton)
    stepping = sorted((part for part in ways if ways[part] > shortest), key=lambda p: -ways[p])
    turns = max(len(stepping), 2)
    seconds = STEPPING_SHARE * len(changing) / clip.fps / turns
    since_middle = (np.arange(len(clip)) - changing.mean()) / clip.fps
    for turn, part in enumerate(stepping):
        middle = (turn - (len(stepping) - 1) / 2) * seconds
        steps[:, parts == part] = (np.abs(since_middle - middle) - seconds / 2)[:, None]
    return steps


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
