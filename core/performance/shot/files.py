"""A performance's recipe as TOML."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...errors import MotionLoomError, suggest
from ...formats.files import PathLike, replacing
from ...formats.toml import check_format, normal_key, read_toml, toml_value
from ...generative.primitives.marks import MAX_COORDINATE, PARTS
from ...settings import LARGEST_SEED
from ...style.features import MAX_WEIGHT, REGIONS
from ..model_kinds import METHODS
from .recipe import BeatRecipe, FixRecipe, MarkRecipe, Recipe, Source, StyleRecipe

FORMAT = 1
LAST_FRAME = 1_048_574  # Blender's.
QUOTED_CHARACTERS = 40  # Of a wrong value, in its error.
LINE_CHARACTERS = 100  # A longer list gets a line for each item.
_CLIP_FILE = re.compile(
    r"(|.*?\.(?:bvh|blend|glb|gltf|vrm|fbx))(?:#(.+))?", re.IGNORECASE | re.DOTALL
)
_CLIP = 'a file in quotes, or { file = "take.bvh", frames = [1, 60] }'

Reader = Callable[[Any], Any]


class _UnfitError(Exception):
    """A value is not what its key takes. The message says what is."""


def read_recipe(path: PathLike) -> Recipe:
    """The recipe in a file. The files that it names are not opened."""
    path = Path(path)
    content = read_toml(path, "Mend that line; a path with backslashes goes in 'single quotes'.")
    version = content.pop("format", None)
    if not isinstance(version, int) or isinstance(version, bool):
        raise MotionLoomError(f"{path}: this is no performance. Begin it with 'format = {FORMAT}'.")
    check_format(version, FORMAT, path)
    try:
        return _recipe(content)
    except MotionLoomError as error:
        raise MotionLoomError(f"{path}: {error}") from None


def _recipe(content: dict[str, Any]) -> Recipe:
    fields = _fields(content, _RECIPE)
    beats, styles = fields.pop("beat", ()), fields.pop("style", ())
    if not beats:
        raise MotionLoomError("it has no beats. Begin each with [[beat]].")
    _check_apart(fields, ("model", "takes"), ("start", "place"), ("start", "facing"))
    return Recipe(beats=beats, styles=styles, fixes=fields.pop("fix", ()), **fields)


def _fields(table: Any, readers: Mapping[str, Reader], *needed: str) -> dict[str, Any]:
    fields = {}
    for written, value in table.items():
        if (key := normal_key(written)) not in readers:
            if key in _RECIPE and readers is not _RECIPE:
                raise MotionLoomError(f"'{key}' is for the whole file. Move it above the first [.")
            raise MotionLoomError(f"there is no key '{written}'. {suggest(key, readers)}")
        fields[key] = _read(key, value, readers[key])
    if missing := [key for key in needed if key not in fields]:
        raise MotionLoomError(f"it has no '{missing[0]}'. Add it.")
    return fields


def _read(key: str, value: Any, reader: Reader) -> Any:
    try:
        return reader(value)
    except _UnfitError as wanted:
        shown = str(value)[:QUOTED_CHARACTERS]
        raise MotionLoomError(f"'{key}' cannot be {shown!r}. Give {wanted}.") from None


def _check_apart(fields: dict[str, Any], *pairs: tuple[str, str]) -> None:
    for first, second in pairs:
        if first in fields and second in fields:
            raise MotionLoomError(f"it has both '{first}' and '{second}'. Remove one of them.")


def _text(value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise _UnfitError("text in quotes")
    return value


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _UnfitError("true or false, without quotes")
    return value


def _is_number(value: Any, low: float = -MAX_COORDINATE, high: float = MAX_COORDINATE) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _number(low: float, high: float, kind: type = float) -> Reader:
    def read(value: Any) -> Any:
        if not _is_number(value, low, high) or kind(value) != value:
            whole = "whole " * (kind is int)
            raise _UnfitError(f"a {whole}number from {low:.0f} to {high:.0f}, without quotes")
        return kind(value)

    return read


def _choice(spellings: Mapping[str, str]) -> Reader:
    def read(value: Any) -> str:
        if not isinstance(value, str) or normal_key(value) not in spellings:
            raise _UnfitError(f"one of: {', '.join(dict.fromkeys(spellings.values()))}")
        return spellings[normal_key(value)]

    return read


def _one_of(*words: str) -> Reader:
    return _choice(dict(zip(words, words, strict=True)))


def _numbers(count: int, wanted: str) -> Reader:
    def read(value: Any) -> tuple[float, ...]:
        if not (isinstance(value, list) and len(value) == count and all(map(_is_number, value))):
            raise _UnfitError(wanted)
        return tuple(map(float, value))

    return read


def _pairs(value: Any, fewest: int, wanted: str) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list) or len(value) < fewest:
        raise _UnfitError(wanted)
    return tuple(map(_numbers(2, wanted), value))


def _path(value: Any) -> Any:
    if value and isinstance(value, str):
        return _text(value)
    return _pairs(value, 2, "a .csv file in quotes, or two points or more, like [[0, 0], [3, 1]]")


def _keys(value: Any) -> tuple[tuple[float, float], ...]:
    wanted = (
        f"rising frames, each with a weight from {-MAX_WEIGHT:g} to {MAX_WEIGHT:g}, "
        "like [[180, 0], [200, 1]]"
    )
    keys = _pairs(value, 1, wanted)
    in_range = all(abs(frame) <= LAST_FRAME and abs(weight) <= MAX_WEIGHT for frame, weight in keys)
    if not in_range or any(earlier[0] >= later[0] for earlier, later in pairwise(keys)):
        raise _UnfitError(wanted)
    return keys


def _span(value: Any) -> tuple[int, int]:
    wanted = "the first frame and the last, counted from 1, like [1, 60]"
    first, last = _numbers(2, wanted)(value)
    if not 1 <= first <= last or first % 1 or last % 1:
        raise _UnfitError(wanted)
    return int(first), int(last)


def _source(value: Any) -> Source:
    if not value or not isinstance(value, str | dict):
        raise _UnfitError(_CLIP)
    table = value if isinstance(value, dict) else {"file": value}
    fields = _fields(table, {"file": _text, "name": _text, "frames": _span, "object": _text})
    if "name" not in fields and (match := _CLIP_FILE.fullmatch(fields.get("file", ""))):
        fields |= {"file": match[1], "name": match[2] or ""}
    return Source(**fields)


def _labelled(value: Any) -> dict[str, tuple[Source, ...]]:
    def sources(listed: Any) -> tuple[Source, ...]:
        return tuple(map(_source, listed if listed and isinstance(listed, list) else [listed]))

    if not isinstance(value, dict):
        raise _UnfitError('a table of labels and their files, like { walk = ["a.bvh", "b.bvh"] }')
    return {label: _read(label, listed, sources) for label, listed in value.items()}


def _each(noun: str, reader: Reader, wanted: str) -> Reader:
    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or not all(isinstance(table, dict) for table in value):
            raise _UnfitError(wanted)
        items = []
        for number, table in enumerate(value, 1):
            try:
                items.append(reader(table))
            except MotionLoomError as error:
                raise MotionLoomError(f"{noun} {number}: {error}") from None
        return tuple(items)

    return read


def _mark(table: dict[str, Any]) -> MarkRecipe:
    point = _numbers(3, "three numbers, like [1, 0, 2]")
    readers = {"part": _one_of(*PARTS), "point": point, "frame": _FRAME, "object": _text}
    return MarkRecipe(**_fields(table, readers, "part", "point"))


def _style(table: dict[str, Any]) -> StyleRecipe:
    fields = _fields(table, _STYLE, "preset")
    _check_apart(fields, ("weight", "keys"))
    return StyleRecipe(**fields)


def _label_or_source(value: Any) -> str | Source:
    if isinstance(value, dict) and list(value) == ["label"]:  # One that looks like a file.
        return _text(value["label"])
    is_label = isinstance(value, str) and not (value and _CLIP_FILE.fullmatch(value))
    return _text(value) if is_label else _source(value)


def _kind(table: dict[str, Any], noun: str, known: Mapping[str, Any], example: str) -> str:
    kinds = [key for key in map(normal_key, table) if key in known]
    if len(kinds) != 1:
        cause = f"it has both '{kinds[0]}' and '{kinds[1]}'" if kinds else "it has no kind"
        raise MotionLoomError(
            f"{cause}. Give each [[{noun}]] one of {', '.join(known)}, like {example}."
        )
    return kinds[0]


def _rows(count: int, wanted: str) -> Reader:
    """One list of numbers, or a list of such."""

    def read(value: Any) -> tuple[tuple[float, ...], ...]:
        is_nested = isinstance(value, list) and value and isinstance(value[0], list)
        return tuple(map(_numbers(count, wanted), value if is_nested else [value]))

    return read


def _fix(table: dict[str, Any]) -> FixRecipe:
    kind = _kind(table, "fix", _FIXES, 'pin = "right_hand"')
    fields = _fields(table, _FIXES[kind] | _ANY_FIX, "frame", *["points"] * (kind == "pin"))
    fields[_FIX_SUBJECTS[kind]] = fields.pop(kind)
    if fields.get("until", fields["frame"]) < fields["frame"]:
        raise MotionLoomError("its 'until' is before its 'frame'. Swap them.")
    return FixRecipe(kind=kind, **fields)


def _beat(table: dict[str, Any]) -> BeatRecipe:
    kind = _kind(table, "beat", _BEATS, 'go = "walk"')
    fields = _fields(table, _BEATS[kind] | {"name": _text, "seed": _SEED})
    _check_apart(fields, ("until", "frames"), ("facing", "face"))
    subject = fields.pop(kind)
    fields["clip" if isinstance(subject, Source) else "label"] = subject
    return BeatRecipe(kind=kind, **fields)


_FRAME = _number(-LAST_FRAME, LAST_FRAME, int)
_SEED = _number(0, LARGEST_SEED, int)
_DEGREES = _number(-3600, 3600)
_POINT = _numbers(2, "the two numbers of a point on the ground, like [3, 1]")
_BEATS: dict[str, dict[str, Reader]] = {
    "stay": {"stay": _text, "until": _FRAME, "frames": _number(1, LAST_FRAME, int)},
    "go": {
        "go": _text,
        "path": _path,
        "to": _POINT,
        "start": _FRAME,
        "arrival": _FRAME,
        "facing": _DEGREES,
        "face": _POINT,
        "stop": _switch,
        "laps": _number(0, 999, int),
        "marks": _each("mark", _mark, 'a list like [{ part = "left_foot", point = [1, 0, 2] }]'),
        "path_object": _text,
        "to_object": _text,
        "face_object": _text,
    },
    "do": {"do": _label_or_source, "frame": _FRAME, "at_climax": _switch},
    "keep": {"keep": _source, "frame": _FRAME},
    "hit": {"hit": _source, "frame": _FRAME},
}
_POINTS = _rows(3, "three numbers, like [1, 0, 2], or a list with three for each frame")
_FIXES: dict[str, dict[str, Reader]] = {
    "pose": {"pose": _source, "base": _source, "plant_feet": _switch},
    "pin": {
        "pin": _text,
        "points": _POINTS,
        "rotations": _rows(4, "a quaternion, like [1, 0, 0, 0], or a list with one for each frame"),
        "object": _text,
        "bone": _text,
    },
    "look": {"look": _POINTS, "object": _text, "bone": _text},
}
_FIX_SUBJECTS = {"pose": "pose", "pin": "part", "look": "points"}
_ANY_FIX: dict[str, Reader] = {
    "frame": _FRAME,
    "until": _FRAME,
    "fade_in": _number(0, LAST_FRAME, int),
    "fade_out": _number(0, LAST_FRAME, int),
    "name": _text,
    "mute": _switch,
}
_STYLE: dict[str, Reader] = {
    "preset": _text,
    "weight": _number(-MAX_WEIGHT, MAX_WEIGHT),
    "keys": _keys,
    "only": _one_of("all", *REGIONS),
    "top": _number(0, 1000, int),
}
_RECIPE: dict[str, Reader] = {
    "method": _choice(
        {normal_key(word): name for name, kind in METHODS.items() for word in (name, kind.label)}
    ),
    "model": _text,
    "rig": _source,
    "start": _source,
    "place": _POINT,
    "facing": _DEGREES,
    "ground": _source,
    "first_frame": _FRAME,
    "fps": _number(0, 1000),
    "seed": _SEED,
    "raw": _switch,
    "space": _one_of("file", "blender"),
    "takes": _labelled,
    "once": _labelled,
    "beat": _each("beat", _beat, "each beat its own [[beat]]"),
    "style": _each("style", _style, "each style its own [[style]]"),
    "fix": _each("fix", _fix, "each fix its own [[fix]]"),
}


def write_recipe(recipe: Recipe, path: PathLike) -> None:
    lines = ["# A Motion Loom performance. Times are frames.", f"format = {FORMAT}"]
    lines += _lines(_changed(recipe, "beats", "takes", "once", "styles", "fixes"))
    for title, labelled in (("takes", recipe.takes), ("once", recipe.once)):
        lines += ["", f"[{title}]", *_lines(labelled)] if labelled else []
    for beat in recipe.beats:
        subject: Any = _plain(beat.clip) if beat.clip else beat.label
        is_text = beat.kind == "do" and isinstance(subject, str)
        if is_text and _label_or_source(subject) != (beat.clip or beat.label):
            subject = {"file": subject} if beat.clip else {"label": subject}
        own = {key: value for key, value in _changed(beat).items() if key in _BEATS[beat.kind]}
        common = {key: value for key, value in _changed(beat).items() if key in ("name", "seed")}
        lines += ["", "[[beat]]", *_lines({beat.kind: subject} | common | own)]
    for style in recipe.styles:
        lines += ["", "[[style]]", *_lines(_changed(style, "weight" if style.keys else ""))]
    for fix in recipe.fixes:
        given = _changed(fix, "kind")
        given |= {
            key: given[key][0] for key in ("points", "rotations") if len(given.get(key, ())) == 1
        }
        lines += ["", "[[fix]]", *_lines({fix.kind: given.pop(_FIX_SUBJECTS[fix.kind])} | given)]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, ""]), encoding="utf-8", errors="replace")


def _changed(described: Any, *left_out: str) -> dict[str, Any]:
    """The fields that do not have their default."""
    return {
        field.name: getattr(described, field.name)
        for field in dataclasses.fields(described)
        if field.name not in left_out and getattr(described, field.name) != field.default
    }


def _lines(table: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in table.items():
        name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
        line = f"{name} = {_written(value)}"
        if len(line) > LINE_CHARACTERS and isinstance(value, tuple | list):
            line = "\n".join([f"{name} = [", *(f"  {_written(item)}," for item in value), "]"])
        lines.append(line)
    return lines


def _plain(source: Source) -> str | dict[str, Any]:
    """The shortest form that is read back as the same."""
    short = str(source)
    if not short or _source(short) != Source(source.file, source.name):
        return _changed(source) | {"name": source.name}
    details = _changed(source, "file", "name")
    return {"file": short} | details if details else short


def _written(value: Any) -> str:
    value = _plain(value) if isinstance(value, Source) else value
    value = _changed(value) if isinstance(value, MarkRecipe) else value
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_written(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float) and math.isfinite(value):
        return f"{value + 0.0:.8g}"
    return toml_value(value)
