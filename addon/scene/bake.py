"""From a clip to an action."""

from typing import Any

import numpy as np
from mathutils import Matrix, Quaternion

from ...core.arrays import Array, length
from ...core.errors import MotionLoomError, warn
from ...core.motion import Clip, body_map
from ...core.motion import quaternions as quat
from ...core.motion.kinematics import world_pose
from .actions import curves_of, new_action
from .channels import from_quaternions, rotation_property
from .rig import Rig, bone_names, rotation_of

_LINEAR = 1  # BEZT_IPO_LIN


def bake(rig: Rig, clip: Clip, start: float = 1.0, step: float = 1.0) -> Any:
    """A new action that puts the rig's bones where the clip's joints are in the world.

    The clip's first frame is keyed at `start`, and each next one `step` frames later.
    """
    rotations, locations, scales = bone_values(rig, clip)
    _warn_of_connected_bones(rig, locations, clip)

    action, channels = new_action(clip.name, rig.obj)
    keys = np.empty((len(clip), 2), np.float32)
    keys[:, 0] = start + step * np.arange(len(clip))
    for joint, bone in enumerate(rig.bones):
        mode = bone.rotation_mode
        # Even a bone at rest is keyed, or it would keep the pose of the action played before.
        values = {} if bone.bone.use_connect else {"location": locations[joint]}
        values[rotation_property(mode)] = from_quaternions(rotations[joint], mode)
        if tuple(bone.scale) != (1, 1, 1):
            values["scale"] = np.full((len(clip), 3), scales[joint])
        group = channels.groups.new(bone.name)
        for name, columns in values.items():
            for index, column in enumerate(columns.T):
                curve = channels.fcurves.new(bone.path_from_id(name), index=index)
                curve.group = group
                keys[:, 1] = column
                _fill(curve, keys if np.ptp(column) > 1e-7 else keys[:: max(1, len(keys) - 1)])
    return action


def _fill(curve: Any, keys: Array) -> None:
    points = curve.keyframe_points
    points.add(len(keys))
    points.foreach_set("co", keys.ravel())
    points.foreach_set("interpolation", np.full(len(keys), _LINEAR, np.int32))
    curve.update()


def pose(rig: Rig, clip: Clip) -> None:
    """Put the bones into the clip's first pose, without keys."""
    rotations, locations, scales = bone_values(rig, clip[:1])
    values = zip(rig.bones, rotations[:, 0].tolist(), locations[:, 0].tolist(), scales, strict=True)
    for bone, rotation, location, scale in values:
        bone.matrix_basis = Matrix.LocRotScale(location, Quaternion(rotation), (scale,) * 3)


def bone_values(rig: Rig, clip: Clip) -> tuple[Array, Array, Array]:
    """Each bone's own rotations (bones, frames, 4), locations and uniform scale."""
    names = {name: joint for joint, name in enumerate(bone_names(clip.skeleton))}
    if missing := set(rig.skeleton.names) ^ set(names):
        raise MotionLoomError(
            f"{clip.name} and {rig.obj.name} differ in their bones, such as '{min(missing)}'. "
            "Use the armature that the motion was made for."
        )
    turns, places = world_pose(clip, [names[name] for name in rig.skeleton.names])
    to_armature = np.linalg.inv(rig.matrix)
    turns = quat.enclose(
        quat.inverse(rotation_of(rig.matrix[:3, :3])), turns.swapaxes(0, 1), rig.tilt
    )
    places = (to_armature[:3, :3] @ places.transpose(1, 2, 0) + to_armature[:3, 3:]).swapaxes(1, 2)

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


def repeat_forever(action: Any, obj: Any) -> None:
    """Make a loop go on past its last key, each time from where it ended."""
    for curve in curves_of(action, obj):
        cycles = curve.modifiers.new("CYCLES")
        if curve.data_path.endswith("location"):
            cycles.mode_before = cycles.mode_after = "REPEAT_OFFSET"
