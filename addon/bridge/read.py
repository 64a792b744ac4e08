"""From any action on any armature to a clip."""

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.formats.bvh_syntax import MAX_POSES
from ...core.jobs import Job
from ...core.motion import quaternions as quat
from ...core.motion.clip import Clip
from ...core.motion.kinematics import to_local
from ...core.motion.sampling import whole_rate
from .actions import curves_of, playing_alone, scene_fps, set_frame
from .fcurves import by_channel, keys_of, values_at
from .rig import Rig, rotation_of
from .rotation_modes import rotation_property, to_quaternions

SLOWEST_CAPTURE = 12.0  # Evenly spaced linear keys at this rate or more are captured frames.


def reading(context: Any, rig: Rig, action: Any) -> Job[Clip]:
    """The motion in the world as Blender plays it, constraints and drivers included."""
    curves = playing_curves(rig, action)
    frames, fps = sample_frames(action, curves, scene_fps(context.scene))
    if len(frames) * len(rig.bones) > MAX_POSES:
        raise MotionLoomError(
            f"Action '{action.name}' spans {len(frames)} frames, too many to read. Shorten it."
        )
    poses = _poses_from_curves(rig, curves, frames) if _curves_suffice(rig, curves) else None
    objects = rig.matrix[None]
    if poses is None:
        matrices, objects = yield from _evaluated_poses(context, rig, action, frames)
        poses = rotation_of(matrices[..., :3, :3]), matrices[..., :3, 3]
    return _clip_of(rig, poses, objects, fps, action.name)


def present_pose(context: Any, rig: Rig) -> Clip:
    """One frame: the rig as it stands now, whatever moves it."""
    matrices, world = _evaluated(context, rig)
    poses = rotation_of(matrices[None, :, :3, :3]), matrices[None, :, :3, 3]
    return _clip_of(rig, poses, world[None], scene_fps(context.scene), rig.obj.name)


def world_matrix_at(context: Any, rig: Rig, action: Any, frame: float) -> Array:
    """Where `action` puts the object."""
    with playing_alone(rig.obj, action, context.scene):
        set_frame(context.scene, frame)
        return _evaluated(context, rig)[1]


def _clip_of(rig: Rig, poses: tuple[Array, Array], objects: Array, fps: float, name: str) -> Clip:
    positions = poses[1] @ objects[:, :3, :3].swapaxes(1, 2)
    turns = quat.multiply(rotation_of(objects[:, None, :3, :3]), poses[0])
    turns = quat.multiply(turns, quat.inverse(quat.multiply(rig.tilt, rig.rest)))
    rotations, translations = to_local(rig.skeleton, turns, positions + objects[:, None, :3, 3])
    # Blender keeps single precision; a bone that never leaves its rest should say so exactly.
    strays = np.abs(translations - rig.skeleton.offsets).max(axis=(0, 2))
    resting = strays < 2e-6 * max(1.0, np.abs(positions).max() / 4)
    translations[:, resting] = rig.skeleton.offsets[resting]
    return Clip(rig.skeleton, quat.continuous(rotations), translations, fps, name)


def animates(rig: Rig, action: Any) -> bool:
    """Whether `action` has keys for some bone of the rig."""
    owners = tuple(bone.path_from_id() for bone in rig.obj.pose.bones)
    return any(curve.data_path.startswith(owners) for curve in curves_of(action, rig.obj))


def playing_curves(rig: Rig, action: Any) -> list[Any]:
    """The curves of `action` that have an effect on the rig."""
    curves = [
        curve
        for curve in curves_of(action, rig.obj)
        if not (curve.mute or curve.is_empty or (curve.group and curve.group.mute))
    ]
    on_bones = any(curve.data_path.startswith("pose.bones") for curve in curves)
    if not curves or (on_bones and not animates(rig, action)):
        raise MotionLoomError(
            f"Action '{action.name}' animates no bone of {rig.obj.name}. Pick one that does."
        )
    return curves


def action_frames(scene: Any, rig: Rig, action: Any) -> Array:
    """The action's frame for each frame of the clip that `reading` gives."""
    return sample_frames(action, playing_curves(rig, action), scene_fps(scene))[0]


def sample_frames(action: Any, curves: list[Any], fps: float) -> tuple[Array, float]:
    """The frames to read, and their rate: captured keys where they lie, or else each frame."""
    densest = max(curves, key=lambda curve: len(curve.keyframe_points))
    ends = np.array([curve.range() for curve in curves])
    start, end = action.frame_range if action.use_frame_range else (ends.min(), ends.max())
    keys = keys_of(densest)[:, 0].astype(float)
    step = 1.0
    if len(keys) > 2 and np.ptp(np.diff(keys)) < 0.02 + 1e-6 * abs(end):
        spacing = (keys[-1] - keys[0]) / (len(keys) - 1)
        linear = densest.keyframe_points[0].interpolation == "LINEAR"
        if 1e-3 < spacing < 1 or (linear and spacing <= fps / SLOWEST_CAPTURE):
            step = spacing
    return start + step * np.arange(int((end - start) / step + 0.01) + 1), whole_rate(fps / step)


def _curves_suffice(rig: Rig, curves: list[Any]) -> bool:
    """Whether the pose follows from the curves alone, without evaluating the scene."""
    obj = rig.obj
    if rig.is_rigify or obj.constraints or (obj.animation_data and obj.animation_data.drivers):
        return False
    return all(curve.data_path.startswith("pose.bones") for curve in curves) and all(
        not bone.constraints
        and bone.bone.use_inherit_rotation
        and bone.bone.use_local_location
        and bone.bone.inherit_scale == "FULL"
        for bone in rig.bones
    )


def _poses_from_curves(rig: Rig, curves: list[Any], frames: Array) -> tuple[Array, Array] | None:
    """Rotations and heads (frames, joints, n) in the armature's space; None if a bone is squashed.

    Channels without keys stay as posed.
    """
    by_path = by_channel(curves)

    def channel(bone: Any, name: str) -> Array:
        values, path = (
            np.tile(getattr(bone, name), (len(frames), 1)).copy("F"),
            bone.path_from_id(name),
        )
        for index in range(values.shape[1]):
            if (path, index) in by_path:
                values[:, index] = values_at(by_path[path, index], frames)
        return values

    poses: list[tuple[Array, Array, Array]] = []
    for joint, (bone, parent) in enumerate(zip(rig.bones, rig.skeleton.parents, strict=True)):
        scale, rest = channel(bone, "scale"), rig.rest_matrices[joint]
        if np.abs(scale - np.abs(scale[:, :1])).max() > 1e-5:
            return None
        if parent >= 0:
            rest = np.linalg.inv(rig.rest_matrices[parent]) @ rest
        own = to_quaternions(
            channel(bone, rotation_property(bone.rotation_mode)), bone.rotation_mode
        )
        turn, size = quat.multiply(quat.from_matrix(rest[:3, :3]), own), scale[:, :1]
        head = (rest[:3, :3] @ channel(bone, "location").T).T * (not bone.bone.use_connect) + rest[
            :3, 3
        ]
        if parent >= 0:
            above, origin, inherited = poses[parent]
            turn, head = quat.multiply(above, turn), origin + quat.rotate(above, head) * inherited
            size = size * inherited
        poses.append((turn, head, size))
    turns, heads = (
        np.array([pose[part].T for pose in poses]).transpose(2, 0, 1) for part in (0, 1)
    )
    return turns, heads


def _evaluated_poses(
    context: Any, rig: Rig, action: Any, frames: Array
) -> Job[tuple[Array, Array]]:
    """Pose matrices (frames, joints, 4, 4), and the object's world matrix in each frame."""
    obj, scene = rig.obj, context.scene
    poses = np.empty((len(frames), len(rig.bones), 4, 4))
    objects = np.empty((len(frames), 4, 4))
    with playing_alone(obj, action, scene):
        for index, frame in enumerate(frames.round(4).tolist()):
            set_frame(scene, frame)
            poses[index], objects[index] = _evaluated(context, rig)
            yield index / len(frames)
    return poses, objects


def _evaluated(context: Any, rig: Rig) -> tuple[Array, Array]:
    evaluated = rig.obj.evaluated_get(context.evaluated_depsgraph_get())
    every = np.empty((len(evaluated.pose.bones), 4, 4), np.float32)
    evaluated.pose.bones.foreach_get("matrix", every.ravel())
    return every[rig.order].swapaxes(1, 2).astype(float), np.array(evaluated.matrix_world, float)
