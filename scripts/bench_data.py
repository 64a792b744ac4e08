"""The real takes, and the tables, for every part of the benchmark."""

from functools import cache
from pathlib import Path

from environment import ROOT
from motionloom.core.formats import read_bvh
from motionloom.core.motion import Clip

SHARED = ROOT.parent / "shared"


def files(pattern: str) -> list[Path]:
    return sorted((SHARED / "mocap").glob(pattern))


@cache
def takes(pattern: str) -> list[Clip]:
    return [read_bvh(path) for path in files(pattern)]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))
