"""Full-body IK: the least change of pose that brings many points of a body to their targets.

Two-bone IK places one hand or foot exactly. On hands and knees, or lying, several points of one
limb and of the trunk bear weight at once and cannot all be met. Damped least squares shares the
change between the joints, and gives up on what would need a large turn for a small gain.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, frozen, length, smoothstep, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import dilate, interpolate, smooth
from ..motion.kinematics import world_pose
from ..motion.skeleton import Skeleton
from .body_map import Limb, body_map
from .limbs import contact_points, figure_joints, leg_length, limb_chains
from .root_trajectory import move_root, root_joints
from .supports import glance
from .two_bone_ik import STRAIGHTEST

# How readily each part gives way, against a radian of a limb's joint.
END_GIVE, COLLAR_GIVE, TRUNK_GIVE, TILT_GIVE = 0.5, 0.3, 0.25, 0.2
LIFT_GIVE, SHIFT_GIVE = 0.3, 0.12  # Leg lengths, of the whole body.
DAMPING = 0.03  # Leg lengths of a miss that cost as much as that radian.
NEAR_FLOOR = 0.03  # Leg lengths above its lowest height from which a point is kept from it.
STEADY_HINGE = 0.9  # Length of the mean of a joint's bend axes from which it is a hinge.
TURN_SMOOTHING = 0.02  # Seconds.
ITERATIONS = 3
SMALL_TURN = 0.1  # Radians. After a smaller step the body has moved as good as linearly.
SOLVING_RATE = 30.0  # Keys a second, at least.
BATCH_FRAMES = 240
_LEAST_WEIGHT = 1e-4


class Axes(NamedTuple):
    """The ways in which a body can turn. Each field has a row for each."""

    joints: Array
    directions: Array
    """In the space of the joint's parent, as long as the joint gives."""
    least: Array
    """(frames, axes): the amount below which a hinge would straighten too far."""


def solve_full_body_ik(
    clip: Clip, targets: Array, weights: Array, lowest: Array | None = None
) -> Clip:
    """Move the `contact_points` towards `targets` in the world, and no lower than `lowest`.

    `targets` and their `weights`, 0 to 1, are (frames, points, 3); a weight of 0 leaves that
    coordinate free. `lowest` is (points,) or (frames, points). Frames with no weight stay as they
    are. The body may rise, tilt and shift a little; hinges bend only about their own axis.
    """
    weighted = weights.max(axis=(1, 2)) > _LEAST_WEIGHT
    if not weighted.any():
        return clip
    # The change is smooth, so that of a fast capture is solved at fewer keys.
    stride = max(1, int(clip.fps / SOLVING_RATE + 1e-6))
    keys = np.minimum(np.arange(0, len(clip) + stride - 1, stride), len(clip) - 1)
    keyed, carriers = replace(clip[keys], fps=clip.fps / stride), root_joints(clip)
    axes = turning_axes(keyed)
    amounts = np.zeros((len(keys), len(axes.joints) + 3))
    lowest = np.broadcast_to(-np.inf if lowest is None else lowest, targets.shape[:2])
    rows = np.flatnonzero(weighted[keys])
    for iteration in range(ITERATIONS):
        if not len(rows):
            break
        before, least, frames = amounts[rows], axes.least[rows], keys[rows]
        posed = _posed(keyed[rows], axes, before, carriers) if iteration else keyed[rows]
        # A hinge that came to its limit stays there, and the other joints make up for it.
        free = (before[:, :-3] > least) | (iteration == 0)
        goals = (targets[frames], weights[frames], lowest[frames])
        step = _gauss_newton_step(posed, axes, before, free, *goals)
        stopped = (step[:, :-3] < least - SMALL_TURN / 4).any(axis=1, where=free)
        step[:, :-3] = np.where(free, np.maximum(step[:, :-3], least), least)
        amounts[rows] = step
        rows = rows[stopped | (np.abs(step - before).max(axis=1) > SMALL_TURN)]
    amounts = smooth(amounts, TURN_SMOOTHING * keyed.fps)
    if stride > 1:
        amounts = interpolate(amounts, np.interp(np.arange(len(clip)), keys, range(len(keys))))
    reach = int(3 * TURN_SMOOTHING * clip.fps) + stride
    return _posed(clip, axes, amounts * dilate(weighted, reach)[:, None], carriers)


def _shift_gives(clip: Clip) -> Array:
    return leg_length(clip.skeleton) * np.array([SHIFT_GIVE, SHIFT_GIVE, LIFT_GIVE])


def _posed(clip: Clip, axes: Axes, amounts: Array, carriers: list[int]) -> Clip:
    joints, columns = np.unique(axes.joints, return_inverse=True)
    spread = np.zeros((len(columns), len(joints), 3))
    spread[np.arange(len(columns)), columns] = axes.directions
    turns = np.tensordot(amounts[:, :-3], spread, 1)
    rotations = clip.rotations.copy(order="K")
    rotations[:, joints] = quat.multiply(quat.from_vector(turns), rotations[:, joints])
    shift = amounts[:, -3:] * _shift_gives(clip)
    return move_root(replace(clip, rotations=rotations), shift * [1, 1, 0], shift[:, 2], carriers)


def _gauss_newton_step(
    posed: Clip,
    axes: Axes,
    amounts: Array,
    free: Array,
    targets: Array,
    weights: Array,
    lowest: Array,
) -> Array:
    """The amounts, from the first pose, that are best if the body moves linearly around `posed`."""
    skeleton, size = posed.skeleton, leg_length(posed.skeleton)
    points = contact_points(skeleton)
    parents = [skeleton.parents[joint] for joint in axes.joints]
    joints = sorted({*points.joints, *axes.joints.tolist(), *parents})
    rotations, positions = world_pose(posed, joints)
    fixed_to = np.searchsorted(joints, points.joints)
    places = positions[:, fixed_to] + quat.rotate(rotations[:, fixed_to], points.offsets)
    pivots = positions[:, np.searchsorted(joints, axes.joints)]
    directions = quat.rotate(rotations[:, np.searchsorted(joints, parents)], axes.directions)
    moves = lineages(skeleton)[list(points.joints)][:, axes.joints]

    misses, weights = targets - places, weights.copy()
    clearance = places[..., 2] - lowest
    barrier = smoothstep(clearance, NEAR_FLOOR * size, 0) ** 2 * (1 - weights[..., 2])
    pulls = weights[..., 2] * misses[..., 2] + barrier * np.maximum(-clearance, 0)
    weights[..., 2] += barrier
    misses[..., 2] = pulls / np.maximum(weights[..., 2], 1e-12)

    directions = directions * free[..., None]
    # A turn about a pivot moves a point by direction x point + pivot x direction.
    twists = np.concatenate([directions, np.cross(pivots, directions)], axis=2).swapaxes(1, 2)
    solved = np.zeros_like(amounts)
    for start in range(0, len(posed), BATCH_FRAMES):
        batch = slice(start, start + BATCH_FRAMES)
        point, axis = np.nonzero(weights[batch].max(axis=0) > _LEAST_WEIGHT)
        along = np.eye(3)[axis]
        levers = np.cross(places[batch, point], along)
        wrenches = np.concatenate([levers, np.broadcast_to(along, levers.shape)], axis=2)
        shifts = np.broadcast_to(along * _shift_gives(posed), levers.shape)
        jacobian = np.concatenate([wrenches @ twists[batch] * moves[point], shifts], axis=2)
        wanted = misses[batch, point, axis] + (jacobian @ amounts[batch, :, None])[..., 0]
        normal, rows = jacobian @ jacobian.swapaxes(1, 2), np.arange(len(point))
        normal[:, rows, rows] += (DAMPING * size) ** 2 / (weights[batch, point, axis] + 1e-9)
        forces = np.linalg.solve(normal, wanted[..., None])
        solved[batch] = (jacobian.swapaxes(1, 2) @ forces)[..., 0]
    return solved


@lru_cache(maxsize=32)
def lineages(skeleton: Skeleton) -> Array:
    """(joints, joints): whether the first is the second or hangs below it."""
    below = np.zeros((len(skeleton), len(skeleton)), bool)
    for joint in range(len(skeleton)):
        below[joint, skeleton.lineage(joint)] = True
    return frozen(below, bool)


def turning_axes(clip: Clip, example: Clip | None = None) -> Axes:
    """Which joints turn at all is seen in `example`, or else in `clip`."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    points, figure = contact_points(skeleton), figure_joints(skeleton)
    hinges, gives = _hinges(clip), _gives(example or clip)
    carrying = {
        above
        for joint, offset in zip(points.joints, points.offsets, strict=True)
        for above in skeleton.lineage(joint)[not offset.any() :]
    }
    joints, directions, least = [], [], []
    for joint in sorted(carrying.intersection(figure)):
        if joint in hinges:
            direction, bend = hinges[joint]
            joints.append(joint)
            directions.append(direction)
            least.append(np.minimum(STRAIGHTEST - bend, 0))
        elif gives[joint]:
            joints += 3 * [joint]
            directions += list(gives[joint] * np.eye(3))
            least += 3 * [np.full(len(clip), -np.inf)]
    if not joints:  # A single point: all that can move is the whole.
        return Axes(np.array([body.hips]), np.zeros((1, 3)), np.zeros((len(clip), 1)))
    return Axes(np.array(joints), np.array(directions), np.transpose(least))


def _gives(clip: Clip) -> Array:
    """(joints,). A joint that never turns, like a twist bone or a pelvis's strut, stays rigid."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    gives, points = np.full(len(skeleton), TRUNK_GIVE), contact_points(skeleton)
    for chain in limb_chains(skeleton):
        gives[list(chain)] = END_GIVE if body.head in chain else 1.0
    gives[[joint for joint, part in zip(points.joints, points.parts, strict=True) if part >= 0]] = (
        END_GIVE
    )
    turning = np.ptp(glance(clip).rotations, axis=0).max(axis=1) > 1e-6
    # In a held pose nothing turns, and so that says nothing.
    gives *= turning | (turning[list(figure_joints(skeleton))].mean() < 0.5)
    for limb in (body.legs or ()) + (body.arms or ()):
        above = skeleton.lineage(limb.upper)[1:]
        gives[above] = np.minimum(gives[above], COLLAR_GIVE)
        inside = skeleton.lineage(limb.end)[1:]
        gives[inside[: inside.index(limb.upper)]] = 0
        gives[[limb.upper, limb.end]] = 1.0, END_GIVE
    figure = figure_joints(skeleton)
    gives[[joint for joint in figure if skeleton.parents[joint] not in figure]] = TILT_GIVE
    return gives


def _hinges(clip: Clip) -> dict[int, tuple[Array, Array]]:
    """For knees, elbows and their like: the axis in the parent's space, and each frame's bend."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    mapped = (body.legs or ()) + (body.arms or ())
    others = [
        Limb(*chain[index : index + 3])
        for chain in limb_chains(skeleton)
        if body.twins[chain[0]] != chain[0] and not any(limb.end in chain for limb in mapped)
        for index in range(len(chain) - 2)
    ]
    hinges = {}
    for limb in (*mapped, *others):
        rotations, positions = world_pose(clip, [*limb, skeleton.parents[limb.middle]])
        upper, lower = unit(np.diff(positions[:, :3], axis=1)).swapaxes(0, 1)
        normals = quat.rotate(quat.inverse(rotations[:, 3]), np.cross(upper, lower))
        usual = normals.sum(axis=0)
        if length(usual) > (limb not in mapped) * STEADY_HINGE * length(normals).sum() + 1e-6:
            bends = np.arctan2(normals @ unit(usual), dot(upper, lower))
            hinges[limb.middle] = (unit(usual), bends)
    return hinges
