"""A recipe from a TOML file as a character's performance. What the scene has by name is used."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.body.resampling import resample
from ....core.errors import MotionLoomError, warn
from ....core.formats import read_bvh
from ....core.formats.files import clip_files
from ....core.jobs import Job, run
from ....core.motion.clip import Clip
from ....core.motion.root_motion import transform_between
from ....core.performance.shot.files import read_recipe
from ....core.performance.shot.loading import clip_of, clips_of, in_metres, naming, place_of
from ....core.performance.shot.recipe import BeatRecipe, Recipe, Source, StyleRecipe
from ....core.style import Preset
from ....core.style.library import named_preset
from ...bridge.actions import scene_fps
from ...bridge.bake import bake
from ...bridge.keyed_weights import key_weights
from ...bridge.read import action_frames, reading
from ...bridge.results import adding_takes
from ...bridge.rig import Rig
from ...bridge.scene.overrides import check_replaceable
from ...bridge.scene.units import unit_of
from ...bridge.shot.scenery import move_object, new_mark, new_path
from ...bridge.user_folders import preset_folder
from ...common.space import to_world
from ...common.takes import (
    Take,
    add_take,
    labelled_clips,
    labels_of,
    one_shots_for,
    take_of,
    takes_for,
    teacher_of,
)
from ...edit.fixes.recipes import load_fixes, read_fixes
from ...style.stacks import fill_style, new_performed_stack, performed_stack, remove_stack
from .gathering import STOPS
from .new_beats import append_beat
from .opening import remembering_start, starting

_SAME_PLACE = 1e-3  # Metres, and radians.


def loading(context: Any, character: Any, path: Path) -> Job[None]:
    """In place of the performance that it has. Every file is read before anything is changed."""
    recipe, folder = read_recipe(path), path.parent
    known = labels_of([*takes_for(context, character), *one_shots_for(context, character)])
    lacking = [
        (label, source, once)
        for once, table in enumerate((recipe.takes, recipe.once))
        for label, sources in table.items()
        for source in sources
        if label not in known
    ]
    check_replaceable(character.motionloom.performance.beats, "beats")
    with naming(path.name):
        if not (known or lacking):
            raise MotionLoomError("it names no takes. First add those of its model under Clips.")
        outside: dict[Source, list[Clip]] = {}
        singles = [source for source in (recipe.start, *(b.clip for b in recipe.beats)) if source]
        for source in (*singles, *(source for _, source, _ in lacking)):
            clips = _read(context, character, source, folder)
            (clip_of if source in singles else clips_of)(source, lambda _, clips=clips: clips)  # type: ignore[misc]
            outside |= {} if _action_of(source) else {source: clips}
            yield 0.0
        first_take = next((outside[s][0] for _, s, _ in lacking if s in outside), None)
        performer = Rig(character).skeleton if recipe.rig or not first_take else first_take.skeleton
        recipe = in_metres(recipe, folder, performer)
        presets = [named_preset(style.preset, preset_folder(), folder) for style in recipe.styles]
        read = partial(_read, context, character, folder=folder)
        fixes = read_fixes(context, character, recipe.fixes, folder, read)
    if recipe.fps and abs(recipe.fps - scene_fps(context.scene)) > 1e-3:
        warn(f"{path.name} counts {recipe.fps:g} frames a second, and the scene does not.")
    _Loader(context, character, outside).fill(recipe, lacking, presets)
    load_fixes(context, character, fixes)


def _action_of(source: Source) -> Any:
    return bpy.data.actions.get(source.name) if source.name else None


def _take(context: Any, character: Any, source: Source) -> Take:
    owner = context.scene.objects.get(source.object)
    if owner is not None and owner.type == "ARMATURE" and owner.motionloom.takes:
        return Take("", owner, _action_of(source))
    return take_of(context, character, _action_of(source))


def _read(context: Any, character: Any, source: Source, folder: Path) -> list[Clip]:
    if _action_of(source):
        _, obj, action = _take(context, character, source)
        return [run(reading(context, Rig(obj), action))]
    if source.name or Path(source.file).suffix.lower() in (
        ".blend",
        ".glb",
        ".gltf",
        ".vrm",
        ".fbx",
    ):
        raise MotionLoomError(
            f"this file has no action for '{source}'. Import or append it, and name it FILE#ACTION."
        )
    return [read_bvh(file) for file in clip_files(folder / source.file, [".bvh"])]


class _Loader:
    def __init__(self, context: Any, character: Any, outside: dict[Source, list[Clip]]) -> None:
        self._context, self._character, self._outside = context, character, outside
        self._saved = character.motionloom.performance
        self._floor, self._unit = Rig(character).floor, unit_of(character)
        self._imported_onto: Any = None

    def fill(
        self, recipe: Recipe, lacking: list[tuple[str, Source, int]], presets: list[Preset]
    ) -> None:
        context, character, saved = self._context, self._character, self._saved
        teacher = teacher_of(context, character)
        if not saved.pose:
            run(remembering_start(context, character, recipe.first_frame))
        for label, source, once in lacking:
            for _, obj, action in self._takes(source):
                add_take(teacher, action, label, None if obj == teacher else obj)
                teacher.motionloom.takes[-1].once = bool(once)
        saved.method, saved.seed, saved.raw = recipe.method, recipe.seed, recipe.raw
        saved.first_frame, saved.error = recipe.first_frame, ""
        saved.ground = self._object(recipe.ground.name, "MESH") if recipe.ground else None
        if recipe.ground and not saved.ground:
            warn(f"The ground '{recipe.ground}' is not in the scene. Import it, and pick it.")
        self._start(recipe)
        saved.beats.clear()
        for beat in recipe.beats:
            self._add_beat(beat)
        if stack := performed_stack(context.scene, character):
            remove_stack(stack)
        for style, preset in zip(recipe.styles, presets, strict=True):
            self._add_style(style, preset)
        context.view_layer.objects.active = character
        character.select_set(True)

    def _object(self, name: str, kind: str = "") -> Any:
        obj = self._context.scene.objects.get(name)
        return obj if obj and kind in ("", obj.type) else None

    def _takes(self, source: Source) -> list[Take]:
        """As actions that hold just the source's frames."""
        context = self._context
        if source in self._outside:
            clips = clips_of(source, self._outside.__getitem__)
            added = run(adding_takes(context, clips, "Takes", self._imported_onto))
            self._imported_onto = added[-1][0]
            return [Take("", obj, action) for obj, action in added]
        take = _take(context, self._character, source)
        if source.frames:
            frames = action_frames(context.scene, Rig(take.obj), take.action)
            take = take._replace(action=take.action.copy())
            take.action.use_frame_range = True
            take.action.frame_range = frames[np.subtract(source.frames, 1)].tolist()
        return [take]

    def _own(self, source: Source, frame: int | None, end: int = 0) -> tuple[Any, int, int]:
        """An action of the character with its first and last frame, of which `end` is `frame`."""
        context, rig = self._context, Rig(self._character)
        if source not in self._outside:
            _, obj, action = _take(context, rig.obj, source)
            frames = action_frames(context.scene, Rig(obj), action)
            ends = np.rint(frames[np.subtract(source.frames or (1, 0), 1)]).astype(int).tolist()
            if obj == rig.obj and frame in (None, ends[end]):
                return action, ends[0], ends[1]
            clip = clip_of(
                source,
                lambda _: run(labelled_clips(context, rig, rig, [Take("", obj, action)]))[""],
            )
        elif (
            clip := clip_of(source, self._outside.__getitem__)
        ).skeleton.names != rig.skeleton.names:
            clip = run(labelled_clips(context, rig, rig, self._takes(source)))[""][0]
        clip = resample(clip, scene_fps(context.scene))
        first = (1 if frame is None else frame) - end * (len(clip) - 1)
        return bake(rig, clip, first, is_edit=True), first, first + len(clip) - 1

    def _start(self, recipe: Recipe) -> None:
        saved, rig = self._saved, Rig(self._character)
        if recipe.start:
            saved.source = self._own(recipe.start, recipe.first_frame, end=1)[0]
            saved.start_from = "ACTION"
        elif (place := place_of(recipe)) is not None:
            saved.start_from = "PLACE"
            stands = to_world(rig).places(run(starting(self._context, rig))[1])
            move = transform_between(stands, np.array(place))
            if np.abs([*move[:2], np.sin(move[2] / 2)]).max() > _SAME_PLACE:
                move_object(self._context, self._character, move, self._unit)

    def _mark(self, name: str, unnamed: str, point: Any, facing: float = 0.0) -> Any:
        point = (*point, self._floor)[:3]
        return self._object(name) or new_mark(
            self._context, name or unnamed, point, facing, unit=self._unit
        )

    def _add_beat(self, beat: BeatRecipe) -> None:
        row = append_beat(self._saved, beat.kind.upper())
        row.name, row.seed, row.label, row.at_climax = (
            beat.name,
            beat.seed,
            beat.label,
            beat.at_climax,
        )
        row.frame, row.until = beat.start or beat.frame or 0, beat.until or beat.arrival or 0
        row.length, row.laps = beat.frames or 0, beat.laps
        row.stop = next(name for name, stop in STOPS.items() if stop == beat.stop)
        if beat.clip and beat.kind == "do":
            row.action = self._takes(beat.clip)[0].action
        elif beat.clip and beat.kind == "hit":
            row.action, row.pose_frame, _ = self._own(beat.clip, None)
        elif beat.clip:
            row.action, row.frame, row.until = self._own(beat.clip, beat.frame)
        row.on_own_frames = beat.frame is not None or beat.kind not in ("keep", "hit")
        if beat.path:
            row.path = self._object(beat.path_object, "CURVE") or new_path(
                self._context,
                beat.path_object or "Path",
                np.array(beat.path),
                self._floor,
                self._unit,
            )
        end = beat.to or (beat.path[-1] if beat.path and beat.facing is not None else None)
        if end:
            row.mark = self._mark(beat.to_object, "Mark", end, np.radians(beat.facing or 0))
            row.use_mark_facing = beat.facing is not None
        if beat.face:
            row.face = self._mark(beat.face_object, "Facing", beat.face)
        for mark in beat.marks:
            limb = row.marks.add()
            limb.part, limb.frame = mark.part, mark.frame or 0
            limb.object = self._mark(mark.object, "Mark", mark.point)

    def _add_style(self, style: StyleRecipe, preset: Preset) -> None:
        scene, character = self._context.scene, self._character
        stack = performed_stack(scene, character) or new_performed_stack(scene, character)
        row = stack.styles.add()
        fill_style(row, preset)
        row.preset = "" if style.preset.lower().endswith(".toml") else preset.name
        row.weight = preset.weight if style.weight is None else style.weight
        row.top, row.only = style.top, style.only
        if style.keys:
            key_weights(row, np.array(style.keys, float))
