"""The finish of a result, as the outside measure sees it."""

import re
import tempfile
from pathlib import Path
from typing import Any

import whole_body
import yardstick
from motionloom.core.formats import write_bvh
from motionloom.core.motion import Clip

from .data import files
from .tables import row, span

FIGURES = (
    "slide_ratio",
    "pop_ratio",
    "worst_ratio",
    "floor_offset",
    "grounded_margin",
    "speed_ratio",
)
HEADINGS = tuple(name.partition("_")[0] for name in FIGURES)


def measured(clip: Clip) -> Any:
    """As the yardstick reads it."""
    with tempfile.TemporaryDirectory() as folder:
        write_bvh(clip, path := Path(folder) / "clip.bvh")
        return yardstick.read(path)


def finish_cells(clips: list[Clip], pattern: str) -> list[str]:
    """The range of each figure over `clips`, against the takes that match `pattern`."""
    sources = [yardstick.read(path) for path in files(pattern)]
    results = [yardstick.against_source(measured(clip), sources) for clip in clips]
    return [span([figures[name] for figures in results]) for name in FIGURES]


def finish_row(name: str, clips: list[Clip], pattern: str) -> None:
    row(name, *finish_cells(clips, pattern))


def skate_row(name: str, clips: list[Clip], pattern: str) -> None:
    """With the published measure of foot skate first: of the toes, or else of the feet."""
    sources = [yardstick.read(path) for path in files(pattern)]
    has_toes = any(re.search(whole_body.TOES, joint, re.IGNORECASE) for joint in sources[0].names)
    joints = whole_body.TOES if has_toes else "foot$"
    skates = [whole_body.skate_ratio(measured(clip), sources, joints) for clip in clips]
    row(name, span(skates), *finish_cells(clips, pattern))
