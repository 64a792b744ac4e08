"""Models on disk: one .npz of plain arrays with a JSON header. Nothing is pickled."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body_map import by_first_rules, without_four_legs
from ..body.pose_coding import PoseCoding
from ..errors import MotionLoomError
from ..motion.clip import Clip
from ..motion.skeleton import Skeleton
from .files import PathLike, check_readable, replacing

MAX_BYTES = 8 << 30
MAX_ENTRIES = 50_000
# We store arrays unpacked, and real ones shrink little if someone packs them.
_FREELY_UNPACKED_BYTES, _MOST_SHRINKING = 64 << 20, 5
_DIRECTORY_BYTES = 16 << 20  # At the end of the file; room for too many entries.
_DIRECTORY_MARK = b"PK\x01\x02"  # Begins each line of a zip's directory.


class Archive(NamedTuple):
    header: dict[str, Any]
    """Always has `kind` and `format`."""
    arrays: Mapping[str, Array]


def to_bytes(archive: Archive) -> bytes:
    buffer = io.BytesIO()
    entries: dict[str, Any] = {"header": np.array(json.dumps(archive.header)), **archive.arrays}
    np.savez(buffer, **entries)
    return buffer.getvalue()


def from_bytes(data: bytes, source: str) -> Archive:
    return _read(io.BytesIO(data), len(data), source)


def _read(file: BinaryIO, size: int, source: str) -> Archive:
    if file.read(2) != b"PK":
        raise MotionLoomError(
            f"{source}: this is not a Motion Loom model. Name a file from 'build' or 'train'."
        )
    with unpacking(source):
        file.seek(max(size - _DIRECTORY_BYTES, 0))
        if file.read().count(_DIRECTORY_MARK) > MAX_ENTRIES:
            raise ValueError("too many arrays")
        file.seek(0)
        entries = np.load(file, allow_pickle=False)
    with entries:
        unpacked = sum(entry.file_size for entry in entries.zip.infolist())
        if unpacked > (
            limit := min(max(_FREELY_UNPACKED_BYTES, _MOST_SHRINKING * size), MAX_BYTES)
        ):
            raise MotionLoomError(
                f"{source}: the model would unpack to {unpacked >> 20} MB, and the limit for its "
                f"size is {limit >> 20} MB. It is damaged or is not from Motion Loom. "
                "Build it again."
            )
        with unpacking(source):
            for entry in entries.zip.infolist():
                _check_shape(entries.zip, entry)
            header = json.loads(str(entries["header"]))
            if not isinstance(header["kind"], str) or not isinstance(header["format"], int):
                raise ValueError("no kind or format")
            return Archive(header, {n: entries[n] for n in entries.files if n != "header"})


def _check_shape(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
    """Memory is asked for by an array's shape, and an empty one can claim any length."""
    with archive.open(entry) as file:
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = read(file)
    claimed = math.prod(filter(None, shape)) * max(kind.itemsize, 1)
    if claimed > (entry.file_size if all(shape) else _FREELY_UNPACKED_BYTES):
        raise ValueError("an array is larger than its data")


def write_archive(archive: Archive, path: PathLike) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(to_bytes(archive))


def read_archive(path: PathLike) -> Archive:
    check_readable(path := Path(path), MAX_BYTES)
    with path.open("rb") as file:
        return _read(file, path.stat().st_size, str(path))


def check_kind(archive: Archive, kind: str, newest: int, source: str, verb: str = "build") -> None:
    if (stored_kind := archive.header["kind"]) != kind:
        raise MotionLoomError(
            f"{source}: this is a '{stored_kind}' model, not a '{kind}' model. "
            f"Make one with 'motionloom {kind} {verb}'."
        )
    if (version := archive.header["format"]) > newest:
        raise MotionLoomError(
            f"{source}: the model has format {version} and this version reads up to {newest}. "
            "Update Motion Loom."
        )


@contextmanager
def unpacking(source: str) -> Iterator[None]:
    """Whatever is missing or malformed in a model is reported as damage."""
    try:
        yield
    except (
        LookupError,
        TypeError,
        ValueError,
        EOFError,
        OSError,
        RuntimeError,
        MotionLoomError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise MotionLoomError(
            f"{source}: the model is damaged or is not from Motion Loom. Build it again."
        ) from None


def pack_clip(clip: Clip) -> Archive:
    """Header entries and arrays for a clip inside a model, in single precision."""
    skeleton = clip.skeleton
    moving = np.flatnonzero(np.abs(clip.translations - skeleton.offsets).max(axis=(0, 2)) > 0)
    header = {
        "joints": skeleton.names,
        "layout": skeleton.layout,
        "fps": clip.fps,
        "parts": dict(skeleton.parts),
        "body_plans": True,
        "limb_rules": 2,
    }
    arrays = {
        "parents": np.array(skeleton.parents),
        "offsets": skeleton.offsets,
        "tips": skeleton.tips,
        "rotations": clip.rotations.astype(np.float32),
        "moving": moving,
        "translations": clip.translations[:, moving].astype(np.float32),
    }
    return Archive(header, arrays)


def unpack_clip(archive: Archive) -> Clip:
    header, arrays = archive
    skeleton = Skeleton(
        header["joints"],
        tuple(arrays["parents"]),
        arrays["offsets"],
        arrays["tips"],
        header["layout"],
        tuple(header["parts"].items()),
    )
    if "limb_rules" not in header:  # Its pose codes and contacts go by the limbs found then.
        skeleton = by_first_rules(skeleton)
    if not header.get("body_plans"):
        skeleton = without_four_legs(skeleton)
    if arrays["rotations"].shape[1:] != (len(skeleton), 4):  # Before memory is taken for them.
        raise ValueError("the rotations are not this skeleton's")
    translations = np.tile(skeleton.offsets, (len(arrays["rotations"]), 1, 1))
    translations[:, arrays["moving"]] = arrays["translations"]
    return Clip(skeleton, arrays["rotations"], translations, header["fps"])


def pack_coding(coding: PoseCoding) -> Archive:
    header, arrays = pack_clip(coding.mean)
    joints = {"turning": coding.turning, "shifting": coding.shifting}
    return Archive(header | {"carriers": coding.root_joints}, {**arrays, **joints})


def unpack_coding(archive: Archive) -> PoseCoding:
    header, arrays = archive
    coding = PoseCoding(
        unpack_clip(archive), tuple(header["carriers"]), arrays["turning"], arrays["shifting"]
    )
    coding.decode(np.zeros((1, coding.width)), np.zeros(3))  # Fails if the parts do not fit.
    return coding
