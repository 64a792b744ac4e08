"""From a clip to an action."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array, length
from ...core.errors import MotionLoomError, warn
from ...core.motion import Clip, body_map
from ...core.motion import quaternions as quat
from ...core.motion.kinematics import world_pose
from .actions import new_action
from .channels import from_quaternions, rotation_property
from .rig import Rig, bone_names, rotation_of

_LINEAR = 1  # BEZT_IPO_LIN


def bake(rig: Rig, clip: Clip, start: float = 1.0, step: float = 1.0) -> Any:
    """A new action that puts the rig's bones where the clip's joints are in the world.

    The clip's first frame is keyed at `start`, and each next one `step` frames later.
    """
    names = bone_names(clip.skeleton)
    if missing := set(rig.skeleton.names) ^ set(names):
        raise MotionLoomError(
            f"{clip.name} and {rig.obj.name} differ in their bones, such as '{min(missing)}'. "
            "Use the armature that the motion was made for."
        )
    joints = [names.index(name) for name in rig.skeleton.names]
    scales = np.cbrt(np.array([bone.scale for bone in rig.bones]).prod(axis=1))
    scales[np.abs(scales) < 1e-6] = 1
    rotations, locations = zip(*_bases(rig, *world_pose(clip, joints), scales), strict=True)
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


def _bases(rig: Rig, turns: Array, places: Array, scales: Array) -> Iterator[tuple[Array, Array]]:
    """Each bone's own rotations and locations, from the joints' world poses."""
    to_armature = np.linalg.inv(rig.matrix)
    unface = quat.inverse(rotation_of(rig.matrix[:3, :3]))
    poses: list[tuple[Array, Array, float]] = []
    for joint, parent in enumerate(rig.skeleton.parents):
        bone, rest = rig.bones[joint].bone, rig.rest[joint]
        turn = quat.enclose(unface, turns[:, joint], rig.tilt)
        place = (to_armature[:3, :3] @ places[:, joint].T + to_armature[:3, 3:]).T
        own, shift, axes, scale = turn, place - rig.heads[joint], quat.IDENTITY, scales[joint]
        if parent >= 0:
            undo, origin, inherited = poses[parent]
            apart = quat.rotate(undo, place - origin) / inherited
            shift, axes = apart - (rig.heads[joint] - rig.heads[parent]), rig.rest[parent]
            own = quat.multiply(undo, turn) if bone.use_inherit_rotation else turn
            scale *= 1 if bone.inherit_scale.startswith("NONE") else inherited
        poses.append((quat.inverse(turn), place, scale))
        axes = rest if bone.use_local_location else axes
        yield quat.enclose(quat.inverse(rest), own, rest), quat.rotate(quat.inverse(axes), shift)


def _warn_of_connected_bones(rig: Rig, locations: Sequence[Array], clip: Clip) -> None:
    pairs = zip(rig.bones, locations, strict=True)
    strays = np.array(
        [length(moves).max() if bone.bone.use_connect else 0 for bone, moves in pairs]
    )
    strays = strays * np.abs(rig.matrix[:3, :3]).max()
    if strays.max() > 0.005 * body_map(clip.skeleton).size:
        warn(
            f"Bone '{rig.bones[strays.argmax()].name}' is connected, so it misses its place by "
            f"up to {strays.max() * 100:.1f} cm. Disconnect it to let it move."
        )
