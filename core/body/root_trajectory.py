"""A body's root motion: its trajectory over the ground, and the joints that carry it."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, length, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.kinematics import with_world_pose, world_pose, world_positions
from .body_map import body_map

HEADING_SMOOTHING = 0.12  # Seconds. Takes out the twist of each step and keeps a sharp turn.
UPRIGHT_AXIS = 0.7  # Cosine to the vertical from which an axis shows no heading.
LEAST_TRAVEL = 0.02  # Leg lengths that a joint must move to carry the body,
TRAVEL_SHARE = 0.25  # and its share of the farthest that any moves.


def hip_centres(clip: Clip) -> Array:
    """(frames, 3): midway between the thighs, or the main joint of a creature without legs."""
    body = body_map(clip.skeleton)
    joints = [body.hips] if body.legs is None else [leg.upper for leg in body.legs]
    return world_positions(clip, joints).mean(axis=1)


def root_trajectory(clip: Clip, smoothing: float = HEADING_SMOOTHING) -> Array:
    """(frames, 3): the body's place in each frame, with a heading unwrapped and smoothed."""
    body = body_map(clip.skeleton)
    if body.legs is None:
        turn = world_pose(clip, [body.hips])[0][:, 0]
        sideways = quat.rotate(turn, np.array([1.0, 0.0, 0.0]))
        if np.abs(sideways[:, 2]).mean() > UPRIGHT_AXIS:
            sideways = quat.rotate(turn, np.array([0.0, 0.0, 1.0]))
    else:
        # Hips and shoulders twist against each other, so their sum is steadier than either.
        points = world_positions(clip, [limb.upper for limb in body.legs + (body.arms or ())])
        sideways = unit(points[:, 0::2] - points[:, 1::2]).sum(axis=1)
    heading = np.unwrap(np.arctan2(-sideways[:, 0], sideways[:, 1]))
    return np.c_[hip_centres(clip)[:, :2], smooth(heading, smoothing * clip.fps)]


def root_joints(clip: Clip) -> list[int]:
    """The joints that carry the body's travel: the roots, unless those are dummies that stay."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    spans = length(np.ptp(clip.translations, axis=0))
    travels = spans > max(LEAST_TRAVEL * body.size, TRAVEL_SHARE * spans.max())
    if not travels[skeleton.lineage(body.hips)].any():
        return list(skeleton.roots)
    # A joint stays behind only if nothing at or below it moves: an unused pole target, say.
    moves = (spans > 1e-6) | (np.ptp(clip.rotations, axis=0).max(axis=1) > 1e-6)
    below = np.zeros(len(skeleton), bool)
    for joint in reversed(range(len(skeleton))):
        if (parent := skeleton.parents[joint]) >= 0:
            below[parent] |= below[joint] | travels[joint]
            moves[parent] |= moves[joint]
    joints, pending = [], list(skeleton.roots)
    while pending:
        joint = pending.pop()
        if below[joint] and not travels[joint]:
            pending += skeleton.children[joint]
        elif moves[joint]:
            joints.append(joint)
    return sorted(joints)


def move_root(
    clip: Clip,
    move: Array | None = None,
    lift: Array | float = 0.0,
    joints: Sequence[int] | None = None,
) -> Clip:
    """`clip` turned about the origin and shifted by `move`, and raised by `lift`.

    Either may be given once or for each frame. `joints` are the `root_joints`, where known.
    """
    joints = root_joints(clip) if joints is None else joints
    move = np.broadcast_to(np.zeros(3) if move is None else move, (len(clip), 3))
    turn = quat.about_z(move[:, 2:])
    shift = np.c_[move[:, :2], np.broadcast_to(lift, len(clip))]
    rotations, positions = world_pose(clip, joints)
    positions = quat.rotate(turn, positions) + shift[:, None]
    return with_world_pose(clip, joints, quat.multiply(turn, rotations), positions)
