"""A plain copy of the character, alone in a scene of its own, for Blender's exporters to read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Array
from ....core.errors import warn
from ..files.long_names import long_names
from ..scene.placement import evaluated, revealed
from .character import Character, is_skinned

_ROOT_LENGTH = 0.2  # Metres.
# Metres. Blender's FBX importer connects a bone that lies on its parent's axis, and so ignores its
# location keys.
_OFF_AXIS = 1e-5


class StandIn(NamedTuple):
    obj: Any
    names: dict[str, str]
    """What the file calls the objects and bones that Blender could not give their own names."""
    made: list[Any]
    """All that is removed afterwards."""


def unmirroring(matrix: Array) -> Array:
    """The flip that an armature and its bones get, since readers misread a mirrored one."""
    return np.diag([np.sign(np.linalg.det(matrix)), 1, 1, 1])


@contextmanager
def stand_in_for(source: Any, character: Character, matrix: Array) -> Iterator[StandIn]:
    """Inside, its scene is the context's. Nothing of `source` is changed."""
    flip = Matrix(unmirroring(matrix).tolist())
    places = {part: flip @ _place(part, source, bone) for part, bone in character.meshes.items()}
    render, scene = bpy.context.scene.render, bpy.data.scenes.new(source.name)
    made = [scene, bones := bpy.data.armatures.new(source.data.name)]
    try:
        scene.render.fps, scene.render.fps_base = render.fps, render.fps_base
        made.append(obj := bpy.data.objects.new(source.name, bones))
        obj.matrix_basis, layer = Matrix(matrix.tolist()) @ flip, scene.view_layers[0]
        scene.collection.objects.link(obj)
        layer.update()
        layer.objects.active = obj
        with _showing(scene, obj):
            _copy_bones(source, obj, character, flip)
            names = long_names([source]) | {obj.name: source.name}
            for part, bone in character.meshes.items():
                copy = _copy_mesh(part, source, obj, bone, made)
                copy.matrix_basis, names[copy.name] = places[part], part.name
                scene.collection.objects.link(copy)
            layer.update()
            yield StandIn(obj, names, made)
    finally:
        bpy.data.batch_remove(made)


@contextmanager
def _showing(scene: Any, obj: Any) -> Iterator[None]:
    """The glTF exporter sets the window's scene, so an override alone would not be undone."""
    window = bpy.context.window or bpy.context.window_manager.windows[0]
    before, layer = window.scene, window.view_layer
    window.scene = scene
    try:
        shown = {"scene": scene, "view_layer": scene.view_layers[0], "window": window}
        with bpy.context.temp_override(**shown, object=obj, active_object=obj):
            yield
    finally:
        window.scene, window.view_layer = before, layer


def _place(part: Any, source: Any, bone: str) -> Any:
    """As seen from the bone that holds it, or else from the armature."""
    with revealed(source), revealed(part):
        armature = evaluated(source)
        holder = armature.matrix_world @ (armature.pose.bones[bone].matrix if bone else Matrix())
        return holder.inverted_safe() @ evaluated(part).matrix_world


def _copy_bones(source: Any, obj: Any, character: Character, flip: Any) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        for name, parent in character.parents.items():
            bone, original = obj.data.edit_bones.new(name), source.data.bones.get(name)
            bone.tail = (
                0,
                original.length if original else _ROOT_LENGTH / obj.matrix_basis.median_scale,
                0,
            )
            if original:
                bone.matrix, bone.use_deform = (
                    flip @ original.matrix_local @ flip,
                    original.use_deform,
                )
            bone.parent = obj.data.edit_bones.get(parent) if parent else None
            if bone.parent and original and not original.use_connect:
                aside = _OFF_AXIS * len(bone.parent_recursive) / obj.matrix_basis.median_scale
                bone.translate(bone.parent.x_axis * aside)
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")


def _copy_mesh(part: Any, source: Any, obj: Any, bone: str, made: list[Any]) -> Any:
    made.append(copy := part.copy())
    copy.animation_data_clear()
    copy.constraints.clear()
    copy.hide_viewport = False
    copy.delta_location, copy.delta_scale = (0, 0, 0), (1, 1, 1)
    copy.delta_rotation_euler, copy.delta_rotation_quaternion = (0, 0, 0), (1, 0, 0, 0)
    if (keys := part.data.shape_keys) and keys.animation_data:
        if keys.animation_data.action:
            warn(f"The shape keys of {part.name} are exported, but not their animation.")
        made.append(part.data.copy())
        copy.data = made[-1]
        copy.data.shape_keys.animation_data_clear()
    deformers = [one for one in copy.modifiers if one.type == "ARMATURE" and one.object == source]
    if is_skinned(part, source):
        for modifier in deformers or [copy.modifiers.new("Armature", "ARMATURE")]:
            modifier.object = obj
    copy.parent, copy.parent_type, copy.parent_bone = obj, "BONE" if bone else "OBJECT", bone
    to_head = -obj.data.bones[bone].length if bone else 0
    copy.matrix_parent_inverse = Matrix.Translation((0, to_head, 0))
    return copy
