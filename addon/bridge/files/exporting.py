"""Blender's exporters, with the settings and mends that keep rate, names and textures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ....core.errors import MotionLoomError
from ....core.formats.gltf import Gltf
from ..actions import active_action
from ..nla import add_strip, clear_tracks
from ..quiet import cause_of
from ..read import animates
from ..rig import Rig
from ..scene.movers import is_carried, is_placing
from ..scene.placement import standing_matrix
from ..scene.units import scene_unit
from .gltf_nodes import nodes_of
from .long_names import long_names, rename_in_fbx


@contextmanager
def exporting(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, AttributeError) as error:
        raise MotionLoomError(
            f"{path}: Blender could not write it ({cause_of(error)}). "
            "Check the folder, and that the format's add-on is enabled."
        ) from None


def ready_for_export(obj: Any, detach: bool) -> None:
    """Exporters drop what is hidden, and follow Time Stretching. The open file is spoilt by this.

    To `detach` it frees it from what carries it, which an exporter may not play alike.
    """
    scene = bpy.context.scene
    scene.render.frame_map_old = scene.render.frame_map_new = 100
    if not obj.visible_get():
        for part in (obj, *obj.children_recursive):
            part.hide_viewport = False
            if part not in scene.collection.objects.values():
                scene.collection.objects.link(part)
    if detach and is_carried(obj):
        world = standing_matrix(obj).copy()
        for curve in list(obj.animation_data.drivers) if obj.animation_data else ():
            if is_placing(curve.data_path):
                obj.animation_data.drivers.remove(curve)
        obj.constraints.clear()
        obj.parent, obj.matrix_basis = None, world
    bpy.context.view_layer.update()


def export_glb(path: Path, name: str) -> None:
    # The exporter multiplies by the rate's base where it should divide, so it is given none.
    render = bpy.context.scene.render
    base, render.fps_base = render.fps_base, 1
    bpy.ops.export_scene.gltf(
        filepath=str(path),
        export_anim_slide_to_zero=True,
        export_animation_mode="ACTIVE_ACTIONS",
        export_anim_single_armature=False,  # Or Blender 4.3 mixes in every action.
        export_nla_strips_merged_animation_name=name,
    )
    render.fps_base, names = base, long_names(bpy.context.scene.objects)
    if base != 1 or names or scene_unit() != 1:
        file = Gltf(path)
        file.scale_times(base)
        for node in (node for node in file.nodes if node.get("name") in names):
            node["name"] = names[node["name"]]
        _scale_to_metres(file, scene_unit())
        path.write_bytes(file.to_bytes())


def still_glb(obj: Any, path: Path, apply_modifiers: bool = False) -> tuple[Gltf, dict[str, int]]:
    """The scene at rest, and the nodes of the armature's bones.

    The exporter would take many times longer over the keys than `Gltf` does.
    """
    bpy.ops.export_scene.gltf(
        filepath=str(path),
        use_active_scene=True,
        export_animations=False,
        export_apply=apply_modifiers,
    )
    if (nodes := nodes_of(obj, file := Gltf(path))) is None:
        raise MotionLoomError(f"Blender's exporter left out bones of {obj.name}. Write an .fbx.")
    return file, nodes


def _scale_to_metres(file: Gltf, unit: float) -> None:
    """A glTF is in metres, and the exporter takes each of the scene's units for one."""
    for scene in file.content.get("scenes", ()) if unit != 1 else ():
        if scene.get("nodes"):
            file.nodes.append({"name": "Units", "scale": [unit] * 3, "children": scene["nodes"]})
            scene["nodes"] = [len(file.nodes) - 1]


def export_fbx(path: Path, with_actions_of: Rig | None) -> None:
    """Each of that rig's actions becomes a take of the file, the playing one first."""
    if rig := with_actions_of:
        playing = active_action(rig.obj)
        others = [a for a in bpy.data.actions if a != playing and animates(rig, a)]
        clear_tracks(rig.obj)
        for action in (playing, *others):
            add_strip(rig.obj, action).name = action.name.removeprefix(f"{rig.obj.name}|")
    write_fbx(path, use_custom_props=bool(rig), bake_anim_use_nla_strips=bool(rig))
    if names := long_names(bpy.context.scene.objects):
        rename_in_fbx(path, names)


def write_fbx(path: Path, **options: Any) -> None:
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        add_leaf_bones=False,
        path_mode="COPY",
        embed_textures=True,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0,
        **options,
    )
