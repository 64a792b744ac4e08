"""Whether a job is up to date. Each has its own small file, so shards need no lock."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from ...addon.bridge.user_folders import listener_folder, preset_folder
from ...core.formats.files import write_json
from ...core.formats.links import linked_files
from ...core.version import __version__
from .inputs import is_pattern
from .jobs import IN_FOLDERS, BatchJob

MOST_NAME_CHARACTERS = 200  # Of a stamp's file; most file systems allow 255.
CACHED_DIGESTS = 4096


def fingerprint(job: BatchJob) -> str:
    """Of the command and of the content of what it reads: times of files differ on a farm."""
    contents = [(file.name, _digest(file, *_size_and_time(file))) for file in _files_read(job)]
    return hashlib.sha256(repr((__version__, job.words, contents)).encode()).hexdigest()


def is_current(job: BatchJob, made_from: str) -> bool:
    try:
        stamp = json.loads(_stamp(job).read_text(encoding="utf-8"))
        intact = all(_size(Path(name)) == size for name, size in stamp["written"].items())
        links = stamp.get("links", {})
        same_links = all(_content(Path(name)) == digest for name, digest in links.items())
        return intact and same_links and bool(stamp["made_from"] == made_from)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def mark_current(
    job: BatchJob, made_from: str, written: Sequence[Path], links: Sequence[Path]
) -> None:
    """`links` are the libraries and textures that its inputs turned out to use."""
    sizes = {str(path): _size(path) for path in written}
    here = Path.cwd()
    names = [link.relative_to(here) if link.is_relative_to(here) else link for link in links]
    digests = {str(name): _content(name) for name in names}
    write_json({"made_from": made_from, "written": sizes, "links": digests}, _stamp(job))


def _content(file: Path) -> str:
    return _digest(file.absolute(), *_size_and_time(file)) if file.is_file() else ""


def _stamp(job: BatchJob) -> Path:
    """Beside the result, so that any list of jobs that names it finds it."""
    output = job.outputs[0]
    return output.parent / ".motionloom" / f"{output.name[:MOST_NAME_CHARACTERS]}.json"


def _size(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def _files_read(job: BatchJob) -> Iterator[Path]:
    for path in job.inputs:
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises on a word that is too long.
            candidates = [file for file in path.glob("[!.]*") if file.suffix.lower() in IN_FOLDERS]
        elif is_pattern(path):
            candidates = list(path.parent.glob(path.name))
        else:  # A word may also name a preset of the user's.
            presets = (preset_folder(), listener_folder())
            candidates = [path, *(folder / f"{path.name}.toml" for folder in presets)]
        candidates += [link for file in candidates for link in linked_files(file)]
        files = sorted(filter(os.path.isfile, candidates))
        yield from (file for file in files if file not in job.outputs)


def _size_and_time(file: Path) -> tuple[int, int]:
    stat = file.stat()
    return stat.st_size, stat.st_mtime_ns


@lru_cache(maxsize=CACHED_DIGESTS)
def _digest(file: Path, size: int, modified_ns: int) -> str:
    """The size and time are only there to keep the cache true."""
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
