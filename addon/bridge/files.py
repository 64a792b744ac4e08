"""Files that only Blender can read or write. For the command line: the open file is replaced."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.body.body_map import missing_parts
from ...core.body.t_pose import rest_clip
from ...core.errors import MotionLoomError, suggest, warn
from ...core.formats.bvh_read import MAX_BYTES
from ...core.formats.files import check_readable, replacing
from ...core.jobs import run
from ...core.motion.clip import Clip
from ...core.playback.reduce.settings import ReduceSettings
from .actions import assign_action, set_scene_fps, shown_action
from .bake import bake
from .meshes import world_triangles
from .quiet import cause_of, quiet
from .read import animates, reading
from .reduce.reducing import Reduced, reducing_action, reducing_copy
from .results import adding_takes
from .rig import Rig
from .target_rig import example_of, move_to_rig

_IMPORT_FPS = 30  # For formats that count in seconds.


def start_empty_file(fps: float) -> None:
    if not bpy.app.background:
        raise MotionLoomError("This would replace the open file. Run it with blender --background.")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    # In Blender 4.3, reading this ties the context to the scene, even past a file load; the glTF
    # importer then writes to the freed one. Reading it again ties the context to the new scene.
    _ = bpy.context.layer_collection
    set_scene_fps(bpy.context.scene, fps)


def _open(path: Path) -> None:
    check_readable(path, MAX_BYTES)
    start_empty_file(_IMPORT_FPS)
    ending, name = path.suffix.lower(), str(path.resolve())
    try:
        if ending == ".blend":
            bpy.ops.wm.open_mainfile(filepath=name, load_ui=False, use_scripts=False)
        elif ending == ".fbx":
            bpy.ops.import_scene.fbx(filepath=name)
        else:
            bpy.ops.import_scene.gltf(filepath=name, disable_bone_shape=True)
    except (RuntimeError, AttributeError) as error:
        raise MotionLoomError(
            f"{path}: Blender could not read it ({cause_of(error)}). Export the file again."
        ) from None


def load(path: Path, armature: str = "") -> Any:
    """Open a .blend, .glb, .gltf or .fbx file, and return that armature, or its main one."""
    _open(path)
    rigs = [obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE" and obj.data.bones]
    if not rigs:
        raise MotionLoomError(f"{path}: it holds no armature. Export it with its skeleton.")
    names = [obj.name for obj in rigs]
    if armature and armature not in names:
        raise MotionLoomError(
            f"{path}: it has no armature '{armature}'. {suggest(armature, names)}"
        )
    bpy.context.view_layer.update()
    if armature:
        return rigs[names.index(armature)]
    return max(rigs, key=lambda obj: (shown_action(obj) is not None, len(obj.data.bones)))


def read_clips(path: Path, action_name: str, first_only: bool, armature: str = "") -> list[Clip]:
    """The named action of the file's armature, or else all its actions, the playing one first."""
    with quiet():
        rig = Rig(load(path, armature))
        actions = _chosen_actions(path, rig, action_name, first_only)
        return [run(reading(bpy.context, rig, action)) for action in actions]


def _chosen_actions(path: Path, rig: Rig, action_name: str, first_only: bool) -> list[Any]:
    actions = {action.name: action for action in bpy.data.actions if animates(rig, action)}
    if not actions:
        raise MotionLoomError(
            f"{path}: no action animates {rig.obj.name}. Export it with its animation; "
            "'motionloom map' shows the body of a rig without any."
        )
    if f"{action_name}_{rig.obj.name}" in actions:  # As glTF actions are named before 4.4.
        action_name = f"{action_name}_{rig.obj.name}"
    if action_name and action_name not in actions:
        raise MotionLoomError(
            f"{path}: it has no action '{action_name}'. {suggest(action_name, actions)}"
        )
    names = (
        [action_name]
        if action_name
        else sorted(actions, key=lambda n: actions[n] != shown_action(rig.obj))
    )
    if first_only and len(names) > 1:
        warn(
            f"{path}: it holds {len(names)} actions; used '{names[0]}'. "
            f"Pick one with {path.name}#NAME."
        )
    return [actions[name] for name in names[: 1 if first_only else None]]


def write_reduced(
    path: Path, action_name: str, armature: str, settings: ReduceSettings, output: Path
) -> Reduced:
    """The file as it is, with its character playing a reduced copy of the action."""
    with quiet():
        rig = Rig(load(path, armature))
        (source,) = _chosen_actions(path, rig, action_name, first_only=True)
        assign_action(rig.obj, source)
        action, reduced = run(reducing_copy(bpy.context, rig.obj, source, settings))
        if path.suffix.lower() != ".blend":
            bpy.context.scene.frame_end = math.ceil(action.frame_range[1])
        save(output)
        return reduced


def read_rig(path: Path, armature: str = "") -> tuple[Clip, Rig]:
    """The file's armature, and a clip that shows how it stands."""
    with quiet():
        rig = Rig(load(path, armature))
        if missing_parts(rig.skeleton):
            return rest_clip(rig.skeleton, str(path)), rig
        return replace(run(example_of(bpy.context, rig)), name=str(path)), rig


def read_triangles(path: Path, object_name: str) -> Array:
    """(triangles, 3, 3): the file's named mesh, or else all that show and are no character's."""
    with quiet():
        _open(path)
        meshes = {obj.name: obj for obj in bpy.context.scene.objects if obj.type == "MESH"}
        scenery = [
            obj
            for obj in meshes.values()
            if obj.visible_get() and not obj.find_armature() and obj.parent_type != "BONE"
        ]
        if object_name and meshes and object_name not in meshes:
            raise MotionLoomError(
                f"{path}: it has no mesh '{object_name}'. {suggest(object_name, meshes)}"
            )
        if not (chosen := [meshes[object_name]] if object_name in meshes else scenery):
            raise MotionLoomError(
                f"{path}: it holds no mesh to walk on. Export it with the ground."
            )
        return np.concatenate([world_triangles(bpy.context, obj) for obj in chosen])


def write_on_rig(rig: Rig, clip: Clip, path: Path, reduction: ReduceSettings | None = None) -> None:
    """The open file with its character playing `clip`, and nothing else on its NLA."""
    with quiet():
        scene = bpy.context.scene
        set_scene_fps(scene, clip.fps)
        rig.obj.animation_data_create().use_nla = False
        assign_action(rig.obj, action := bake(rig, move_to_rig(rig, clip), scene.frame_start))
        scene.frame_end = math.ceil(action.frame_range[1])
        if reduction:
            run(reducing_action(bpy.context, rig.obj, action, reduction))
        save(path)


def write_clip(clip: Clip, path: Path, reduction: ReduceSettings | None = None) -> Reduced | None:
    """A .blend, .glb or .fbx file with one armature that plays `clip`."""
    with quiet():
        start_empty_file(clip.fps)
        ((obj, action),) = run(adding_takes(bpy.context, [clip], clip.name))
        bpy.context.scene.frame_end = math.ceil(action.frame_range[1])
        reduced = run(reducing_action(bpy.context, obj, action, reduction)) if reduction else None
        save(path)
        return reduced


def save(path: Path) -> None:
    """The open file, in the format of the ending of `path`."""
    ending = path.suffix.lower()
    with replacing(path) as temporary:
        name = str(temporary.resolve())
        try:
            if ending == ".glb":
                bpy.ops.export_scene.gltf(
                    filepath=name,
                    export_anim_slide_to_zero=True,
                    export_animation_mode="ACTIVE_ACTIONS",
                    export_anim_single_armature=False,  # Or Blender 4.3 mixes in every action.
                    export_nla_strips_merged_animation_name=path.stem,
                )
            elif ending == ".fbx":
                bpy.ops.export_scene.fbx(
                    filepath=name,
                    add_leaf_bones=False,
                    bake_anim_use_all_actions=False,
                    bake_anim_use_nla_strips=False,
                    bake_anim_simplify_factor=0,
                )
            else:
                bpy.ops.wm.save_as_mainfile(filepath=name, copy=True, compress=True)
        except (RuntimeError, AttributeError) as error:
            raise MotionLoomError(
                f"{path}: Blender could not write it ({cause_of(error)}). "
                "Check the folder, and that the format's add-on is enabled."
            ) from None
