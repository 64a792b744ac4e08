"""From any action on any armature to a clip."""

from typing import Any

import numpy as np

from ...core.arrays import Array, sealed
from ...core.errors import MotionLoomError
from ...core.formats.bvh_syntax import MAX_POSES
from ...core.jobs import Job
from ...core.motion import quaternions as quat
from ...core.motion.clip import Clip
from ...core.motion.kinematics import to_local
from ...core.motion.sampling import whole_rate
from .actions import curves_of, playing_alone, scene_fps, set_frame
from .fcurves import SAME_FRAME, by_channel, keys_of, property_values
from .rig import Rig, rotation_of
from .rotation_modes import rotation_property, to_quaternions
from .scene.movers import is_carried
from .scene.placement import coming_back, revealed
from .scene.stack import sounding
from .scene.units import in_metres

SLOWEST_CAPTURE_FPS = 12.0  # Evenly spaced linear keys at this rate or more are captured frames.
_SPACING_JITTER_FRAMES = 0.02  # Keys whose gaps differ by less are evenly spaced.
_CLOSEST_KEYS_FRAMES = 1e-3
_SAME_ROTATION = 5e-3  # In each channel.
_FLOAT32_ERROR = 2e-6  # Metres, up to `_FLOAT32_REACH` metres from the origin; it grows from there.
_FLOAT32_REACH = 4
_UNIFORM_SCALE = 1e-5  # The most by which the axes of an unsquashed bone's scale differ.


def reading(context: Any, rig: Rig, action: Any) -> Job[Clip]:
    """The motion in the world as Blender plays it, constraints and drivers included."""
    frames, fps = sample_frames(action, playing_curves(rig, action), scene_fps(context.scene))
    return (yield from reading_frames(context, rig, action, frames, fps))[0]


def reading_frames(
    context: Any, rig: Rig, action: Any, frames: Array, fps: float
) -> Job[tuple[Clip, Array]]:
    """These frames of the action, and the object's world matrices (frames or 1, 4, 4)."""
    curves = playing_curves(rig, action)
    check_length(rig, frames, action.name)
    poses = _poses_from_curves(rig, curves, frames) if curves_suffice(rig, curves) else None
    worlds = rig.matrix[None]
    if poses is None:
        with playing_alone(rig.obj, action, context.scene):
            poses, worlds = yield from _evaluated_poses(context, rig, frames)
    return clip_of(rig, poses, worlds, fps, action.name), worlds


def reading_scene(context: Any, rig: Rig, frames: Array, fps: float, name: str) -> Job[Clip]:
    """What the scene shows of the rig on these frames, whatever moves it."""
    check_length(rig, frames, name)
    position, rig.obj.data.pose_position = rig.obj.data.pose_position, "POSE"
    try:
        with revealed(rig.obj), coming_back(rig.obj, context.scene):
            poses, worlds = yield from _evaluated_poses(context, rig, frames)
    finally:
        rig.obj.data.pose_position = position
    return clip_of(rig, poses, worlds, fps, name)


def check_length(rig: Rig, frames: Array, name: str) -> None:
    if len(frames) * len(rig.bones) > MAX_POSES:
        raise MotionLoomError(
            f"Action '{name}' spans {len(frames)} frames, too many to read. Shorten it."
        )


def current_pose(context: Any, rig: Rig) -> Clip:
    """One frame: the rig as it stands now, whatever moves it."""
    with revealed(rig.obj):
        matrices, world = evaluated_pose(context, rig)
    poses = rotation_of(matrices[None, :, :3, :3]), matrices[None, :, :3, 3]
    return clip_of(rig, poses, world[None], scene_fps(context.scene), rig.obj.name)


def world_matrix_at(context: Any, rig: Rig, action: Any, frame: float) -> Array:
    """Where `action` puts the object."""
    with playing_alone(rig.obj, action, context.scene):
        set_frame(context.scene, frame)
        return evaluated_pose(context, rig)[1]


def clip_of(rig: Rig, poses: tuple[Array, Array], worlds: Array, fps: float, name: str) -> Clip:
    positions = poses[1] @ worlds[:, :3, :3].swapaxes(1, 2)
    world_rotations = quat.multiply(rotation_of(worlds[:, None, :3, :3]), poses[0])
    world_rotations = quat.multiply(
        world_rotations, quat.inverse(quat.multiply(rig.tilt, rig.rest))
    )
    rotations, translations = to_local(
        rig.skeleton, world_rotations, positions + worlds[:, None, :3, 3]
    )
    # Blender keeps single precision; a bone that never leaves its rest should say so exactly.
    drifts = np.abs(translations - rig.skeleton.offsets).max(axis=(0, 2))
    resting = drifts < _FLOAT32_ERROR * max(1.0, np.abs(positions).max() / _FLOAT32_REACH)
    translations[:, resting] = rig.skeleton.offsets[resting]
    return Clip(rig.skeleton, sealed(quat.continuous(rotations)), sealed(translations), fps, name)


def animates(rig: Rig, action: Any) -> bool:
    """Whether `action` has keys for some bone of the rig."""
    owners = tuple(bone.path_from_id() for bone in rig.obj.pose.bones)
    return any(curve.data_path.startswith(owners) for curve in curves_of(action, rig.obj))


def playing_curves(rig: Rig, action: Any) -> list[Any]:
    """The curves of `action` that have an effect on the rig."""
    curves = sounding(curves_of(action, rig.obj))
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
    if len(keys) > 2 and np.ptp(np.diff(keys)) < _SPACING_JITTER_FRAMES + 1e-6 * abs(end):
        spacing = (keys[-1] - keys[0]) / (len(keys) - 1)
        linear = densest.keyframe_points[0].interpolation == "LINEAR"
        if _CLOSEST_KEYS_FRAMES < spacing < 1 or (linear and spacing <= fps / SLOWEST_CAPTURE_FPS):
            step = spacing
    steps, rate = (end - start) / step, whole_rate(fps / step)
    if steps > 1 and abs(steps - round(steps)) > SAME_FRAME and _turns_back(curves, start, end):
        # Cut at its last whole frame it would be open, so a loop gains or loses part of one.
        return np.linspace(start, end, round(steps) + 1), rate
    return start + step * np.arange(int(steps + SAME_FRAME) + 1), rate


def _turns_back(curves: list[Any], start: float, end: float) -> bool:
    """Whether every bone ends turned as it starts. A quaternion may have changed its sign."""
    return all(
        abs(abs(curve.evaluate(end)) - abs(curve.evaluate(start))) < _SAME_ROTATION
        for curve in curves
        if "].rotation_" in curve.data_path
    )


def curves_suffice(rig: Rig, curves: list[Any]) -> bool:
    """Whether the pose follows from the curves alone, without evaluating the scene."""
    obj = rig.obj
    if rig.is_rigify or is_carried(obj) or (obj.animation_data and obj.animation_data.drivers):
        return False
    if rig.parents != rig.skeleton.parents:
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
    keyed = by_channel(curves)

    def channel(bone: Any, name: str) -> Array:
        return property_values(bone, name, keyed, frames)

    above = np.concatenate([rig.rest_matrices, np.eye(4)[None]])[list(rig.skeleton.parents)]
    rests = np.linalg.inv(above) @ rig.rest_matrices
    rest_rotations = quat.from_matrix(rests[:, :3, :3])
    poses: list[tuple[Array, Array, Array]] = []
    for joint, (bone, parent) in enumerate(zip(rig.bones, rig.skeleton.parents, strict=True)):
        scale, rest = channel(bone, "scale"), rests[joint]
        if np.abs(scale - np.abs(scale[:, :1])).max() > _UNIFORM_SCALE:
            return None
        mode = bone.rotation_mode
        local = to_quaternions(channel(bone, rotation_property(mode)), mode)
        rotation, size = quat.multiply(rest_rotations[joint], local), scale[:, :1]
        shift = (rest[:3, :3] @ channel(bone, "location").T).T
        head = shift * (not bone.bone.use_connect) + rest[:3, 3]
        if parent >= 0:
            parent_rotation, parent_head, parent_size = poses[parent]
            rotation = quat.multiply(parent_rotation, rotation)
            head = parent_head + quat.rotate(parent_rotation, head) * parent_size
            size = size * parent_size
        poses.append((rotation, head, size))
    rotations, heads = (
        np.array([pose[part].T for pose in poses]).transpose(2, 0, 1) for part in (0, 1)
    )
    return rotations, heads


def _evaluated_poses(
    context: Any, rig: Rig, frames: Array
) -> Job[tuple[tuple[Array, Array], Array]]:
    """Rotations and heads in the armature's space, and the object's world matrix in each frame."""
    poses = np.empty((len(frames), len(rig.bones), 4, 4))
    worlds = np.empty((len(frames), 4, 4))
    for index, frame in enumerate(frames.round(4).tolist()):
        set_frame(context.scene, frame)
        poses[index], worlds[index] = evaluated_pose(context, rig)
        yield index / len(frames)
    return (rotation_of(poses[..., :3, :3]), poses[..., :3, 3]), worlds


def evaluated_pose(context: Any, rig: Rig) -> tuple[Array, Array]:
    evaluated = rig.obj.evaluated_get(context.evaluated_depsgraph_get())
    matrices = np.empty((len(evaluated.pose.bones), 4, 4), np.float32)
    evaluated.pose.bones.foreach_get("matrix", matrices.ravel())
    world = in_metres(evaluated.matrix_world, rig.unit)
    return matrices[rig.order].swapaxes(1, 2).astype(float), world
