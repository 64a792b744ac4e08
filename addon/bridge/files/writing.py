"""Writing a result: on the character that it was made from, or on an armature of its own."""

import math
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.body.bone_names import unique_names
from ....core.body.rigs.fingers import UNTOUCHED
from ....core.errors import MotionLoomError
from ....core.formats.files import kind_of, real_path, replacing, was_read
from ....core.formats.gltf import Gltf
from ....core.formats.kinds import SCENE
from ....core.jobs import run
from ....core.motion.clip import Clip
from ....core.playback.reduce.settings import ReduceSettings
from ..action_edits import copy_other_curves, scale_time
from ..actions import (
    all_curves,
    assign_action,
    extend_frame_range,
    key_spacing,
    set_scene_fps,
    shown_action,
)
from ..bake import bake
from ..fcurves import keys_of
from ..posing.controls import with_controls_following
from ..quiet import quiet
from ..read import animates
from ..reduce.reducing import Reduced, reducing_action, reducing_copy
from ..results import adding_takes
from ..rig import Rig, create_armature
from ..scene.placement import free_to_evaluate
from ..target_rig import move_to_rig
from .cueing import cue_parents
from .exporting import export_fbx, export_glb, exporting, ready_for_export, still_glb
from .gltf_nodes import nodes_of, tracks_of
from .long_names import long_names
from .opening import GLTF_ENDINGS, chosen_actions, load_chosen, start_empty_file
from .reading import Origin

_STILL = 1e-4  # A curve that changes less is no animation.


def write_clip(clip: Clip, path: Path, reduction: ReduceSettings | None = None) -> Reduced | None:
    """A .blend, .glb or .fbx file with one armature that plays `clip`."""
    _check_nothing_lost(path, None)
    with quiet():
        start_empty_file(clip.fps)
        if path.suffix.lower() == ".glb":
            _write_bare_glb(clip, path)
            return None
        ((obj, action),) = run(adding_takes(bpy.context, [clip], clip.name))
        bpy.context.scene.frame_end = math.ceil(action.frame_range[1])
        reduced = run(reducing_action(bpy.context, obj, action, reduction)) if reduction else None
        save(path)
        return reduced


def _write_bare_glb(clip: Clip, path: Path) -> None:
    rig = Rig(create_armature(bpy.context, clip.skeleton, clip.name), placed=False)
    with replacing(path) as temporary, exporting(path):
        file, nodes = still_glb(rig.obj, temporary)
        tracks = tracks_of(rig, clip, file, nodes)
        file.animations = [file.new_animation(path.stem, tracks, clip.fps)]
        for name, full in long_names([rig.obj]).items():
            file.nodes[nodes[name]]["name"] = full
        temporary.write_bytes(file.to_bytes())


def write_on_character(
    clip: Clip, origin: Origin, path: Path, reduction: ReduceSettings | None = None
) -> None:
    """The file of `origin`, with that character playing `clip`.

    `clip` is in the file's world if it was made from an action, and otherwise at the origin.
    """
    _check_nothing_lost(path, origin.path)
    ending, in_place = path.suffix.lower(), real_path(path) == real_path(origin.path)
    with quiet(), free_to_evaluate({}):
        obj = load_chosen(origin.path, "", origin.armature, ending == ".blend")[0]
        if source := bpy.data.actions.get(origin.action):
            cue_parents(obj, source, origin.path)
        rig = Rig(obj)
        rig.fingers = UNTOUCHED  # The command has posed them.
        short = {full: name for name, full in long_names([rig.obj]).items()}
        names = tuple(short.get(name, name) for name in clip.skeleton.names)
        clip = replace(clip, skeleton=replace(clip.skeleton, names=names))
        clip = clip if origin.action else move_to_rig(rig, clip)
        # What the clip does not hold, such as a face, fits it only if its timing is the same.
        is_timed_alike = abs(clip.seconds - origin.seconds) < 1 / clip.fps
        if ending == ".glb" and origin.path.suffix.lower() in GLTF_ENDINGS:
            played = origin.action if is_timed_alike else ""
            posed = with_controls_following(rig, clip, is_edit=bool(origin.action))
            if _write_into_gltf(rig, posed, Gltf(origin.path), path, played, in_place):
                return
        if ending != ".blend":
            ready_for_export(obj, detach=not ending == origin.path.suffix.lower() == ".fbx")
            rig.matrix = Rig(obj).matrix
        scene = bpy.context.scene
        is_own_scene = ending == origin.path.suffix.lower() == ".blend"
        has_timing = is_own_scene and len(bpy.data.actions) > 0
        start = source.frame_range[0] if source else scene.frame_start
        if not has_timing:  # The scene starts with the result, and what else moves stays in step.
            start = scene.frame_start = max(round(start), 0)
            _set_rate(scene, clip.fps)
        start = origin.start if is_own_scene and origin.start is not None else start
        action = bake(rig, clip, start, key_spacing(scene, clip.fps), is_edit=bool(origin.action))
        if source and is_timed_alike:
            copy_other_curves(source, action, rig.obj)
        assign_action(rig.obj, action)
        if not has_timing:
            scene.frame_end = scene.frame_start
        extend_frame_range(scene, action.frame_range[1])
        if reduction:
            run(reducing_action(bpy.context, rig.obj, action, reduction))
        save(path, origin.path, rig if in_place else None)


def write_reduced(
    path: Path, choice: str, armature: str, settings: ReduceSettings, output: Path
) -> Reduced:
    """The file as it is, with its character playing a reduced copy of the action."""
    with quiet():
        obj, action_name = load_chosen(path, choice, armature, with_workspaces=True)
        (source,) = chosen_actions(path, Rig(obj), action_name, first_only=True)
        cue_parents(obj, source, path)
        if output.suffix.lower() != ".blend":
            ready_for_export(obj, detach=False)
        if source != shown_action(obj):  # Otherwise its strip, or its influence, stays as it is.
            assign_action(obj, source)
        action, reduced = run(reducing_copy(bpy.context, obj, source, settings))
        if path.suffix.lower() != ".blend":
            bpy.context.scene.frame_end = math.ceil(action.frame_range[1])
        save(output, path)
        return reduced


def _write_into_gltf(
    rig: Rig, clip: Clip, file: Gltf, path: Path, played: str, keep_others: bool
) -> bool:
    """False if the file cannot be changed without Blender's exporter."""
    is_packed = any("meshopt" in name for name in file.content.get("extensionsUsed", ()))
    if is_packed or (nodes := nodes_of(rig.obj, file)) is None:
        return False
    others = file.animations if keep_others else []
    names = [other.get("name") or f"Anim_{index}" for index, other in enumerate(file.animations)]
    name = unique_names([*names, clip.name])[-1] if keep_others else path.stem
    animation = file.new_animation(name, tracks_of(rig, clip, file, nodes), clip.fps)
    for own_name, source in zip(names, file.animations, strict=True):
        if played in (own_name, f"{own_name}_{rig.obj.name}"):
            body = {above for node in nodes.values() for above in file.lineage(node)}
            file.carry_over(source, animation, body)
    file.animations = [animation, *others]  # The first is the one that plays.
    with replacing(path) as temporary:
        temporary.write_bytes(file.to_bytes())
    return True


def _set_rate(scene: Any, fps: float) -> None:
    """The actions that are there keep their speed."""
    if (spacing := key_spacing(scene, fps)) != 1:
        for action in (action for action in bpy.data.actions if not action.library):
            scale_time(action, 1 / spacing, scene.frame_start)
    set_scene_fps(scene, fps)


def _moves_more(rig: Rig | None) -> bool:
    """Whether the open file has animation besides the rig's, which its takes would not hold."""
    others = [action for action in bpy.data.actions if rig is None or not animates(rig, action)]
    curves = (curve for action in others for curve in all_curves(action) if not curve.is_empty)
    rivals = [obj for obj in bpy.data.objects if obj.type == "ARMATURE" and shown_action(obj)]
    return len(rivals) > 1 or any(np.ptp(keys_of(curve)[:, 1]) > _STILL for curve in curves)


def _check_nothing_lost(path: Path, made_from: Path | None) -> None:
    if was_read(path) and (made_from is None or real_path(made_from) != real_path(path)):
        raise MotionLoomError(
            f"{path}: the result is not on a character of this input, so all that is in it would "
            "be lost. Name another output."
        )


def save(path: Path, made_from: Path | None = None, with_actions_of: Rig | None = None) -> None:
    """The open file, in the format that `path` ends in. It replaces no input but `made_from`."""
    _check_nothing_lost(path, made_from)
    ending, is_in_place = path.suffix.lower(), was_read(path)
    if ending == ".blend" and is_in_place and bpy.data.version[:2] > bpy.app.version_file[:2]:
        raise MotionLoomError(
            f"{path}: a newer Blender saved it, and this one would drop what it does not know. "
            "Name another output, or use that Blender."
        )
    if is_in_place and (ending == ".glb" or (ending == ".fbx" and _moves_more(with_actions_of))):
        raise MotionLoomError(
            f"{path}: it cannot be changed in place without losing some of it. Name another output."
        )
    with replacing(path) as temporary, exporting(path):
        if ending == ".glb":
            export_glb(temporary, path.stem)
        elif ending == ".fbx":
            export_fbx(temporary, with_actions_of)
        else:
            bpy.ops.wm.save_as_mainfile(filepath=str(temporary), copy=True, compress=True)
            if path.is_file() and not is_in_place and kind_of(path) == SCENE:
                # As Blender does: it may be a scene that was named by mistake.
                shutil.copyfile(path, real_path(path).with_suffix(".blend1"))
