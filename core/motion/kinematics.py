"""Between local and world space."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from . import quaternions as quat
from .clip import Clip
from .skeleton import Skeleton


def world_pose(clip: Clip, joints: Sequence[int] | None = None) -> tuple[Array, Array]:
    """World rotations (frames, n, 4) and positions (frames, n, 3) of `joints`, or of all.

    Joint -1 is the world itself.
    """
    parents = clip.skeleton.parents
    wanted = range(len(parents)) if joints is None else joints
    needed = set(wanted)
    for joint in reversed(range(len(parents))):
        if joint in needed:
            needed.add(parents[joint])
    frames = 0 if len(clip) == 1 else slice(None)
    poses = {-1: (np.tile(quat.IDENTITY, (len(clip), 1))[frames], np.zeros((len(clip), 3))[frames])}
    for joint in sorted(needed - {-1}):
        turn = np.asfortranarray(clip.rotations[frames, joint])
        place = np.asfortranarray(clip.translations[frames, joint])
        if parents[joint] >= 0:
            above, origin = poses[parents[joint]]
            turn, place = quat.multiply(above, turn), origin + quat.rotate(above, place)
        poses[joint] = (turn, place)
    rotations = np.array([poses[joint][0].T for joint in wanted]).reshape(-1, 4, len(clip))
    positions = np.array([poses[joint][1].T for joint in wanted]).reshape(-1, 3, len(clip))
    return rotations.transpose(2, 0, 1), positions.transpose(2, 0, 1)


def world_positions(clip: Clip, joints: Sequence[int] | None = None) -> Array:
    """(frames, n, 3): where `joints`, or all joints, are in the world."""
    return world_pose(clip, joints)[1]


def with_world_pose(clip: Clip, joints: Sequence[int], rotations: Array, positions: Array) -> Clip:
    """`clip` with `joints` put where the world poses say. None may be above another."""
    above, origins = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])
    undo = quat.inverse(above)
    local_rotations, translations = clip.rotations.copy(), clip.translations.copy()
    local_rotations[:, list(joints)] = quat.multiply(undo, rotations)
    translations[:, list(joints)] = quat.rotate(undo, positions - origins)
    return replace(clip, rotations=local_rotations, translations=translations)


def to_local(skeleton: Skeleton, rotations: Array, positions: Array) -> tuple[Array, Array]:
    """Local rotations and translations from the world poses of all joints."""
    parents, roots = list(skeleton.parents), list(skeleton.roots)
    undo = quat.inverse(rotations[:, parents])
    origins = positions[:, parents]
    undo[:, roots], origins[:, roots] = quat.IDENTITY, 0.0
    return quat.multiply(undo, rotations), quat.rotate(undo, positions - origins)
