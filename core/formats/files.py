"""Reading and writing files so that nothing is lost and every failure has a remedy."""

import json
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import MotionLoomError
from .kinds import OPENING_BYTES, UNKNOWN, kind_in, kinds_named
from .text.encodings import decode

PathLike = str | os.PathLike[str]
_OFFICE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
_MEGABYTE = 2**20
_PROBE_BYTES = 1 << 16  # A file that is blank this far is empty.
_OPENING_BYTES = 64  # Enough to tell the first key of a JSON file.
MAX_NAME_BYTES = 120
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_records: list[list[Path]] = []
_inputs: list[tuple[set[Path], set[Path]]] = []  # Read so far, and those that may be replaced.


def clip_files(path: Path, endings: Sequence[str]) -> list[Path]:
    """`path` itself, or for a folder the files in it that have one of the `endings`."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.glob("[!.]*")) if file.suffix.lower() in endings]
    if not files:
        raise MotionLoomError(
            f"{path}: the folder holds no clip ({', '.join(endings)}). Name a folder that does."
        )
    return files


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, refused unread if it has more than `limit` bytes."""
    check_readable(path, limit)
    return path.read_bytes()


def check_readable(path: Path, limit: int) -> None:
    try:
        if path.is_dir():
            raise MotionLoomError(f"{path}: this is a folder. Name a file in it.")
        if (size := path.stat().st_size) > limit:
            raise MotionLoomError(
                f"{path}: the file has {size / _MEGABYTE:.0f} MB and the limit is "
                f"{limit / _MEGABYTE:.0f} MB. Split it into smaller files."
            )
        with path.open("rb") as file:
            data = file.read(_PROBE_BYTES)
    except FileNotFoundError:
        raise MotionLoomError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise MotionLoomError(
            f"{path}: cannot be read ({error.strerror}). Check the name and your permissions."
        ) from None
    for read, _ in _inputs[-1:]:
        read.add(path.resolve())
    if not data or data.isspace():
        raise MotionLoomError(f"{path}: the file is empty. Export or copy it again.")


def read_text(path: Path, limit: int) -> str:
    """In whatever encoding it was saved, with plain line ends."""
    if (data := read_bytes(path, limit)).startswith(_OFFICE_MARKS):
        raise MotionLoomError(
            f"{path}: this is a workbook or a document, not plain text. Save it as CSV or text."
        )
    return decode(data, str(path))


def part_name(target: Path) -> Path:
    """Hidden, and unlike that of another machine that writes the same file."""
    return target.with_name(f".{target.stem[:100]}.{os.urandom(4).hex()}.part{target.suffix}")


@contextmanager
def recording() -> Iterator[list[Path]]:
    """The results that are written inside the block."""
    _records.append(written := list[Path]())
    try:
        yield written
    finally:
        _records.pop()
        written[:] = filter(Path.exists, written)  # Some were only steps on the way.


def note_written(path: Path) -> None:
    for written in _records:
        written.append(path)


@contextmanager
def guarding_inputs(outputs: Sequence[Path]) -> Iterator[None]:
    """A file that is read inside the block is not replaced there, unless it is one of `outputs`."""
    _inputs.append((set(), {real_path(path) for path in outputs}))
    try:
        yield
    finally:
        _inputs.pop()


def note_needed(paths: Iterable[Path]) -> None:
    """An input links these files, such as a library or a texture. No output replaces them."""
    for read, replaceable in _inputs[-1:]:
        read |= (needed := set(map(real_path, paths)))
        replaceable -= needed


def was_read(path: Path) -> bool:
    return any(real_path(path) in read for read, _ in _inputs[-1:])


def real_path(path: Path) -> Path:
    """Through any links, so that it is their file that is written."""
    return Path(os.path.realpath(path))


def kind_of(path: Path) -> str:
    with path.open("rb") as file:
        opening = file.read(OPENING_BYTES)
    return kind_in(opening, decode(opening))


def check_writable(path: Path) -> None:
    # The administrator has access to any file, so the file's own mark counts too.
    if path.exists() and not (path.stat().st_mode & _WRITE_BITS and os.access(path, os.W_OK)):
        raise MotionLoomError(f"{path}: it is read-only. Name another output, or make it writable.")


def check_replaceable(path: Path, kinds: Sequence[str]) -> None:
    """Whether a result of one of these `kinds` may take the place of what is at `path`."""
    with suppress(OSError):  # It is not there, or writing will say why not.
        if not path.is_file():
            if path.exists() and not path.is_dir():
                raise MotionLoomError(f"{path}: this is no ordinary file. Name another output.")
            return
        check_writable(path)
        if was_read(path) and real_path(path) not in _inputs[-1][1]:
            raise MotionLoomError(f"{path}: this input would be overwritten. Name another output.")
        present = kind_of(path)
        # What is damaged or cut short goes by its ending.
        fits = (
            {*kinds} & {*kinds_named(real_path(path))} if present == UNKNOWN else present in kinds
        )
        if not fits and path.stat().st_size and UNKNOWN not in kinds:
            raise MotionLoomError(
                f"{path}: this is {present or 'another kind of file'}, which "
                f"{kinds[0] if len(kinds) == 1 else 'the result'} would replace. "
                "Name another output."
            )


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name to write to. It becomes `path` only if the block succeeds.

    It does not replace a file of another kind, or a read-only one.
    """
    named = Path(path)
    try:
        if (target := real_path(named)).is_dir():
            raise MotionLoomError(f"{named}: this is a folder. Give the output a file name.")
        check_replaceable(named, [UNKNOWN])
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = part_name(target.with_name(named.name))
        try:
            yield temporary
            if target.exists():
                kind = kind_of(temporary)
                check_replaceable(named, [kind] if kind else kinds_named(named) or [UNKNOWN])
                with suppress(OSError):  # Not every disk has permissions.
                    temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            temporary.replace(target)
            note_written(named)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise MotionLoomError(
            f"{named}: cannot be written ({error.strerror or error}). "
            "Choose another folder or free some space."
        ) from None


def write_json(facts: dict[str, Any], path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(facts), encoding="utf-8")


def check_sidecar_output(path: Path, key: str) -> None:
    """Nobody names the JSON file beside a result, so it replaces only an earlier one with `key`."""
    try:
        with path.open("rb") as file:
            is_earlier_result = file.read(_OPENING_BYTES).startswith(f'{{"{key}": ['.encode())
    except OSError:  # It is not there, or writing will say why not.
        return
    if not is_earlier_result:
        raise MotionLoomError(f"{path}: the result's .json would replace it. Name another output.")


def preset_save_path(name: str, folder: Path) -> Path:
    """Where the preset `name` is saved: always in `folder`, on every system."""
    stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]+', " ", name.removesuffix(".toml")).strip(". ")
    stem = stem.encode()[:MAX_NAME_BYTES].decode(errors="ignore").rstrip(". ")
    if not stem or _DEVICES.fullmatch(stem):
        raise MotionLoomError(f"'{name}' cannot name a preset. Use another name, with letters.")
    return folder / f"{stem}.toml"
