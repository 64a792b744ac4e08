"""Putting clips into the scene: imported takes, and the results of tools."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core.body.resampling import resample
from ...core.body.retarget.root_bone import travel_moves, with_root_motion
from ...core.body.root_trajectory import move_root
from ...core.jobs import Job
from ...core.motion.clip import Clip
from ...core.motion.root_motion import relative, transform_between
from ...core.motion.skeleton import Skeleton
from ...core.settings import Settings, option
from .actions import assign_action, check_assignable, extend_frame_range, key_spacing, scene_fps
from .bake import bake
from .nla import add_strip, clear_tracks
from .rig import Rig, bone_names, create_armature
from .scene.overrides import link_beside, local_copy


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Settings):
    output: str = option(
        "ACTION",
        "Output",
        "Where the result goes",
        choices={"ACTION": "New Action", "STRIP": "NLA Strip"},
    )
    travel_on: str = option(
        "HIPS",
        "Travel",
        "What carries the figure over the ground",
        choices={"HIPS": "Hips", "ROOT": "Root Bone", "OBJECT": "Object"},
    )
    extend_range: bool = option(
        True, "Extend Frame Range", "Move the scene's end frame if the result would run past it"
    )


def bake_result(context: Any, rig: Rig, clip: Clip, settings: OutputSettings) -> Any:
    """Bake a result with one key on each of the scene's frames, and make it play."""
    check_assignable(rig.obj)
    scene = context.scene
    action = bake_travel(
        rig, resample(clip, scene_fps(scene)), settings.travel_on, scene.frame_start
    )
    (add_strip if settings.output == "STRIP" else assign_action)(rig.obj, action)
    if settings.extend_range:
        extend_frame_range(scene, action.frame_range[1])
    return action


def bake_travel(rig: Rig, clip: Clip, travel_on: str, start: float) -> Any:
    """`bake` with the travel where the user wants it."""
    home = rig.place + rig.rest_facing
    if travel_on != "OBJECT":
        return bake(rig, with_root_motion(clip, home) if travel_on == "ROOT" else clip, start)
    moves = transform_between(home, travel_moves(clip))
    return bake(rig, move_root(clip, relative(np.zeros(3), moves)), start, object_moves=moves)


def copy_character(obj: Any) -> Any:
    """Another armature object on the same bones, with copies of its meshes and children."""
    skinned = [other for other in bpy.context.scene.objects if other.find_armature() == obj]
    copies = {
        old: local_copy(old) for old in dict.fromkeys([obj, *obj.children_recursive, *skinned])
    }
    for old, new in copies.items():
        link_beside(new, old)
        if new.name in bpy.context.view_layer.objects:
            new.select_set(False)
        if old.parent in copies:
            inverse = old.matrix_parent_inverse.copy()
            new.parent = copies[old.parent]
            new.matrix_parent_inverse = inverse
        bones = new.pose.bones if new.pose else ()
        users = [*new.modifiers, *new.constraints, *(c for bone in bones for c in bone.constraints)]
        for user in users:
            for name in ("object", "target", "pole_target"):
                if getattr(user, name, None) in copies:
                    setattr(user, name, copies[getattr(user, name)])
    copy = copies[obj]
    clear_tracks(copy)
    if hasattr(copy, "motionloom"):  # From pip, nothing is registered.
        copy.motionloom.reset_copy()
    return copy


def adding_takes(
    context: Any, clips: Sequence[Clip], name: str, onto: Any = None
) -> Job[list[tuple[Any, Any]]]:
    """Each clip's armature and action. Clips of one skeleton share an armature, `onto` if it fits.

    Every captured frame gets a key, between the scene's frames if need be, and plays in real time.
    If the job is stopped, all that it made is removed.
    """
    scene = context.scene
    rigs = [Rig(onto, placed=False, mapped=False)] if onto is not None and onto.data.bones else []
    created: list[Any] = []
    takes = []
    active, selected = context.view_layer.objects.active, list(context.selected_objects)
    try:
        for clip in clips:
            rig = next((rig for rig in rigs if fits(clip.skeleton, rig)), None)
            if rig is None:
                obj = create_armature(context, clip.skeleton, name or clip.name)
                created += [obj, obj.data]
                rigs.append(rig := Rig(obj, placed=False))
            check_assignable(rig.obj)
            created.append(bake(rig, clip, scene.frame_start, key_spacing(scene, clip.fps)))
            takes.append((rig.obj, created[-1]))
            yield len(takes) / len(clips)
    except BaseException:
        bpy.data.batch_remove(created)
        context.view_layer.objects.active = active
        for obj in selected:
            obj.select_set(True)
        raise
    for obj, action in dict(reversed(takes)).items():
        assign_action(obj, action)
    return takes


def fits(skeleton: Skeleton, rig: Rig) -> bool:
    return not replace(skeleton, names=bone_names(skeleton)).difference_from(rig.skeleton)
