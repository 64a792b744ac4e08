"""A character's performance as a recipe, for a TOML file that also runs without the window."""

import os
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.errors import MotionLoomError
from ....core.formats import write_bvh
from ....core.jobs import Job
from ....core.performance.shot.beats import Go, Performance
from ....core.performance.shot.files import write_recipe
from ....core.performance.shot.recipe import BeatRecipe, MarkRecipe, Recipe, Source, StyleRecipe
from ....core.style import Preset, Style, load_preset, write_preset
from ...bridge.read import action_frames
from ...bridge.rig import Rig
from ...bridge.scene.units import position_of, unit_of
from ...bridge.user_folders import preset_folder
from ...common.space import Space, to_world
from ...common.takes import Take, one_shots_for, take_of, takes_for
from ...edit.fixes.recipes import fix_recipes
from .gathering import gathering
from .properties import own_range

_DECIMALS = 4
_SAME = 1e-4  # Blender keeps single precision.


def saving(context: Any, character: Any, path: Path) -> Job[None]:
    """A pose or a style that has no name to go by is written to a file of its own, beside it."""
    rig, saved = Rig(character), character.motionloom.performance
    performance, space = (yield from gathering(context, rig)), to_world(rig)
    blend = _relative(bpy.data.filepath, path.parent) if bpy.data.filepath else ""

    def source(take: Take, first: int | None = None, last: int = 0) -> Source:
        whole = Source(blend, take.action.name, object=take.obj.name)
        if first is None:
            return whole
        frames = action_frames(context.scene, Rig(take.obj), take.action)
        ends = [int(np.abs(frames - frame).argmin()) + 1 for frame in (first, last)]
        return replace(whole, frames=(ends[0], ends[1]))

    def labelled(takes: list[Take]) -> dict[str, tuple[Source, ...]]:
        return {t.label: tuple(source(o) for o in takes if o.label == t.label) for t in takes}

    beats = []
    for row, beat in zip(saved.beats, performance.beats, strict=True):
        recipe = BeatRecipe(kind=beat.kind, name=row.name, seed=row.seed)
        if isinstance(beat, Go):
            recipe = _with_way(recipe, row, beat, space)
        elif row.kind == "STAY":
            length = None if row.until else row.length or None
            recipe = replace(recipe, label=row.label, until=row.until or None, frames=length)
        elif row.kind == "DO":
            clip = source(take_of(context, character, row.action)) if row.action else None
            recipe = replace(recipe, label="" if clip else row.label, clip=clip)
            recipe = replace(recipe, frame=row.frame or None, at_climax=row.at_climax)
        else:
            clip = source(Take("", character, row.action), *own_range(row))
            recipe = replace(recipe, clip=clip, frame=row.frame if row.on_own_frames else None)
        beats.append(recipe)

    start, place = None, performance.place and space.places(np.array(performance.place))
    if performance.start is not None and saved.start_from == "ACTION":
        first = saved.first_frame - len(performance.start) + 1
        start = source(Take("", character, saved.source), first, saved.first_frame)
    elif performance.start is not None:
        start = Source(f"{path.stem}.start.bvh")
        write_bvh(space.clip(performance.start), path.with_name(start.file))
    write_recipe(
        Recipe(
            beats=tuple(beats),
            takes=labelled(takes_for(context, character)),
            once=labelled(one_shots_for(context, character)),
            method=saved.method,
            rig=Source(blend, object=character.name),
            start=start,
            place=None if place is None else _rounded(place[:2]),
            facing=None if place is None else _degrees(place[2]),
            ground=Source(blend, saved.ground.name) if saved.ground else None,
            styles=tuple(_style(performance, style, path) for style in performance.styles),
            fixes=(yield from fix_recipes(context, character, path)),
            first_frame=saved.first_frame,
            fps=performance.fps,
            seed=saved.seed,
            raw=saved.raw,
            space="blender",
        ),
        path,
    )


def _relative(file: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # On another drive.
        return file


def _rounded(point: Any) -> Any:
    return tuple((np.round(np.asarray(point, float), _DECIMALS) + 0.0).tolist())


def _degrees(angle: float) -> float:
    return round(float(np.degrees(angle)) % 360, _DECIMALS)


def _with_way(recipe: BeatRecipe, row: Any, beat: Go, space: Space) -> BeatRecipe:
    unit = unit_of(row.id_data)
    path = None if beat.path is None else space.points(np.asarray(beat.path))
    return replace(
        recipe,
        label=beat.label,
        path=None if path is None else tuple(map(_rounded, path)),
        to=_rounded(position_of(row.mark, unit)[:2]) if row.mark else None,
        face=_rounded(position_of(row.face, unit)[:2]) if row.face else None,
        facing=None if beat.facing is None else _degrees(beat.facing + space.move[2]),
        start=beat.start,
        arrival=beat.arrival,
        stop=beat.stop,
        laps=beat.laps,
        marks=tuple(
            MarkRecipe(
                part=mark.part,
                point=_rounded(position_of(mark.object, unit)),
                frame=mark.frame or None,
                object=mark.object.name,
            )
            for mark in row.marks
        ),
        path_object=row.path.name if row.path else "",
        to_object=row.mark.name if row.mark else "",
        face_object=row.face.name if row.face else "",
    )


def _style(performance: Performance, style: Style, path: Path) -> StyleRecipe:
    name = style.preset.name
    if not _is_in_library(style.preset):
        name = f"{path.stem}.style{list(performance.styles).index(style) + 1}.toml"
        write_preset(style.preset, path.with_name(name))
    recipe = StyleRecipe(preset=name, only=style.limits.only, top=style.limits.top)
    weights = np.round(np.asarray(style.weight, float), _DECIMALS)
    if not np.ptp(weights):
        return replace(recipe, weight=float(weights.flat[0]))
    corners = np.flatnonzero(np.r_[True, np.abs(np.diff(weights, 2)) > _SAME / 2, True])
    keys = tuple((performance.first_frame + int(at), float(weights[at])) for at in corners)
    return replace(recipe, keys=keys)


def _is_in_library(preset: Preset) -> bool:
    try:
        known = load_preset(preset.name, preset_folder())
    except MotionLoomError:
        return False
    ours, theirs = (
        [p.tempo, p.liveliness, *(value for feature in p.features for value in astuple(feature))]
        for p in (preset, known)
    )
    return len(ours) == len(theirs) and all(
        a == b
        or (not isinstance(a, str) and np.shape(a) == np.shape(b) and np.allclose(a, b, atol=_SAME))
        for a, b in zip(ours, theirs, strict=True)
    )
