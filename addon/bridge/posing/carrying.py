"""Keys that put a body where its clip has it, whatever a parent or the NLA does to its object."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import to_local, with_world_pose, world_pose
from ..actions import home_basis, new_action, playing_alone, set_frame
from ..fcurves import Channel, new_curve, set_keys, split_path
from ..rig import Rig, rotation_of
from ..scene.movers import is_carried, is_placing
from ..scene.placement import basis_values, evaluated
from ..scene.stack import live_tracks, track_channels
from ..scene.units import in_metres

_SAME_SCALE = 1e-5


def moved(clip: Clip, matrices: Array) -> Clip:
    """Each frame by its own matrix (frames or 1, 4, 4)."""
    if np.abs(matrices - np.eye(4)).max() < 1e-9:
        return clip
    axes = matrices[:, :3, :3]
    is_rigid = np.abs(axes @ axes.swapaxes(1, 2) - np.eye(3)).max() < _SAME_SCALE
    joints = list(clip.skeleton.roots if is_rigid else range(len(clip.skeleton)))
    rotations, positions = world_pose(clip, joints)
    rotations = quat.multiply(rotation_of(axes[:, None]), rotations)
    positions = positions @ axes.swapaxes(1, 2) + matrices[:, None, :3, 3]
    if is_rigid:
        return with_world_pose(clip, joints, rotations, positions)
    rotations, translations = to_local(clip.skeleton, rotations, positions)
    return replace(clip, rotations=rotations, translations=translations)


def ground_matrices(moves: Array) -> Array:
    matrices = np.tile(np.eye(4), (len(moves), 1, 1))
    matrices[:, :3, :3] = quat.to_matrix(quat.about_z(moves[:, 2]))
    matrices[:, :2, 3] = moves[:, :2]
    return matrices


def _worlds(rig: Rig, frames: Array, keys: Mapping[Channel, Array]) -> Array:
    """(frames, 4, 4): where the object will be, with these keys and no others."""
    obj, scene, worlds = rig.obj, bpy.context.scene, []
    action, holder = new_action("Carried", obj)
    try:
        for channel, column in keys.items():
            set_keys(new_curve(holder, *channel), frames, column)
        with playing_alone(obj, action, scene):
            obj.data.pose_position = "REST"  # Nothing needs solving.
            for frame in frames.tolist():
                set_frame(scene, frame)
                worlds.append(np.array(evaluated(obj).matrix_world))
    finally:
        bpy.data.actions.remove(action)
    return in_metres(worlds, rig.unit)


def travel_keys(rig: Rig, frames: Array, travel: Array) -> dict[Channel, Array]:
    """The object's, which move it from where it stands by `travel` (frames, 4, 4) in the world."""
    homes = _worlds(rig, frames, {}) if is_carried(rig.obj) else rig.matrix
    bases = np.array(home_basis(rig.obj)) @ np.linalg.pinv(homes) @ travel @ rig.matrix
    values = basis_values(rig.obj, bases)
    return {(name, i): column for name in values for i, column in enumerate(values[name].T)}


def against_carriers(
    rig: Rig,
    clip: Clip,
    frames: Array,
    keys: Mapping[Channel, Array] | None = None,
    travel: Array | None = None,
) -> Clip:
    """`clip` less what parents, constraints and drivers will add to it on these frames.

    The object will have these `keys`, which are meant to add `travel`.
    """
    if not (rig.placed and is_carried(rig.obj)):
        return clip
    undo = rig.matrix @ np.linalg.pinv(_worlds(rig, frames, keys or {}))
    return moved(clip, undo if travel is None else undo @ travel)


def holding_keys(rig: Rig, values: Mapping[Channel, Array], count: int) -> dict[Channel, Array]:
    """Still values against what NLA strips would add: the object's travel and bones' scales."""
    obj, held = rig.obj, dict[Channel, Array]()
    if not (rig.placed and (under := track_channels(live_tracks(obj)) - values.keys())):
        return {}
    bones = {split_path(path)[0] for path, _ in values}
    home = basis_values(obj, np.array([home_basis(obj)], float))
    for path in sorted({path for path, _ in under}):
        bone, name = split_path(path)
        if is_placing(path) or (bone in bones and name == "scale"):
            still: Any = home[path][0] if path in home else obj.path_resolve(path)
            held |= {(path, index): np.full(count, value) for index, value in enumerate(still)}
    return held
