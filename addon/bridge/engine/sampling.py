"""A result as the scene plays it: every bone's matrix in the world, on every frame."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.jobs import Job
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ..actions import playing_alone, rest_bones_left_posed, scene_fps, set_frame, shown_action
from ..fcurves import SAME_FRAME, by_channel, property_values
from ..played import playing_of
from ..read import check_length, clip_of, curves_suffice, playing_curves, sample_frames
from ..rig import Rig, rotation_of
from ..rotation_modes import rotation_property, to_quaternions
from ..scene.placement import coming_back, evaluated, revealed
from ..scene.units import in_metres


class Sampled(NamedTuple):
    name: str
    frames: Array
    poses: Array
    """(frames, pose bones, 4, 4), in the armature's space."""
    worlds: Array
    """(frames or 1, 4, 4) of the armature, in metres."""

    def clip(self, rig: Rig, fps: float) -> Clip:
        poses = self.poses[:, rig.order]
        turns = rotation_of(poses[..., :3, :3])
        return clip_of(rig, (turns, poses[..., :3, 3]), self.worlds, fps, self.name)


def sampling(context: Any, rig: Rig, action: Any) -> Job[Sampled]:
    """The action that is shown comes with the styles, fixes and layers that play over it."""
    obj, scene, curves = rig.obj, context.scene, playing_curves(rig, action)
    playing = playing_of(scene, rig) if action == shown_action(obj) else None
    if playing and not playing.is_pure:
        frames = _each_frame(*playing.frames[[0, -1]])
        check_length(rig, frames, action.name)
        position, obj.data.pose_position = obj.data.pose_position, "POSE"
        try:
            with revealed(obj), coming_back(obj, scene):
                return (yield from _evaluating(scene, rig, frames, action.name))
        finally:
            obj.data.pose_position = position
    frames = _each_frame(*sample_frames(action, curves, scene_fps(scene))[0][[0, -1]])
    check_length(rig, frames, action.name)
    with coming_back(obj, scene):
        rest_bones_left_posed(obj, action)
        if curves_suffice(rig, curves):
            poses = _from_curves(obj, curves, frames)
            return Sampled(action.name, frames, poses, rig.matrix[None])
        with playing_alone(obj, action, scene):
            return (yield from _evaluating(scene, rig, frames, action.name))


def _each_frame(first: float, last: float) -> Array:
    """With the end too if it lies between two frames, so that a loop stays closed."""
    return np.r_[np.arange(first, last - SAME_FRAME), last]


def _evaluating(scene: Any, rig: Rig, frames: Array, name: str) -> Job[Sampled]:
    poses = np.empty((len(frames), len(rig.obj.pose.bones), 4, 4), np.float32)
    worlds = np.empty((len(frames), 4, 4))
    for index, frame in enumerate(frames.round(4).tolist()):
        set_frame(scene, frame)
        played = evaluated(rig.obj)
        played.pose.bones.foreach_get("matrix", poses[index].ravel())
        worlds[index] = in_metres(played.matrix_world, rig.unit)
        yield index / len(frames)
    return Sampled(name, frames, poses.swapaxes(2, 3), worlds)


def _from_curves(obj: Any, curves: list[Any], frames: Array) -> Array:
    keyed, bones = by_channel(curves), obj.pose.bones
    poses = np.empty((len(frames), len(bones), 4, 4), np.float32)
    for bone in sorted(bones, key=lambda bone: len(bone.parent_recursive)):
        mode, rest = bone.rotation_mode, np.array(bone.bone.matrix_local)
        turns = to_quaternions(property_values(bone, rotation_property(mode), keyed, frames), mode)
        shifts = property_values(bone, "location", keyed, frames) * (not bone.bone.use_connect)
        basis = matrices_of(shifts, turns, property_values(bone, "scale", keyed, frames))
        if bone.parent:
            from_parent = np.linalg.inv(bone.parent.bone.matrix_local) @ rest
            rest = poses[:, bones.find(bone.parent.name)] @ from_parent
        poses[:, bones.find(bone.name)] = rest @ basis
    return poses


def matrices_of(locations: Array, rotations: Array, scales: Array) -> Array:
    matrices = np.tile(np.eye(4), (len(locations), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = quat.to_matrix(rotations) * scales[:, None], locations
    return matrices


def parts_of(matrices: Array) -> tuple[Array, Array, Array]:
    """Locations, rotations and scales. Shear is lost, as no engine's bones have any."""
    rotations = quat.continuous(rotation_of(matrices[:, :3, :3] + 1e-9 * np.eye(3)))
    scales = (quat.to_matrix(rotations) * matrices[:, :3, :3]).sum(axis=1)
    return matrices[:, :3, 3], rotations, scales
