"""From a recipe to the performance that it describes: files are read, and points become metres."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import MotionLoomError
from ...formats.bvh_layout import Layout
from ...formats.paths import ground_in_metres, point_in_metres, read_path
from ...generative.primitives.marks import Mark
from ...motion.clip import Clip
from ...motion.skeleton import Skeleton
from ...style.library import named_preset
from ...style.stack import LimitSettings, Style
from ..fixes.kinds import Fix, LookAt, Pin, PoseFix
from .beats import Beat, Do, Go, Hit, Keep, Performance, Stay
from .recipe import BeatRecipe, FixRecipe, Point, Recipe, Source

ClipReader = Callable[[Source], Sequence[Clip]]
"""All the clips that a source's file and name stand for, whole."""


@contextmanager
def naming(key: str) -> Iterator[None]:
    """An error inside says which part of the recipe it is about."""
    try:
        yield
    except MotionLoomError as error:
        raise MotionLoomError(f"{key}: {error}") from None


def clips_of(source: Source, read: ClipReader) -> list[Clip]:
    first, last = source.frames or (1, None)
    clips = read(source)
    for clip in clips:
        if last is not None and last > len(clip):
            raise MotionLoomError(
                f"'frames' ends at {last}, and {clip.name} has {len(clip)}. Give frames within it."
            )
    return [clip[first - 1 : last] for clip in clips]


def clip_of(source: Source, read: ClipReader) -> Clip:
    first, *others = clips_of(source, read)
    if others:
        raise MotionLoomError(
            f"{source} stands for {len(others) + 1} clips. Name one: a file, or FILE#ACTION."
        )
    return first


def labelled_clips(
    labelled: Mapping[str, Sequence[Source]], read: ClipReader, table: str
) -> dict[str, list[Clip]]:
    clips = {}
    for label, sources in labelled.items():
        with naming(f"[{table}] {label}"):
            clips[label] = [clip for source in sources for clip in clips_of(source, read)]
    return clips


def space_of(recipe: Recipe, skeleton: Skeleton) -> Skeleton:
    """`skeleton` as if its file had the unit and axes of the recipe's points."""
    if recipe.space == "file":
        return skeleton
    return replace(skeleton, layout=Layout(1.0, "Z").to_text())


def in_metres(recipe: Recipe, folder: Path, skeleton: Skeleton) -> Recipe:
    """The same recipe in Blender's space, with its paths as points. `skeleton` performs it."""
    space = space_of(recipe, skeleton)

    def on_ground(point: Point | None) -> Any:
        return point and tuple(ground_in_metres(np.array([point]), space)[0].tolist())

    def in_space(point: Sequence[float]) -> Any:
        return tuple(point_in_metres(np.array(point), space).tolist())

    def placed(fix: FixRecipe) -> FixRecipe:
        scale = float(np.linalg.norm(in_space((1.0, 0.0, 0.0))))
        rotations = tuple(
            (w, *(np.divide(in_space(axis), scale).tolist())) for w, *axis in fix.rotations
        )
        return replace(fix, points=tuple(map(in_space, fix.points)), rotations=rotations)

    def converted(beat: BeatRecipe) -> BeatRecipe:
        if isinstance(beat.path, str):
            path = tuple(map(tuple, read_path(folder / beat.path, space).tolist()))
        else:
            path = beat.path and tuple(map(on_ground, beat.path))  # type: ignore[assignment]
        marks = tuple(replace(mark, point=in_space(mark.point)) for mark in beat.marks)
        return replace(
            beat, path=path, to=on_ground(beat.to), face=on_ground(beat.face), marks=marks
        )

    beats = []
    for number, beat in enumerate(recipe.beats, 1):
        with naming(f"beat {number}"):
            beats.append(converted(beat))
    fixes, place = tuple(map(placed, recipe.fixes)), on_ground(recipe.place)
    return replace(recipe, beats=tuple(beats), fixes=fixes, place=place, space="blender")


def performance_of(
    recipe: Recipe, folder: Path, read: ClipReader, fps: float, presets: Path | None = None
) -> Performance:
    """Of a recipe `in_metres`, without its ground. `fps` is the takes'; `presets` the user's."""
    fps = recipe.fps or fps
    beats, styles, fixes = [], [], []
    for number, beat in enumerate(recipe.beats, 1):
        with naming(f"beat {number}"):
            beats.append(_beat(beat, read, recipe.first_frame, fps))
    for number, style in enumerate(recipe.styles, 1):
        with naming(f"style {number}"):
            preset = named_preset(style.preset, presets, folder)
        limits = LimitSettings(top=style.top, only=style.only)
        styles.append(Style(preset, style.weights(recipe.first_frame), limits))
    for number, fix in enumerate(recipe.fixes, 1):
        with naming(f"fix {number}"):
            fixes += [] if fix.mute else [fix_of(fix, read)]
    with naming("start"):
        start = clip_of(recipe.start, read) if recipe.start else None
    return Performance(
        beats=beats,
        start=start,
        place=place_of(recipe),
        first_frame=recipe.first_frame,
        fps=fps,
        styles=styles,
        seed=recipe.seed,
        raw=recipe.raw,
        fixes=fixes,
    )


def fix_of(fix: FixRecipe, read: ClipReader) -> Fix:
    common = {key: getattr(fix, key) for key in ("frame", "until", "fade_in", "fade_out", "name")}
    if fix.kind == "look":
        return LookAt(points=fix.points, **common)
    if fix.kind == "pin":
        return Pin(part=fix.part, points=fix.points, rotations=fix.rotations or None, **common)
    assert fix.pose is not None
    pose, base = clip_of(fix.pose, read), clip_of(fix.base, read) if fix.base else None
    return PoseFix(pose=pose, base=base, plant_feet=fix.plant_feet, **common)


def place_of(recipe: Recipe) -> tuple[float, float, float] | None:
    """Without a facing, the character looks the way that it will go."""
    if recipe.place is None and recipe.facing is None:
        return None
    ways: list[Any] = [beat.path or [beat.to] for beat in recipe.beats if beat.path or beat.to]
    points = np.reshape(ways[0], (-1, 2)) if ways else np.zeros((0, 2))
    x, y = recipe.place or (points[0] if len(points) > 1 else (0.0, 0.0))
    if recipe.facing is not None:
        return float(x), float(y), float(np.radians(recipe.facing))
    ahead = next((gap for gap in points - (x, y) if gap.any()), (0.0, -1.0))
    return float(x), float(y), float(np.arctan2(ahead[1], ahead[0]))


def _beat(beat: BeatRecipe, read: ClipReader, first_frame: int, fps: float) -> Beat:
    common: dict[str, Any] = {"name": beat.name, "seed": beat.seed}
    if beat.kind == "stay":
        return Stay(label=beat.label, until=beat.until, frames=beat.frames, **common)
    if beat.kind == "go":
        marks = [
            Mark(
                mark.part,
                mark.point,
                None if mark.frame is None else (mark.frame - first_frame) / fps,
            )
            for mark in beat.marks
        ]
        return Go(
            label=beat.label,
            path=None if beat.path is None else np.array(beat.path),
            to=beat.to,
            start=beat.start,
            arrival=beat.arrival,
            facing=None if beat.facing is None else float(np.radians(beat.facing)),
            face=beat.face,
            stop=beat.stop,
            laps=beat.laps,
            marks=marks,
            **common,
        )
    if beat.clip is None:
        return Do(take=beat.label, frame=beat.frame, at_climax=beat.at_climax, **common)
    clip = clip_of(beat.clip, read)
    if beat.kind == "do":
        return Do(take=clip, frame=beat.frame, at_climax=beat.at_climax, **common)
    if beat.kind == "keep":
        return Keep(clip=clip, frame=beat.frame, **common)
    return Hit(pose=clip, frame=beat.frame, **common)
