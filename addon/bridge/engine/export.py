"""The steps of Export for Engine, and the keys that each format gets."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError, warn
from ....core.formats.files import replacing
from ....core.jobs import Job, part
from ..actions import new_action, scene_fps
from ..fcurves import new_curve, set_keys
from ..files.exporting import exporting, still_glb, write_fbx
from ..files.gltf_nodes import TO_Y_UP
from ..files.long_names import rename_in_fbx
from ..nla import add_strip
from ..quiet import quiet
from ..rig import Rig
from .character import Character, character_of
from .sampling import matrices_of, parts_of, sampling
from .settings import ENGINE_ENDINGS, EngineSettings
from .stand_in import StandIn, stand_in_for, unmirroring
from .travel import standing_place, world_matrices

_SAME_SCALE = 1e-5


class Motion(NamedTuple):
    frames: Array
    """From 0. The last may lie between two of the scene's."""
    bones: dict[str, Array]
    """(frames, 4, 4) in the world, parents first."""


def exporting_for_engine(
    context: Any, obj: Any, actions: Sequence[Any], path: Path, settings: EngineSettings
) -> Job[int]:
    """Writes the character with one animation for each action, and gives their frames in all."""
    if path.suffix.lower() not in ENGINE_ENDINGS:
        raise MotionLoomError(f"{path}: an engine reads .glb or .fbx. End its name in one of them.")
    if not actions:
        raise MotionLoomError("No result is chosen. Tick at least one.")
    rig, fps, motions, frames = Rig(obj), scene_fps(context.scene), {}, 0
    character = character_of(context.scene, rig, settings.all_bones, settings.travel != "played")
    for index, action in enumerate(actions):
        shares = 0.8 * np.array([index, index + 1]) / len(actions)
        sampled = yield from part(sampling(context, rig, action), *shares)
        bones = _kept_bones(obj, character, *world_matrices(rig, sampled, fps, settings))
        motions[action.name] = Motion(sampled.frames - sampled.frames[0], bones)
        frames += len(sampled.poses)
        yield shares[1]
    write = _write_glb if path.suffix.lower() == ".glb" else _write_fbx
    with (
        quiet(),
        replacing(path) as temporary,
        exporting(path),
        stand_in_for(obj, character, standing_place(rig, settings)) as stand_in,
    ):
        write(stand_in, motions, fps, temporary)
    return frames


def _kept_bones(obj: Any, character: Character, poses: Array, carrier: Array) -> dict[str, Array]:
    motion = {name: poses[:, obj.pose.bones.find(name)] for name in character.parents}
    if character.root:
        root = obj.data.bones.get(character.root)
        motion[character.root] = carrier @ (np.array(root.matrix_local) if root else np.eye(4))
    if np.linalg.det(carrier[0]) > 0:
        return motion
    return {name: matrices @ unmirroring(carrier[0]) for name, matrices in motion.items()}


def _local_parts(wanted: Array, above: Array) -> tuple[tuple[Array, Array, Array], Array]:
    """What reaches `wanted` from `above`, and where it really gets to without shear."""
    is_regular = np.abs(np.linalg.det(above)).min() > 1e-24
    parts = parts_of((np.linalg.inv if is_regular else np.linalg.pinv)(above) @ wanted)
    return parts, above @ matrices_of(*parts)


def _write_glb(stand_in: StandIn, motions: dict[str, Motion], fps: float, path: Path) -> None:
    obj, meshes = stand_in.obj, stand_in.obj.children
    modified = [part for part in meshes if any(m.type != "ARMATURE" for m in part.modifiers)]
    if modified and any(part.data.shape_keys for part in meshes):
        name = stand_in.names[modified[0].name]
        warn(f"The modifiers of {name} are left out, to keep the shape keys. Apply them first.")
        modified = []
    file, nodes = still_glb(obj, path, apply_modifiers=bool(modified))
    for name, motion in motions.items():
        tracks = {}
        reached: dict[int, Array] = {}
        for bone, wanted in motion.bones.items():
            node = nodes[bone]
            if (above := reached.get(file.parents.get(node, -1))) is None:
                above = file.parent_matrix(node)[None]
            (locations, rotations, scales), reached[node] = _local_parts(TO_Y_UP @ wanted, above)
            tracks[node, "translation"], tracks[node, "rotation"] = (
                locations,
                np.roll(rotations, -1, 1),
            )
            # Always keyed: an engine would keep the scale of the animation that played before.
            tracks[node, "scale"] = np.where(np.abs(scales - 1) < _SAME_SCALE, 1, scales)
        file.animations.append(file.new_animation(name, tracks, fps, motion.frames))
    for entry in (entry for entry in (*file.nodes, *file.content["skins"]) if "name" in entry):
        entry["name"] = stand_in.names.get(entry["name"], entry["name"])
    path.write_bytes(file.to_bytes())


def _write_fbx(stand_in: StandIn, motions: dict[str, Motion], fps: float, path: Path) -> None:
    obj = stand_in.obj
    for name, motion in motions.items():
        action, holder = new_action(name, obj)
        stand_in.made.append(action)
        reached = {None: np.array(obj.matrix_basis)[None]}
        for bone_name, wanted in motion.bones.items():
            bone = obj.pose.bones[bone_name]
            rest = np.array(bone.bone.matrix_local)
            rest = np.linalg.inv(bone.parent.bone.matrix_local) @ rest if bone.parent else rest
            parts, reached[bone] = _local_parts(wanted, reached[bone.parent] @ rest)
            for kind, values in zip(
                ("location", "rotation_quaternion", "scale"), parts, strict=True
            ):
                for index, column in enumerate(values.T):
                    curve = new_curve(holder, bone.path_from_id(kind), index)
                    set_keys(curve, np.arange(len(column), dtype=float), column)
        strip = add_strip(obj, action)
        strip.name, strip.extrapolation = name, "NOTHING"
    # Before every strip, so that the bones are written at rest, where readers take their rest from.
    bpy.context.scene.frame_set(-1)
    # Unity and Unreal then find a scale of 1 on the armature, not of 100.
    write_fbx(path, bake_anim_use_nla_strips=True, apply_scale_options="FBX_SCALE_UNITS")
    rename_in_fbx(path, stand_in.names)
