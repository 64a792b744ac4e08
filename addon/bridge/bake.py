"""From a clip to an action."""

from typing import Any

import numpy as np
from mathutils import Matrix, Quaternion

from ...core.arrays import Array, length
from ...core.body.body_map import body_map
from ...core.errors import MotionLoomError, warn
from ...core.motion import quaternions as quat
from ...core.motion.clip import Clip
from ...core.motion.kinematics import world_pose
from . import rigify
from .actions import HOME, new_action
from .fcurves import Channel, new_curve, set_keys
from .rig import Rig, bone_names, rotation_of
from .rotation_modes import from_quaternions, rotation_property


def bake(
    rig: Rig, clip: Clip, start: float = 1.0, step: float = 1.0, object_moves: Array | None = None
) -> Any:
    """A new action that puts the rig's bones where the clip's joints are in the world.

    The clip's first frame is keyed at `start`, and each next one `step` frames later.
    `object_moves` (frames, 3) are moves on the ground that the object adds to that.
    """
    values = channel_values(rig, clip)
    action, channels = new_action(clip.name, rig.obj)
    if object_moves is not None:
        action[HOME] = rig.matrix.ravel().tolist()
        values |= _split_columns(rig.obj, _object_values(rig, object_moves))
    frames = start + step * np.arange(len(clip))
    for (path, index), column in values.items():
        set_keys(new_curve(channels, path, index), frames, column)
    return action


def channel_values(rig: Rig, clip: Clip) -> dict[Channel, Array]:
    """Even a bone at rest has values, or it would keep the pose of the action played before."""
    found: dict[Channel, Array] = {}
    for bone, rotations, locations, scale in _poses(rig, clip):
        values = {} if bone.bone.use_connect else {"location": locations}
        values[rotation_property(bone.rotation_mode)] = from_quaternions(
            rotations, bone.rotation_mode
        )
        if tuple(bone.scale) != (1, 1, 1):
            values["scale"] = np.full((len(clip), 3), scale)
        found |= _split_columns(bone, values)
    for bone, name, value in rigify.switches(rig.obj) if rig.is_rigify else ():
        found[f'{bone.path_from_id()}["{name}"]', 0] = np.full(len(clip), value)
    return found


def _split_columns(owner: Any, values: dict[str, Array]) -> dict[Channel, Array]:
    paths = {owner.path_from_id(name): columns for name, columns in values.items()}
    return {(path, i): own for path, columns in paths.items() for i, own in enumerate(columns.T)}


def _object_values(rig: Rig, moves: Array) -> dict[str, Array]:
    worlds = np.tile(np.eye(4), (len(moves), 1, 1))
    worlds[:, :3, :3], worlds[:, :2, 3] = quat.to_matrix(quat.about_z(moves[:, 2])), moves[:, :2]
    basis, mode = np.array(rig.obj.matrix_basis), rig.obj.rotation_mode
    own = basis @ np.linalg.inv(rig.obj.matrix_world) @ worlds @ rig.matrix
    turns = rotation_of(own[:, :3, :3] / np.array(rig.obj.scale))
    return {"location": own[:, :3, 3], rotation_property(mode): from_quaternions(turns, mode)}


def set_pose(rig: Rig, clip: Clip) -> None:
    """Put the bones into the clip's first pose, without keys."""
    for bone, name, value in rigify.switches(rig.obj) if rig.is_rigify else ():
        bone[name] = value
    for bone, rotations, locations, scale in _poses(rig, clip[:1]):
        bone.matrix_basis = Matrix.LocRotScale(locations[0], Quaternion(rotations[0]), (scale,) * 3)


def _poses(rig: Rig, clip: Clip) -> list[tuple[Any, Array, Array, float]]:
    """The bones to key, each with its own rotations, locations and uniform scale."""
    names = {name: joint for joint, name in enumerate(bone_names(clip.skeleton))}
    if missing := set(rig.skeleton.names) ^ set(names):
        raise MotionLoomError(
            f"{clip.name} and {rig.obj.name} differ in their bones, such as '{min(missing)}'. "
            "Use the armature that the motion was made for."
        )
    turns, places = world_pose(clip, [names[name] for name in rig.skeleton.names])
    to_armature = np.linalg.inv(rig.matrix)
    unface = quat.inverse(rotation_of(rig.matrix[:3, :3]))
    turns = quat.enclose(unface, turns.swapaxes(0, 1), rig.tilt)
    places = (to_armature[:3, :3] @ places.transpose(1, 2, 0) + to_armature[:3, 3:]).swapaxes(1, 2)
    if rig.is_rigify:
        return [
            (rig.obj.pose.bones[name], rotations, 0 * places[0] if shifts is None else shifts, 1.0)
            for name, (rotations, shifts) in rigify.control_poses(
                rig.obj, rig.skeleton, turns, places
            ).items()
        ]
    rotations, locations, scales = _bone_values(rig, turns, places)
    _warn_of_connected_bones(rig, locations, clip)
    return list(zip(rig.bones, rotations, locations, scales, strict=True))


def _bone_values(rig: Rig, turns: Array, places: Array) -> tuple[Array, Array, Array]:
    """From (bones, frames, n) poses in the armature's space to the bones' own."""
    bones, parents = [bone.bone for bone in rig.bones], np.array(rig.skeleton.parents)
    scales = np.cbrt(np.array([bone.scale[:] for bone in rig.bones]).prod(axis=1))
    scales[np.abs(scales) < 1e-6] = 1
    inherited = np.r_[scales, 1.0]  # Each array's extra last row stands for "no parent".
    for joint, bone in enumerate(bones):
        inherited[joint] *= (
            1 if bone.inherit_scale.startswith("NONE") else inherited[parents[joint]]
        )
    undo, apart = quat.inverse(turns[parents]), places - places[parents]
    undo[parents < 0], apart[parents < 0] = quat.IDENTITY, places[parents < 0]
    offsets = rig.heads - np.vstack([rig.heads, np.zeros(3)])[parents]
    shifts = quat.rotate(undo, apart) / inherited[parents, None, None] - offsets[:, None]
    undo[[not bone.use_inherit_rotation for bone in bones]] = quat.IDENTITY

    local = np.array([bone.use_local_location for bone in bones])[:, None]
    axes = np.where(local, rig.rest, np.vstack([rig.rest, quat.IDENTITY])[parents])
    rotations = quat.enclose(quat.inverse(rig.rest), quat.multiply(undo, turns), rig.rest)
    return rotations, shifts @ quat.to_matrix(axes), scales


def _warn_of_connected_bones(rig: Rig, locations: Array, clip: Clip) -> None:
    connected = np.array([bone.bone.use_connect for bone in rig.bones])
    strays = length(locations).max(axis=1) * connected * np.abs(rig.matrix[:3, :3]).max()
    if strays.max() > 0.005 * body_map(clip.skeleton).size:
        warn(
            f"Bone '{rig.bones[strays.argmax()].name}' is connected, so it misses its place by "
            f"up to {strays.max() * 100:.1f} cm. Disconnect it to let it move."
        )
