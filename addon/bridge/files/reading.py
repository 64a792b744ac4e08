"""Clips, rigs and grounds from the files that only Blender can read."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array
from ....core.body.body_map import missing_parts
from ....core.body.t_pose import rest_clip
from ....core.errors import MotionLoomError, suggest
from ....core.jobs import run
from ....core.motion.clip import Clip
from ..meshes import world_triangles
from ..played import reading_played
from ..quiet import quiet
from ..read import reading
from ..rig import Rig, with_full_names
from ..scene.movers import players_of
from ..scene.placement import free_to_evaluate
from ..scene.units import scene_unit
from ..target_rig import example_of
from .cueing import cue_parents
from .opening import chosen_actions, load_chosen, open_file

# What programs call an action that nobody has named.
_UNNAMED = re.compile(
    r"(.*\|)?(mixamo\.com|((unreal )?take|anim|animation)[ _]?\d*|(armature)?action|scene|motion)"
    r"(\|.*|_[^_]*armature)?(\.\d+)?",
    re.IGNORECASE,
)


class Origin(NamedTuple):
    """The character that a clip was read from, or that a result is for."""

    path: Path
    armature: str
    action: str = ""
    seconds: float = 0.0
    start: float | None = None
    """The scene's frame on which the clip starts, if that is not the action's first."""
    place: Array | None = None
    """Where its object stands on the ground, and how far it is turned."""


def read_clips(path: Path, choice: str, first_only: bool, armature: str = "") -> list[Clip]:
    return [clip for clip, _ in read_takes(path, choice, first_only, armature)]


def read_takes(
    path: Path, choice: str, first_only: bool, armature: str = ""
) -> list[tuple[Clip, Origin]]:
    """The chosen action of the file's armature, or else all its actions, the playing one first."""
    with quiet(), free_to_evaluate({}):
        obj, action_name = load_chosen(path, choice, armature)
        takes, as_played = [], first_only and not action_name and path.suffix.lower() == ".blend"
        actions = chosen_actions(path, Rig(obj), action_name, first_only)
        for action in actions:
            cue_parents(obj, action, path)
            if as_played and any(player.action == action for player in players_of(obj)):
                clip, (start, *_), _ = run(reading_played(bpy.context, Rig(obj)))
            else:
                with free_to_evaluate({}):  # Its parents may be elsewhere in each animation.
                    clip, start = run(reading(bpy.context, Rig(obj), action)), None
            clip, rig = with_full_names(clip, obj), Rig(obj)
            place = rig.place
            if len(actions) == 1 and _UNNAMED.fullmatch(clip.name):
                clip = replace(clip, name=path.stem)
            takes.append((clip, Origin(path, obj.name, action.name, clip.seconds, start, place)))
        return takes


def read_rig(path: Path, armature: str = "", choice: str = "") -> tuple[Clip, Rig]:
    """The file's armature, and a clip that shows how it stands."""
    with quiet(), free_to_evaluate({}):
        rig = Rig(load_chosen(path, choice, armature)[0])
        if missing_parts(rig.skeleton):
            return rest_clip(rig.skeleton, str(path)), rig
        return replace(run(example_of(bpy.context, rig)), name=str(path)), rig


def read_triangles(path: Path, object_name: str) -> Array:
    """(triangles, 3, 3): the file's named mesh, or else all that show and are no character's."""
    with quiet():
        open_file(path)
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
        return np.concatenate([world_triangles(bpy.context, obj, scene_unit()) for obj in chosen])
