"""An armature's rest pose as a skeleton, and an armature made from a skeleton."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, length, unit
from ...core.body.body_map import MIRRORED, PARTS, body_map
from ...core.body.body_plan import PLAN, PLANS
from ...core.body.bone_names import unique_names
from ...core.body.rigs.fingers import RELAXED
from ...core.body.rigs.loose_limbs import with_limbs_attached
from ...core.body.rigs.standing import is_lifted, rest_level, with_level_toes
from ...core.errors import MotionLoomError
from ...core.formats import with_body_map
from ...core.formats.space import UP_AXES
from ...core.motion import quaternions as quat
from ...core.motion.clip import Clip
from ...core.motion.skeleton import Skeleton
from . import rigify
from .actions import curves_of, home_matrix, shown_action
from .fcurves import by_channel, property_values
from .scene.overrides import is_local
from .scene.units import LAYOUT, TO_SCALE, in_metres, scene_unit, unit_of

NAME_BYTES = 63  # Blender cuts longer bone names.
FULL_NAME = "motionloom_name"  # On such a bone.
_NO_TIP = "motionloom_no_tip"
_SELECTS_POSE_BONES = bpy.app.version >= (5, 0)
_LIFT_SAMPLES = 9
_SHEAR_TOLERANCE = 1e-4  # The cosine between two axes.
# Leg lengths. A bone that would be too short gets one of the other two lengths.
_SHORTEST_BONE, _HEAD_BONE, _STUB_BONE = 1e-3, 0.2, 0.05


class Rig:
    """How the bones of an armature object relate to the joints of a clip.

    A joint's world rotation is `facing * pose * rest^-1 * tilt^-1`: the bone's rotation from its
    rest, so that rolls and bone directions drop out. `tilt` stands the rest pose upright as the
    object does, which leaves the skeleton the same wherever the object is and however it faces.
    With `placed` off the object's transform is ignored, with `mapped` off the user's body map.
    """

    def __init__(self, obj: Any, placed: bool = True, mapped: bool = True) -> None:
        if not obj.data.bones:
            raise MotionLoomError(f"{obj.name} has no bones. Pick an armature that has.")
        self.obj, self.placed = obj, placed
        self.fingers = obj.motionloom.fingers if hasattr(obj, "motionloom") else RELAXED
        """The pose of fingers that a new motion does not move."""
        self.is_rigify = rigify.is_rigify(obj)
        self.unit = unit_of(obj)
        """The metres in one of the scene's units."""
        self.matrix = in_metres(home_matrix(obj) if placed else np.eye(4), self.unit)
        """From the armature's space into the world, in metres."""
        if abs(np.linalg.det(self.matrix)) < 1e-18:
            raise MotionLoomError(f"{obj.name} is scaled to nothing. Give it a scale above 0.")

        rotation = _nearest_rotation(self.matrix[:3, :3])
        axis = int(np.abs(rotation[2]).argmax())
        tilt = UP_AXES["-" * int(rotation[2, axis] < 0) + "XYZ"[axis]]
        if np.linalg.det(rotation) < 0:
            tilt = np.diag([-1.0, 1, 1]) @ tilt
        self.tilt = rotation_of(tilt)
        facing = rotation @ tilt.T
        self.place = np.r_[self.matrix[:2, 3], np.arctan2(facing[1, 0], facing[0, 0])]
        """Where the object stands on the ground, and how far it is turned."""
        self.linear = tilt @ rotation.T @ self.matrix[:3, :3]
        """From the armature's axes and scale to the skeleton's."""
        tree = rigify.body_tree(obj) if self.is_rigify else _whole_tree(obj)
        skeleton = _skeleton(obj, tree, self.linear)
        if mapped and (parts := chosen_parts(obj)):
            try:
                skeleton = with_body_map(skeleton, parts, f"The body map of {obj.name}")
            except MotionLoomError:
                obj.motionloom.show_map = True
                raise
        is_character = placed and not skeleton.layout
        self.skeleton = with_level_toes(with_limbs_attached(skeleton)) if is_character else skeleton

        names = self.skeleton.names
        index = {name: joint for joint, name in enumerate(names)}
        self.parents = tuple(index.get(tree[name], -1) for name in names)
        """The bones' own. The skeleton hangs a foot from its shin even where the rig does not."""
        self.bones = [obj.pose.bones[name] for name in names]
        self.order = [obj.pose.bones.find(name) for name in names]
        self.rest_matrices = np.array([bone.bone.matrix_local for bone in self.bones], float)
        self.rest = quat.from_matrix(self.rest_matrices[:, :3, :3])
        self.heads = self.rest_matrices[:, :3, 3]

        level = self._sole_level() if is_character else 0.0
        self.floor = float(self.matrix[2, 3]) + level
        """The height in the world on which the character stands. The skeleton stands on zero."""
        if level:
            offsets = self.skeleton.offsets.copy()
            offsets[list(self.skeleton.roots), 2] -= level
            self.skeleton = replace(self.skeleton, offsets=offsets)

    def _sole_level(self) -> float:
        """How far above the object's origin the feet stand."""
        level = rest_level(self.skeleton)
        if not level:
            return 0.0
        if is_lifted(level, self._keyed_lifts()):
            return 0.0
        return rest_level(self.skeleton, self._lowest_vertex())

    def _keyed_lifts(self) -> Array:
        """How far its first take, or else what it plays, raises the hips on a few frames."""
        takes = self.obj.motionloom.takes if hasattr(self.obj, "motionloom") else ()
        actions = [take.action for take in takes if take.action and not take.rig]
        if (action := actions[0] if actions else shown_action(self.obj)) is None:
            return np.zeros(1)
        curves = by_channel(c for c in curves_of(action, self.obj) if not c.is_empty)
        first, last = action.frame_range
        frames, lifts = np.linspace(first, last, _LIFT_SAMPLES), np.zeros(_LIFT_SAMPLES)
        for joint in self.skeleton.lineage(body_map(self.skeleton).hips):
            up = (self.linear @ self.rest_matrices[joint, :3, :3])[2]
            lifts += property_values(self.bones[joint], "location", curves, frames) @ up
        return lifts

    def _lowest_vertex(self) -> float:
        lowest, to_armature = np.inf, self.obj.matrix_world.inverted_safe()
        for obj in bpy.data.objects:
            if obj.type == "MESH" and obj.find_armature() == self.obj and not obj.hide_render:
                points = np.empty((len(obj.data.vertices), 3), np.float32)
                obj.data.vertices.foreach_get("co", points.ravel())
                up = self.linear[2] @ np.array(to_armature @ obj.matrix_world)[:3]
                lowest = (points @ up[:3] + up[3]).min(initial=lowest)
        return float(lowest)

    @property
    def rest_facing(self) -> Array:
        """The quarter turns, as a move, by which a character's rest pose faces away from -Y."""
        legs = body_map(self.skeleton).legs
        if legs is None or self.skeleton.layout:  # A capture's rest pose says nothing about it.
            return np.zeros(3)
        x, y, _ = self.skeleton.rest[legs[0].upper] - self.skeleton.rest[legs[1].upper]
        return np.array([0, 0, np.round(np.arctan2(y, x) / (np.pi / 2)) * np.pi / 2])


def chosen_parts(obj: Any) -> dict[str, str]:
    """The bones and plan that the user set in the body map. From pip, nothing is registered."""
    body = obj.motionloom.body if hasattr(obj, "motionloom") else None
    parts = {part: getattr(body, part) for part in PARTS if getattr(body, part, "")}
    return parts | {PLAN: body.plan} if body and body.plan in PLANS else parts


def selected_bones(rig: Rig) -> list[str]:
    """Those of the rig's joints."""
    names = [bone.name for bone in rig.bones if (bone if _SELECTS_POSE_BONES else bone.bone).select]
    if not names:
        noun = "ORG bone" if rig.is_rigify else "bone"
        raise MotionLoomError(
            f"No {noun} of {rig.obj.name} is selected. Select some in Pose Mode, or use all."
        )
    return names


def active_bone(obj: Any) -> str:
    """Its name, if it is selected in Pose Mode."""
    bone = obj.data.bones.active if obj.mode == "POSE" else None
    selected = bone and (obj.pose.bones[bone.name] if _SELECTS_POSE_BONES else bone).select
    return bone.name if bone and selected else ""


def _whole_tree(obj: Any) -> dict[str, str]:
    """Each bone with its parent, depth first."""
    tree, pending = {}, [bone for bone in obj.data.bones if bone.parent is None][::-1]
    while pending:
        bone = pending.pop()
        tree[bone.name] = bone.parent.name if bone.parent else ""
        pending += reversed(bone.children)
    return tree


def _nearest_rotation(matrices: Array) -> Array:
    """Without scale and shear, but still a reflection if it was one."""
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def rotation_of(matrices: Array) -> Array:
    """Quaternions of (..., 3, 3) matrices that may be scaled, sheared or reflected."""
    columns = unit(np.swapaxes(matrices, -1, -2))
    rotations = np.swapaxes(columns, -1, -2)
    if np.abs(columns @ rotations - np.eye(3)).max() > _SHEAR_TOLERANCE:
        rotations = _nearest_rotation(matrices)
    determinants = (np.cross(rotations[..., 0], rotations[..., 1]) * rotations[..., 2]).sum(axis=-1)
    return quat.from_matrix(rotations * np.sign(determinants)[..., None, None])


def _skeleton(obj: Any, tree: dict[str, str], linear: Array) -> Skeleton:
    bones, index = [obj.data.bones[name] for name in tree], {name: i for i, name in enumerate(tree)}
    parents = [index.get(parent, -1) for parent in tree.values()]
    heads = np.array([bone.head_local for bone in bones], float)
    tips = np.array([bone.tail_local for bone in bones], float) - heads
    tips[[joint in parents or _NO_TIP in bone for joint, bone in enumerate(bones)]] = 0
    offsets = heads - np.vstack([heads, np.zeros(3)])[parents]
    layout = obj.data.get(LAYOUT, "")
    parts = (MIRRORED,) if np.linalg.det(linear) < 0 else ()
    offsets, tips = offsets @ linear.T, tips @ linear.T
    return Skeleton(tuple(index), tuple(parents), offsets, tips, layout, parts)


@lru_cache(maxsize=32)
def bone_names(skeleton: Skeleton) -> tuple[str, ...]:
    return unique_names(skeleton.names, NAME_BYTES)


def with_full_names(clip: Clip, obj: Any) -> Clip:
    """A clip that was read from `obj`, with the names that Blender cut short, for another file."""
    names = tuple(obj.data.bones[name].get(FULL_NAME, name) for name in clip.skeleton.names)
    if names == clip.skeleton.names or len(set(names)) < len(names):
        return clip
    return replace(clip, skeleton=replace(clip.skeleton, names=names))


def create_armature(context: Any, skeleton: Skeleton, name: str) -> Any:
    """A new armature object in the active collection, selected and active."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    obj = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    obj.show_in_front = True
    obj.data[LAYOUT], obj.data[TO_SCALE], metres = skeleton.layout, True, scene_unit()
    layer = context.view_layer.active_layer_collection
    usable = layer.is_visible and is_local(layer.collection)
    (layer.collection if usable else context.scene.collection).objects.link(obj)
    for other in context.view_layer.objects:
        if other is not None:
            other.select_set(False)
    context.view_layer.update()  # Until then the layer does not list the new object.
    obj.select_set(True)
    context.view_layer.objects.active = obj

    bpy.ops.object.mode_set(mode="EDIT")
    bones = [obj.data.edit_bones.new(bone_name) for bone_name in bone_names(skeleton)]
    for joint, (bone, direction) in enumerate(zip(bones, _directions(skeleton), strict=True)):
        bone.head, bone.tail = (
            skeleton.rest[joint] / metres,
            (skeleton.rest[joint] + direction) / metres,
        )
        # Never connected: a connected bone cannot take the position channels of a file.
        bone.parent = bones[skeleton.parents[joint]] if skeleton.parents[joint] >= 0 else None
        if not skeleton.children[joint] and not np.array_equal(direction, skeleton.tips[joint]):
            bone[_NO_TIP] = True
        if len(skeleton.names[joint].encode()) > NAME_BYTES:
            bone[FULL_NAME] = skeleton.names[joint]
    bpy.ops.object.mode_set(mode="OBJECT")
    return obj


def _directions(skeleton: Skeleton) -> Array:
    """(joints, 3): from each bone's head to its tail."""
    body = body_map(skeleton)
    directions = skeleton.tips.copy()
    for joint, children in enumerate(skeleton.children):
        branches = [child for child in children if child not in skeleton.stem]
        onward = [child for child in branches if child in (*body.spine, body.head, *body.toes)]
        if branches:
            directions[joint] = skeleton.offsets[onward or branches].mean(axis=0)
        if length(directions[joint]) < _SHORTEST_BONE * body.size:
            parent = skeleton.parents[joint]
            along = unit(directions[parent]) if parent >= 0 else np.array([0.0, 0.0, 1.0])
            directions[joint] = (
                along * body.size * (_HEAD_BONE if joint == body.head else _STUB_BONE)
            )
    return directions
