"""Bone names that are too long for Blender, on their way in from a file and out to one."""

from pathlib import Path
from typing import Any

from ....core.formats.gltf import Gltf
from ..rig import FULL_NAME, NAME_BYTES
from .gltf_nodes import nodes_of

_MAY_BE_CUT = NAME_BYTES - 8


def restore_long_names(obj: Any, path: Path) -> None:
    """Note on each bone that the importer cut short the name that it has in the file."""
    cut = [bone for bone in obj.data.bones if len(bone.name.encode()) > _MAY_BE_CUT]
    if not cut or path.suffix.lower() == ".blend":
        return
    if path.suffix.lower() == ".fbx":
        names = _fbx_names(path)
    else:
        nodes = nodes_of(obj, file := Gltf(path)) or {}
        names = {name: file.nodes[node].get("name", name) for name, node in nodes.items()}
    for bone in cut:
        if len(names.get(bone.name, "").encode()) > NAME_BYTES:
            bone[FULL_NAME] = names[bone.name]


def long_names(objects: Any) -> dict[str, str]:
    """By the names that Blender has for them."""
    bones = (bone for obj in objects if obj.type == "ARMATURE" for bone in obj.data.bones)
    return {bone.name: bone[FULL_NAME] for bone in bones if FULL_NAME in bone}


def _models(root: Any) -> list[Any]:
    return [model for part in root.elems if part.id == b"Objects" for model in part.elems]


def _fbx_names(path: Path) -> dict[str, str]:
    from io_scene_fbx import import_fbx, parse_fbx

    names = [
        model.props[1].partition(b"\0")[0]
        for model in _models(parse_fbx.parse(str(path))[0])
        if model.id == b"Model"
    ]
    return {import_fbx.validate_blend_names(name): name.decode(errors="replace") for name in names}


def rename_in_fbx(path: Path, names: dict[str, str]) -> None:
    from io_scene_fbx import encode_bin, parse_fbx

    adders = {
        "Z": "int8", "Y": "int16", "I": "int32", "L": "int64", "F": "float32", "D": "float64",
        "B": "bool", "C": "char", "R": "bytes", "S": "string", "i": "int32_array",
        "l": "int64_array", "f": "float32_array", "d": "float64_array", "b": "bool_array",
        "c": "byte_array",
    }  # fmt: skip

    def encoded(parsed: Any) -> Any:
        element = encode_bin.FBXElem(parsed.id)
        for value, kind in zip(parsed.props, parsed.props_type, strict=True):
            getattr(element, f"add_{adders[chr(kind)]}")(value)
        element.elems += map(encoded, parsed.elems)
        return element

    root, version = parse_fbx.parse(str(path))
    for model in (model for model in _models(root) if model.id == b"Model"):
        name, mark, kind = model.props[1].partition(b"\0")
        model.props[1] = names.get(name.decode(), name.decode()).encode() + mark + kind
    encode_bin.write(str(path), encoded(root), version)
