"""From a clip to an action."""

from typing import Any

import numpy as np
from mathutils import Matrix, Quaternion

from ...core.arrays import Array, length
from ...core.body.body_map import body_map
from ...core.body.rigs.fingers import with_finger_pose
from ...core.errors import MotionLoomError, warn
from ...core.motion import quaternions as quat
from ...core.motion.clip import Clip
from ...core.motion.kinematics import world_pose
from . import rigify
from .actions import HOME_MATRIX, PARTIAL, home_basis, new_action
from .fcurves import Channel, new_curve, set_keys
from .posing.carrying import against_carriers, ground_matrices, holding_keys, moved, travel_keys
from .posing.checking import warn_of_constraints
from .posing.controls import with_controls_following
from .posing.driven import BonePose, driven_only
from .rig import Rig, bone_names, rotation_of
from .rotation_modes import from_quaternions, rotation_property
from .scene.movers import is_carried
from .scene.placement import evaluated
from .scene.units import in_metres, in_units

_VISIBLE_ERROR = 0.005  # Leg lengths.


def bake(
    rig: Rig,
    clip: Clip,
    start: float = 1.0,
    step: float = 1.0,
    object_moves: Array | None = None,
    is_edit: bool = False,
) -> Any:
    """A new action that puts the rig's bones where the clip's joints are in the world.

    The clip's first frame is keyed at `start`, and each next one `step` frames later.
    `object_moves` (frames, 3) are moves on the ground that the object adds to that.
    An edit of the rig's own motion leaves still fingers and helpers as they are.
    """
    frames = start + step * np.arange(len(clip))
    travel = None if object_moves is None else ground_matrices(object_moves)
    on_object = {} if travel is None else travel_keys(rig, frames, travel)
    clip = against_carriers(rig, clip, frames, on_object, travel)
    values = channel_values(rig, clip, is_edit) | on_object
    values = holding_keys(rig, values, len(frames)) | values
    action, holder = new_action(clip.name, rig.obj)
    action[PARTIAL] = True
    if on_object:
        action[HOME_MATRIX] = np.ravel(
            [in_units(rig.matrix, rig.unit), home_basis(rig.obj)]
        ).tolist()
    for (path, index), column in values.items():
        set_keys(new_curve(holder, path, index), frames, column)
    warn_of_constraints(rig, clip, action, frames)
    return action


def channel_values(rig: Rig, clip: Clip, is_edit: bool = False) -> dict[Channel, Array]:
    """Those of the bones that the clip drives, even if it leaves them at rest."""
    channels: dict[Channel, Array] = {}
    for bone, rotations, locations, scale in _driven_poses(rig, clip, is_edit):
        values = {} if bone.bone.use_connect else {"location": locations}
        values[rotation_property(bone.rotation_mode)] = from_quaternions(
            rotations, bone.rotation_mode
        )
        if not np.allclose(bone.scale, 1):  # Setting a matrix leaves noise in it.
            values["scale"] = np.full((len(clip), 3), scale)
        channels |= _split_columns(bone, values)
    for bone, name, value in rigify.switches(rig.obj) if rig.is_rigify else ():
        channels[f'{bone.path_from_id()}["{name}"]', 0] = np.full(len(clip), value)
    return channels


def _split_columns(owner: Any, values: dict[str, Array]) -> dict[Channel, Array]:
    paths = {owner.path_from_id(name): columns for name, columns in values.items()}
    return {
        (path, i): column for path, columns in paths.items() for i, column in enumerate(columns.T)
    }


def set_pose(rig: Rig, clip: Clip) -> None:
    """Put the bones into the clip's first pose, without keys."""
    if is_carried(rig.obj):
        world = in_metres([evaluated(rig.obj).matrix_world], rig.unit)
        clip = moved(clip[:1], rig.matrix @ np.linalg.pinv(world))
    for bone, name, value in rigify.switches(rig.obj) if rig.is_rigify else ():
        bone[name] = value
    for bone, rotations, locations, scale in _driven_poses(rig, clip[:1], False):
        bone.matrix_basis = Matrix.LocRotScale(locations[0], Quaternion(rotations[0]), (scale,) * 3)


def _driven_poses(rig: Rig, clip: Clip, is_edit: bool) -> list[BonePose]:
    _joints_by_name(rig, clip)
    posed = with_finger_pose(clip, rig.fingers) if rig.placed and not is_edit else clip
    poses = bone_poses(rig, with_controls_following(rig, posed, is_edit=is_edit))
    return driven_only(rig, clip, poses) if rig.placed else poses


def _joints_by_name(rig: Rig, clip: Clip) -> dict[str, int]:
    names = {name: joint for joint, name in enumerate(bone_names(clip.skeleton))}
    if missing := set(rig.skeleton.names) ^ set(names):
        raise MotionLoomError(
            f"{clip.name} and {rig.obj.name} differ in their bones, such as '{min(missing)}'. "
            "Use the armature that the motion was made for."
        )
    return names


def bone_poses(rig: Rig, clip: Clip, warn_of_misses: bool = True) -> list[BonePose]:
    """For every bone that can be keyed."""
    names = _joints_by_name(rig, clip)
    deltas, heads = world_pose(clip, [names[name] for name in rig.skeleton.names])
    to_armature = np.linalg.inv(rig.matrix)
    world_to_armature = quat.inverse(rotation_of(rig.matrix[:3, :3]))
    deltas = quat.enclose(world_to_armature, deltas.swapaxes(0, 1), rig.tilt)
    heads = (to_armature[:3, :3] @ heads.transpose(1, 2, 0) + to_armature[:3, 3:]).swapaxes(1, 2)
    if rig.is_rigify:
        controls = rigify.control_poses(rig.obj, rig.skeleton, deltas, heads)
        return [
            (rig.obj.pose.bones[name], rotations, 0 * heads[0] if shifts is None else shifts, 1.0)
            for name, (rotations, shifts) in controls.items()
        ]
    rotations, locations, scales = _bone_values(rig, deltas, heads)
    if warn_of_misses:
        _warn_of_connected_bones(rig, locations, clip)
    return list(zip(rig.bones, rotations, locations, scales, strict=True))


def _bone_values(rig: Rig, deltas: Array, heads: Array) -> tuple[Array, Array, Array]:
    """From rotations away from rest and heads, (bones, frames, n) in the armature's space."""
    bones, parents = [bone.bone for bone in rig.bones], np.array(rig.parents)
    scales = np.cbrt(np.array([bone.scale[:] for bone in rig.bones]).prod(axis=1))
    scales[np.abs(scales) < 1e-6] = 1
    inherited = np.r_[scales, 1.0]  # Each array's extra last row stands for "no parent".
    for joint, bone in sorted(enumerate(bones), key=lambda row: len(row[1].parent_recursive)):
        inherited[joint] *= (
            1 if bone.inherit_scale.startswith("NONE") else inherited[parents[joint]]
        )
    unparent, from_parent = quat.inverse(deltas[parents]), heads - heads[parents]
    unparent[parents < 0], from_parent[parents < 0] = quat.IDENTITY, heads[parents < 0]
    offsets = rig.heads - np.vstack([rig.heads, np.zeros(3)])[parents]
    shifts = quat.rotate(unparent, from_parent) / inherited[parents, None, None] - offsets[:, None]
    unparent[[not bone.use_inherit_rotation for bone in bones]] = quat.IDENTITY

    local = np.array([bone.use_local_location for bone in bones])[:, None]
    axes = np.where(local, rig.rest, np.vstack([rig.rest, quat.IDENTITY])[parents])
    rotations = quat.enclose(quat.inverse(rig.rest), quat.multiply(unparent, deltas), rig.rest)
    return rotations, shifts @ quat.to_matrix(axes), scales


def _warn_of_connected_bones(rig: Rig, locations: Array, clip: Clip) -> None:
    connected = np.array([bone.bone.use_connect for bone in rig.bones])
    errors = length(locations).max(axis=1) * connected * np.abs(rig.matrix[:3, :3]).max()
    if errors.max() > _VISIBLE_ERROR * body_map(clip.skeleton).size:
        warn(
            f"Bone '{rig.bones[errors.argmax()].name}' is connected, so it misses its place by "
            f"up to {errors.max() * 100:.1f} cm. Disconnect it to let it move."
        )
