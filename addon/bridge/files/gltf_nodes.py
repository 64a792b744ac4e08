"""Which nodes of a glTF file the bones of its imported armature are, and their tracks."""

import re
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.formats.gltf import Gltf, Tracks
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ..bake import bone_poses
from ..rig import NAME_BYTES, Rig, rotation_of

TO_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_NUMBERED = re.compile(r"\.\d{3}$")
_SAME_SCALE = 1e-5
_CUT_BYTES = 8  # That Blender may take off a long name, to number it and end on a whole letter.


def _fit(name: str, node: int, file: Gltf) -> int:
    """2 if Blender's `name` is the node's, 1 if Blender may have made it of that, or else 0."""
    own = file.nodes[node].get("name") or ""
    if name == own or (not own and re.fullmatch(rf"\w+_{node}", name)):
        return 2
    stem = _NUMBERED.sub("", name)
    is_cut = len(stem.encode()) > NAME_BYTES - _CUT_BYTES and own.startswith(stem)
    return int(stem == own or is_cut)


def nodes_of(obj: Any, file: Gltf) -> dict[str, int] | None:
    """By the bones' names. None if that cannot be told."""
    nodes: dict[str, int] = {}
    skinned = {joint for skin in file.content.get("skins", ()) for joint in skin["joints"]}
    in_skins = sorted({above for joint in skinned for above in file.lineage(joint)})
    for bone in obj.data.bones:  # Parents come first.
        among = file.nodes[nodes[bone.parent.name]].get("children", ()) if bone.parent else in_skins
        fits = {
            node: (_fit(bone.name, node, file), _is_under(obj, node, file) and not bone.parent)
            for node in among
            if node not in nodes.values() and _fit(bone.name, node, file)
        }
        best = [node for node, fit in fits.items() if fit == max(fits.values())]
        if not best or (len(best) > 1 and not bone.parent):
            return None
        nodes[bone.name] = best[0]
    return nodes


def _is_under(obj: Any, node: int, file: Gltf) -> int:
    return _fit(obj.name, file.parents[node], file) if node in file.parents else 0


def tracks_of(rig: Rig, clip: Clip, file: Gltf, nodes: dict[str, int]) -> Tracks:
    """The importer gives a bone its node's axes, so a node is its bone as seen from its parent."""
    tracks: dict[tuple[int, str], Array] = {}
    for bone, rotations, locations, _ in bone_poses(rig, clip):
        node, rest = nodes[bone.name], np.array(bone.bone.matrix_local)
        if bone.parent:
            rest = np.linalg.inv(bone.parent.bone.matrix_local) @ rest
        else:
            rest = np.linalg.inv(file.parent_matrix(node)) @ TO_Y_UP @ rig.matrix @ rest
        turns = quat.continuous(quat.multiply(rotation_of(rest[:3, :3]), rotations))
        tracks[node, "translation"] = locations @ rest[:3, :3].T + rest[:3, 3]
        tracks[node, "rotation"] = np.roll(turns, -1, axis=1)
        sizes = np.array(bone.scale) * np.cbrt(np.linalg.det(rest[:3, :3]))
        own = np.linalg.norm(file.local_matrix(node)[:3, :3], axis=0)
        if np.abs(np.abs(sizes) / np.maximum(own, 1e-12) - 1).max() > _SAME_SCALE:
            tracks[node, "scale"] = np.tile(sizes, (len(clip), 1))
    return tracks
