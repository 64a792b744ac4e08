"""What a job cannot do without, and whether it will be there."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from ...core.formats.links import linked_files
from ..files import split_action


def is_pattern(path: Path) -> bool:
    return "*" in path.name or "?" in path.name


def stems_from(path: Path, output: Path) -> bool:
    """A command with several results adds to the name that it was given: take_1.bvh, take_2.bvh."""
    return path.suffix == output.suffix and path.name.startswith(f"{output.stem}_")


def needed_files(given: Namespace) -> list[Path]:
    """The files, folders and patterns that a command's words name for reading."""
    flags = vars(given)
    paths = [path for path in _paths(list(flags.values())) if path not in given.written]
    groups = [group[1:] for flag in ("label", "once", "of") for group in flags.get(flag) or ()]
    groups += [pair[:2] for pair in flags.get("pair") or ()]
    if "footage" not in flags:  # Whose labels are of frames.
        paths += [Path(word) for group in groups for word in group]
    for word in (word for flag in ("preset", "style", "rules") for word in flags.get(flag) or ()):
        # A weight or a label may follow; without an ending it is the name of a preset.
        for ending in (".toml", ".npz"):
            if (at := word.lower().rfind(ending)) > 0:
                paths.append(Path(word[: at + len(ending)]))
    paths += given.also_needs(given) if "also_needs" in flags else []
    return [split_action(path)[0] for path in dict.fromkeys(paths)]


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item)


class Supply:
    """The files that are there, and those that the jobs so far will have written."""

    def __init__(self) -> None:
        self._written: set[Path] = set()
        self._by_folder: dict[Path, list[Path]] = {}
        self._absent = cache(_absent)

    def add(self, outputs: Sequence[Path]) -> None:
        for output in outputs:
            self._written.add(output)
            self._by_folder.setdefault(output.parent, []).append(output)

    def missing(self, path: Path) -> Path | None:
        """`path`, or a file that it needs in turn."""
        if (absent := self._absent(path)) is None:
            return None
        full = path.resolve()
        if full in self._by_folder or not self._written.isdisjoint((full, *full.parents)):
            return None
        for output in self._by_folder.get(full.parent, ()):
            numbered = output.with_stem(f"{output.stem}_1").name
            matches = is_pattern(full) and any(
                fnmatchcase(name, full.name) for name in (output.name, numbered)
            )
            if matches or stems_from(full, output):
                return None
        return absent


def _absent(path: Path) -> Path | None:
    if is_pattern(path) and any(path.parent.glob(path.name)):
        return None
    # Path.exists raises on a name that is too long.
    wanted = (path, *linked_files(path, ("buffers",)))
    return next((file for file in wanted if not os.path.exists(file)), None)  # noqa: PTH110
