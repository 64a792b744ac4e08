"""Putting an animation into a glTF file, and leaving all else in it as it is.

A way through Blender's importer and exporter would remake meshes, materials and extensions.
"""

import base64
import json
import mimetypes
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..arrays import Array, unit
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from .bvh_read import MAX_BYTES
from .files import read_bytes
from .text.encodings import decode

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_HEADER_BYTES, _CHUNK_HEADER_BYTES = 12, 8
_FLOAT = 5126
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}
_WIDTHS = {kind: width for width, kind in _TYPES.items()}
_AT_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
_SAME_VALUE = 1e-7

Tracks = Mapping[tuple[int, str], Array]
"""(frames, n) for a node and its `translation`, `rotation` (x, y, z, w) or `scale`."""


@contextmanager
def _understanding(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, struct.error):
        raise MotionLoomError(f"{path}: this is no whole glTF file. Export it again.") from None


class Gltf:
    """A .glb, .gltf or .vrm file."""

    def __init__(self, path: Path) -> None:
        data, self.path, self._own = read_bytes(path, MAX_BYTES), path, b""
        with _understanding(path):
            if data.startswith(_MAGIC):
                start = _HEADER_BYTES + _CHUNK_HEADER_BYTES
                stop = start + struct.unpack_from("<I", data, _HEADER_BYTES)[0]
                data, self._own = data[start:stop], data[stop + _CHUNK_HEADER_BYTES :]
            self.content: dict[str, Any] = json.loads(decode(data))
            self.nodes: list[dict[str, Any]] = self.content.get("nodes", [])
            self.parents = {
                child: parent
                for parent, node in enumerate(self.nodes)
                for child in node.get("children", ())
            }
        self.animations: list[dict[str, Any]] = self.content.get("animations", [])
        self._added: dict[int, bytes] = {}  # By buffer view.
        self._buffers: dict[int, bytes] = {}

    def local_matrix(self, node: int) -> Array:
        values = self.nodes[node]
        if "matrix" in values:
            return np.reshape(values["matrix"], (4, 4)).T.astype(float)
        place, turn, scale = (np.array(values.get(*item), float) for item in _AT_REST.items())
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = quat.to_matrix(np.roll(turn, 1)) * scale, place
        return matrix

    def lineage(self, node: int) -> list[int]:
        """The node and all above it."""
        nodes = [node]
        while nodes[-1] in self.parents and len(nodes) <= len(self.nodes):
            nodes.append(self.parents[nodes[-1]])
        return nodes

    def parent_matrix(self, node: int) -> Array:
        matrix = np.eye(4)
        for above in self.lineage(node)[1:]:
            matrix = self.local_matrix(above) @ matrix
        return matrix

    def new_animation(
        self, name: str, tracks: Tracks, fps: float, frames: Array | None = None
    ) -> dict[str, Any]:
        """It is in the file once it is in `animations`. A track that stays has two keys."""
        frames = np.arange(len(next(iter(tracks.values())))) if frames is None else frames
        times = frames[:, None] / fps
        every, ends = self._accessor(times), self._accessor(np.unique(times[[0, -1]], axis=0))
        animation: dict[str, Any] = {"name": name, "channels": [], "samplers": []}
        for (node, kind), values in tracks.items():
            self._split_matrix(node)
            stays = np.ptp(values, axis=0).max() < _SAME_VALUE
            output = self._accessor(values[:2] if stays else values)
            sampler = {"input": ends if stays else every, "output": output}
            _add_channel(animation, {"target": {"node": node, "path": kind}}, sampler)
        return animation

    def _split_matrix(self, node: int) -> None:
        """A node that is animated may not have a matrix."""
        if "matrix" in self.nodes[node]:
            matrix = self.local_matrix(node)
            del self.nodes[node]["matrix"]
            scale = np.linalg.norm(matrix[:3, :3], axis=0) * np.sign(np.linalg.det(matrix))
            turn = np.roll(quat.from_matrix(matrix[:3, :3] / scale), -1)
            parts = (matrix[:3, 3], turn, scale)
            self.nodes[node] |= {k: v.tolist() for k, v in zip(_AT_REST, parts, strict=True)}

    def carry_over(self, source: dict[str, Any], animation: dict[str, Any], body: set[int]) -> None:
        """Give `animation` what `source` has besides the places of `body`, such as a face."""
        inputs = {sampler["input"] for sampler in source["samplers"]}
        start = min(self._floats(index)[0, 0] for index in inputs)
        own = max((sampler["input"] for sampler in animation["samplers"]), key=self._count)
        for channel in source["channels"]:
            target = channel["target"]
            if target.get("node") in body and target["path"] in ("translation", "rotation"):
                continue
            sampler = dict(source["samplers"][channel["sampler"]])
            times, output = self._floats(sampler["input"]) - start, sampler["output"]
            if sampler.get("interpolation", "LINEAR") == "LINEAR" and self._is_plain(output):
                # On the keys of the rest, by whose spacing a reader tells the rate.
                values = self._floats(output)
                values = quat.continuous(values) if target["path"] == "rotation" else values
                columns = values.reshape(len(times), -1).T
                played = [np.interp(self._floats(own)[:, 0], times[:, 0], one) for one in columns]
                keys = np.transpose(played).reshape(-1, values.shape[1])
                keys = unit(keys) if target["path"] == "rotation" else keys
                sampler |= {"input": own, "output": self._accessor(keys)}
            else:
                sampler["input"] = self._accessor(times)
            animation["channels"] = [c for c in animation["channels"] if c["target"] != target]
            _add_channel(animation, channel, sampler)

    def scale_times(self, factor: float) -> None:
        inputs = {sampler["input"] for played in self.animations for sampler in played["samplers"]}
        scaled = {index: self._accessor(factor * self._floats(index)) for index in inputs}
        for animation in self.animations:
            for sampler in animation["samplers"]:
                sampler["input"] = scaled[sampler["input"]]

    def _count(self, index: int) -> int:
        return int(self.content["accessors"][index]["count"])

    def _is_plain(self, index: int) -> bool:
        accessor = self.content["accessors"][index]
        is_dense = "bufferView" in accessor and "sparse" not in accessor
        return is_dense and accessor["componentType"] == _FLOAT and accessor["type"] in _WIDTHS

    def _floats(self, index: int) -> Array:
        with _understanding(self.path):
            accessor = self.content["accessors"][index]
            data, width = self._view(accessor["bufferView"]), _WIDTHS[accessor["type"]]
            count, offset = width * accessor["count"], accessor.get("byteOffset", 0)
            return np.frombuffer(data, "<f4", count, offset).reshape(-1, width)

    def _accessor(self, values: Array) -> int:
        values = np.ascontiguousarray(values, "<f4")
        accessor = {
            "bufferView": self._new_view(values.tobytes()),
            "componentType": _FLOAT,
            "count": len(values),
            "type": _TYPES[values.shape[1]],
        }
        if values.shape[1] == 1:
            accessor |= {"min": [float(values.min())], "max": [float(values.max())]}
        self.content.setdefault("accessors", []).append(accessor)
        return len(self.content["accessors"]) - 1

    def _new_view(self, data: bytes) -> int:
        views = self.content.setdefault("bufferViews", [])
        self._added[len(views)] = data
        views.append({"byteLength": len(data)})
        return len(views) - 1

    def _view(self, index: int) -> bytes:
        if index in self._added:
            return self._added[index]
        view = self.content["bufferViews"][index]
        if (number := view["buffer"]) not in self._buffers:
            uri = self.content["buffers"][number].get("uri")
            self._buffers[number] = self._named(uri) if uri else self._own
        start = view.get("byteOffset", 0)
        return self._buffers[number][start : start + view["byteLength"]]

    def _named(self, uri: str) -> bytes:
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        return read_bytes(self.path.parent / unquote(uri), MAX_BYTES)

    def to_bytes(self) -> bytes:
        """As a .glb that needs no other file, without the keys of animations that are gone."""
        with _understanding(self.path):
            self.content["animations"] = self.animations
            self._embed_images()
            kept, binary = self._compacted(), bytearray()
            pieces = [self._view(index) for index in kept]
            self.content["bufferViews"] = [self.content["bufferViews"][index] for index in kept]
            for view, data in zip(self.content["bufferViews"], pieces, strict=True):
                view |= {"buffer": 0, "byteOffset": len(binary)}
                binary += data + bytes(-len(data) % 4)
        self.content["buffers"] = [{"byteLength": len(binary)}]
        text = json.dumps(self.content, separators=(",", ":")).encode()
        chunks = ((_JSON, text + b" " * (-len(text) % 4)), (_BINARY, bytes(binary)))
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        return _MAGIC + struct.pack("<II", 2, _HEADER_BYTES + len(body)) + body

    def _embed_images(self) -> None:
        for image in self.content.get("images", ()):
            uri = image.get("uri", "data:")
            # One that is missing stays missing, as it does in Blender.
            if not uri.startswith("data:") and (self.path.parent / unquote(uri)).is_file():
                image["bufferView"] = self._new_view(self._named(image.pop("uri")))
                image.setdefault("mimeType", mimetypes.guess_type(uri)[0] or "image/png")

    def _compacted(self) -> list[int]:
        """Drops the accessors that nothing uses. Gives the views to keep, numbered anew."""
        content = self.content
        primitives = [part for mesh in content.get("meshes", ()) for part in mesh["primitives"]]
        lists = [part["attributes"] for part in primitives]
        lists += [target for part in primitives for target in part.get("targets", ())]
        lists += [owner["attributes"] for owner in _owners(self.nodes, "attributes")]
        users = [(owner, key) for owner in lists for key in owner]
        users += [(part, "indices") for part in primitives if "indices" in part]
        skins, bind = content.get("skins", ()), "inverseBindMatrices"
        users += [(skin, bind) for skin in skins if bind in skin]
        for animation in self.animations:
            samplers = [animation["samplers"][own["sampler"]] for own in animation["channels"]]
            animation["samplers"] = [dict(sampler) for sampler in samplers]
            for index, channel in enumerate(animation["channels"]):
                channel["sampler"] = index
            users += [(own, key) for own in animation["samplers"] for key in ("input", "output")]
        content["accessors"] = [content["accessors"][index] for index in _renumbered(users)]
        return _renumbered([(owner, "bufferView") for owner in _owners(content, "bufferView")])


def _add_channel(animation: dict[str, Any], channel: dict[str, Any], sampler: Any) -> None:
    animation["channels"].append(channel | {"sampler": len(animation["samplers"])})
    animation["samplers"].append(sampler)


def _owners(value: Any, key: str) -> Iterator[dict[str, Any]]:
    """Every table with `key`, at any depth. What is under `extras` is the user's own."""
    if isinstance(value, dict):
        if key in value:
            yield value
        value = [inner for name, inner in value.items() if name != "extras"]
    for inner in value if isinstance(value, list) else ():
        if isinstance(inner, dict | list):
            yield from _owners(inner, key)


def _renumbered(users: list[tuple[dict[str, Any], str]]) -> list[int]:
    """Gives the old indices that are in use. Each user gets its place among them."""
    used = sorted({owner[key] for owner, key in users})
    places = {old: new for new, old in enumerate(used)}
    for owner, key in users:
        owner[key] = places[owner[key]]
    return used
