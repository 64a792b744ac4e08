"""Clips in and out, by the file's ending."""

import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import MotionLoomError
from ...core.formats import ReadSettings, read_bvh, write_bvh
from ...core.formats.files import clip_files
from ...core.motion import Clip
from .flags import UsageError

BLENDER_ENDINGS = (".blend", ".glb", ".fbx")
OUTPUT_HELP = "the file to write: .bvh, or with Blender .blend, .glb or .fbx"


def has_blender() -> bool:
    return "bpy" in sys.modules or importlib.util.find_spec("bpy") is not None


def expand(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the clips in it, and a pattern that the shell left for its matches."""
    found = []
    for path in paths:
        is_pattern = not path.exists() and any(mark in path.name for mark in "*?")
        for match in (sorted(path.parent.glob(path.name)) if is_pattern else []) or [path]:
            found += clip_files(match, [".bvh"])
    return found


def read_clips(paths: Sequence[Path], settings: ReadSettings) -> list[Clip]:
    return [read_bvh(path, settings) for path in expand(paths)]


def check_output(path: Path) -> None:
    """Refuse before the work is done what could not be written after it."""
    ending = path.suffix.lower()
    if ending not in (".bvh", *BLENDER_ENDINGS):
        raise UsageError(f"{path}: unknown kind of output. End it in .bvh, .blend, .glb or .fbx.")
    if ending != ".bvh" and not has_blender():
        raise MotionLoomError(
            f"{path}: writing {ending} needs Blender. Write .bvh, install the 'blender' extra, "
            "or run 'blender --background --command motionloom'."
        )


def write_clip(clip: Clip, path: Path) -> None:
    if path.suffix.lower() == ".bvh":
        write_bvh(clip, path)
    else:
        from ..scene import files

        files.write_clip(clip, path)
