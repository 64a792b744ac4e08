"""The real takes."""

from functools import cache
from pathlib import Path

from motionloom.core.formats import read_bvh
from motionloom.core.motion import Clip

from . import SHARED


def files(pattern: str) -> list[Path]:
    return sorted((SHARED / "mocap").glob(pattern))


@cache
def takes(pattern: str) -> list[Clip]:
    return [read_bvh(path) for path in files(pattern)]
