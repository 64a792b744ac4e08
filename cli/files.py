"""Clips in and out, by the file's ending."""

import importlib.util
import re
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import MotionLoomError
from ..core.formats import ReadSettings, read_bvh, write_bvh
from ..core.formats.bvh_read import read_with_guesses
from ..core.formats.files import clip_files, real_path
from ..core.formats.kinds import MODEL
from ..core.motion.clip import Clip
from ..core.motion.skeleton import Skeleton
from ..core.playback.reduce.settings import ReduceSettings
from ..core.settings import options_of
from .console import say
from .flags import Parser, UsageError, add_output, converter, ending_in

BLENDER_ENDINGS = (".blend", ".glb", ".fbx")
READ_BY_BLENDER = (*BLENDER_ENDINGS, ".gltf", ".vrm")
OUTPUT_HELP = "the file to write: .bvh, or with Blender .blend, .glb or .fbx"

asked_reduction: ContextVar[ReduceSettings | None] = ContextVar("reduction", default=None)
"""What --reduce asks of each .blend file that the running command writes."""
_origins: ContextVar[list[tuple[Skeleton, Any]]] = ContextVar("origins")
"""The characters that the running command has read clips from."""


def has_blender() -> bool:
    return "bpy" in sys.modules or importlib.util.find_spec("bpy") is not None


def expand_paths(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the clips in it, and a pattern that the shell left for its matches."""
    clip_paths = []
    for path in paths:
        is_pattern = not path.exists() and any(wildcard in path.name for wildcard in "*?")
        for match in (sorted(path.parent.glob(path.name)) if is_pattern else []) or [path]:
            clip_paths += clip_files(match, [".bvh", *READ_BY_BLENDER])
    return clip_paths


def split_action(path: Path) -> tuple[Path, str]:
    """`hero.glb#Walk` as the file and what it picks: an action, an armature, or both."""
    match = re.fullmatch(r"(.*?\.(?:blend|glb|gltf|vrm|fbx))#(.+)", str(path), re.I)
    return (Path(match[1]), match[2]) if match and not path.exists() else (path, "")


def needs_blender(path: Path) -> bool:
    if split_action(path)[0].suffix.lower() not in READ_BY_BLENDER:
        return False
    if not has_blender():
        raise MotionLoomError(
            f"{path}: this format needs Blender. Use BVH, install the 'blender' extra, "
            "or run 'blender --background --command motionloom'."
        )
    return True


def _read(path: Path, settings: ReadSettings, first_only: bool, armature: str = "") -> list[Clip]:
    if not needs_blender(path):
        return [read_bvh(path, settings)]
    from ..addon.bridge import files

    takes = files.read_takes(*split_action(path), first_only, armature)
    _origins.get([]).extend((clip.skeleton, origin) for clip, origin in takes)
    return [clip for clip, _ in takes]


def read_clip(path: Path, settings: ReadSettings) -> Clip:
    return read_clip_with_guesses(path, settings)[0]


def read_clip_with_guesses(path: Path, settings: ReadSettings) -> tuple[Clip, tuple[str, ...]]:
    """Only BVH leaves unit and up axis to be guessed."""
    first, *others = expand_paths([path])
    if others:
        raise UsageError(f"{path}: this stands for {len(others) + 1} clips. Name one of them.")
    if needs_blender(first):
        return _read(first, settings, first_only=True)[0], ()
    return read_with_guesses(first, settings)


def read_clips(paths: Sequence[Path], settings: ReadSettings, armature: str = "") -> list[Clip]:
    return [clip for path in expand_paths(paths) for clip in _read(path, settings, False, armature)]


def labelled_paths(labels: list[list[str]], flag: str = "--label") -> list[tuple[str, list[Path]]]:
    """From the words after each --label."""
    for name, *_ in labels:
        if Path(name).is_file() or (Path(name).is_dir() and len(Path(name).parts) > 1):
            raise UsageError(f"'{name}' is a path, not a label. Write {flag} NAME CLIP...")
    return [(name, [Path(path) for path in paths]) for name, *paths in labels]


def read_labelled(
    groups: list[tuple[str, list[Path]]], settings: ReadSettings
) -> dict[str, list[Clip]]:
    takes: dict[str, list[Clip]] = {}
    for name, paths in groups:
        takes.setdefault(name, []).extend(read_clips(paths, settings))
    return takes


def add_clip_output(parser: Parser, help: str = OUTPUT_HELP, **details: Any) -> None:
    def convert(text: str) -> Path:
        needs_blender(path := ending_in(".bvh", *BLENDER_ENDINGS)(text))
        return path

    add_output(parser, "OUT", help, convert, **details)
    tolerance = options_of(ReduceSettings)["tolerance"]
    parser.add_argument(
        "--reduce",
        metavar="CM",
        nargs="?",
        type=converter(tolerance),
        const=tolerance.default,
        help="give a .blend file a few key poses in place of a key on every frame, "
        f"within this many centimetres ({tolerance.default:g} if left out)",
    )


def check_holds_handles(path: Path) -> Path:
    if path.suffix.lower() != ".blend":
        raise UsageError(
            f"{path}: only a .blend file keeps reduced keys; the others are written with "
            "a pose for every frame. End its name in .blend."
        )
    needs_blender(path)
    return path


@contextmanager
def reducing_outputs(given: Namespace) -> Iterator[None]:
    settings = None
    if getattr(given, "reduce", None) is not None:
        if not given.output:
            raise UsageError("--reduce is for a file that is written. Name one with -o OUT.blend.")
        for path in given.output if isinstance(given.output, list) else [given.output]:
            check_holds_handles(path)
        settings = ReduceSettings(tolerance=given.reduce)
    token = asked_reduction.set(settings)
    try:
        yield
    finally:
        asked_reduction.reset(token)


def add_model_output(parser: Parser, example: str) -> None:
    def convert(text: str) -> Path:
        if Path(text).suffix.lower() in (".bvh", *BLENDER_ENDINGS):
            raise UsageError(f"{text}: a model is not a clip. End its name in .npz.")
        return Path(text)

    add_output(parser, "MODEL", f"the model to write, such as {example}.npz", convert, holds=MODEL)


@contextmanager
def remembering_characters() -> Iterator[None]:
    token = _origins.set([])
    try:
        yield
    finally:
        _origins.reset(token)


def place_of(clip: Clip) -> Array | None:
    """Of the character that `clip` was read from, if it is not at the origin."""
    places = [origin.place for skeleton, origin in _origins.get([]) if skeleton is clip.skeleton]
    return next((place for place in places if np.abs(place).max() > 1e-6), None)


def write_clip(clip: Clip, path: Path) -> None:
    """On the character that it was made from, if that and `path` are files that hold one."""
    if path.suffix.lower() == ".bvh":
        write_bvh(clip, path)
        return
    from ..addon.bridge import files

    def closeness(read: tuple[Skeleton, Any]) -> tuple[bool, bool]:
        return real_path(read[1].path) == real_path(path), read[0] is clip.skeleton

    fitting = [read for read in _origins.get([]) if not clip.skeleton.difference_from(read[0])]
    if fitting:
        files.write_on_character(clip, max(fitting, key=closeness)[1], path, asked_reduction.get())
    else:
        files.write_clip(clip, path, asked_reduction.get())


def write_result(clip: Clip, path: Path) -> None:
    write_clip(clip, path)
    say_written(clip, path)


def say_written(clip: Clip, path: Path) -> None:
    say(f"Wrote {path}: {clip.seconds:.1f} s of {clip.name}, {len(clip)} frames")
