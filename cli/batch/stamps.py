"""Whether a job is up to date. Each has its own small file, so shards need no lock."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from ...addon.bridge.user_folders import listener_folder, preset_folder
from ...core.formats.files import write_facts
from ...core.version import __version__
from .jobs import IN_FOLDERS, BatchJob, is_pattern


def fingerprint(job: BatchJob) -> str:
    """Of the command and of the content of what it reads: times of files differ on a farm."""
    contents = [(file.name, _digest(file, *_state(file))) for file in _files_read(job)]
    return hashlib.sha256(repr((__version__, job.words, contents)).encode()).hexdigest()


def is_current(job: BatchJob, made_from: str) -> bool:
    try:
        stamp = json.loads(_stamp(job).read_text(encoding="utf-8"))
        whole = all(_size(Path(name)) == size for name, size in stamp["written"].items())
        return whole and bool(stamp["made_from"] == made_from)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def mark_current(job: BatchJob, made_from: str, written: Sequence[Path]) -> None:
    sizes = {str(path): _size(path) for path in written}
    write_facts({"made_from": made_from, "written": sizes}, _stamp(job))


def _stamp(job: BatchJob) -> Path:
    """Beside the result, so that any list of jobs that names it finds it."""
    return job.outputs[0].parent / ".motionloom" / f"{job.outputs[0].name[:200]}.json"


def _size(path: Path) -> int:
    return sum(own.stat().st_size for own in (path.iterdir() if path.is_dir() else [path]))


def _files_read(job: BatchJob) -> Iterator[Path]:
    for path in job.inputs:
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises on a word that is too long.
            found = [own for own in path.glob("[!.]*") if own.suffix.lower() in IN_FOLDERS]
        elif is_pattern(path):
            found = list(path.parent.glob(path.name))
        else:  # A word may also name a preset of the user's.
            found = [
                path,
                *(own / f"{path.name}.toml" for own in (preset_folder(), listener_folder())),
            ]
        yield from (own for own in sorted(filter(os.path.isfile, found)) if own not in job.outputs)


def _state(file: Path) -> tuple[int, int]:
    return (own := file.stat()).st_size, own.st_mtime_ns


@lru_cache(maxsize=4096)
def _digest(file: Path, size: int, time: int) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
