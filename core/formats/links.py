"""The other files that a 3D file uses: its buffers, textures and libraries."""

import json
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

_GLB_OPENING = struct.Struct("<4s8xI4x")  # Its mark, and the length of its JSON.
_records: list[list[Path]] = []


@contextmanager
def recording_links() -> Iterator[list[Path]]:
    """Those of the files that Blender opens inside the block, which only it can tell."""
    _records.append(links := list[Path]())
    try:
        yield links
    finally:
        _records.pop()


def note_links(names: Sequence[str]) -> None:
    for links in _records:
        links += [Path(os.path.normpath(name)) for name in names]


def linked_files(path: Path, kinds: tuple[str, ...] = ("buffers", "images")) -> list[Path]:
    """Of a glTF file. None for another kind, or a damaged one: reading it will say why."""
    if path.suffix.lower() not in (".gltf", ".glb", ".vrm"):
        return []
    try:
        with path.open("rb") as file:
            mark, size = _GLB_OPENING.unpack(opening := file.read(_GLB_OPENING.size))
            content = json.loads(file.read(size) if mark == b"glTF" else opening + file.read())
        uris = [entry.get("uri", "") for kind in kinds for entry in content.get(kind, [])]
        return [path.parent / unquote(uri) for uri in uris if uri and not urlsplit(uri[:99]).scheme]
    except (OSError, ValueError, TypeError, AttributeError, RecursionError, struct.error):
        return []
