"""Mixing two moving poses that may differ by much, or come from differently keyed rigs."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...motion import quaternions as quat
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.offsets import with_offsets

LEAST_SHIFT = 1e-3  # Leg lengths. A joint that shifts less sits at the end of a fixed bone.


def mixed_poses(before: Clip, after: Clip, weights: Array) -> Clip:
    """Frame by frame, `weights` of the way from `before` to `after`."""
    joints = free_joints(concatenate([before, after]))
    before, after = in_world(before, joints), in_world(after, joints)
    turns = _turns(before.rotations, after.rotations, weights)
    offsets = np.concatenate([turns, after.translations - before.translations], axis=-1)
    return in_parents(with_offsets(before, weights[:, None, None] * offsets), joints)


def _turns(start: Array, to: Array, weights: Array) -> Array:
    """Rotation vectors that keep to one way round: that which is shorter in mid-blend.

    Near half a turn the shorter way changes sides from frame to frame, and the joint would flip.
    """
    turns = quat.continuous(quat.multiply(to, quat.inverse(start)))
    turns = turns * np.where((weights * (1 - weights)) @ turns[..., 0] < 0, -1, 1)[:, None]
    sines = length(turns[..., 1:])
    angles = 2 * np.arctan2(sines, turns[..., 0])
    return np.asarray(turns[..., 1:] * (angles / np.maximum(sines, 1e-300))[..., None])


def free_joints(clip: Clip) -> list[int]:
    """Those from the root down to the hips that shift against their parent.

    One clip may turn the root and turn such a joint back, and another not. Mixed in the parent's
    space, the body would swing about the root.
    """
    body = body_map(clip.skeleton)
    shifts = length(np.ptp(clip.translations, axis=0)) > LEAST_SHIFT * body.size
    return [joint for joint in clip.skeleton.lineage(body.hips)[-2::-1] if shifts[joint]]


def in_world(clip: Clip, joints: list[int]) -> Clip:
    """With the world poses of `joints` in place of their own: to be mixed, not played."""
    if not joints:
        return clip
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    rotations[:, joints], translations[:, joints] = world_pose(clip, joints)
    return replace(clip, rotations=rotations, translations=translations)


def in_parents(clip: Clip, joints: list[int]) -> Clip:
    """Undoes `in_world`."""
    for joint in joints:
        pose = clip.rotations[:, [joint]], clip.translations[:, [joint]]
        clip = with_world_pose(clip, [joint], *pose)
    return clip
