"""Keying a result in its source's spaces, so that half of their difference is half-way."""

from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.motion import quaternions as quat
from .. import rigify
from ..action_edits import write_curves
from ..actions import curves_of, playing_alone, set_frame
from ..fcurves import split_path
from ..read import playing_curves
from ..rig import Rig, rotation_of
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions
from .channels import SAME, Properties, paths_of, properties_at

_SWITCHES = ("torso_parent", "IK_parent", "pole_parent")  # Each may hang from those before it.


def key_in_spaces_of(
    context: Any, rig: Rig, source: Any, result: Any, timing: tuple[Array, Array]
) -> None:
    """Give `result` the object's travel and the space switches of `source`, and the same poses.

    `timing` pairs frames of the source with those of the result.
    """
    obj, (source_frames, frames) = rig.obj, timing

    def both(paths: list[str]) -> tuple[Properties, Properties] | None:
        old = properties_at(obj, playing_curves(rig, source), paths, source_frames)
        new = properties_at(obj, curves_of(result, obj), paths, frames)
        return (old, new) if any(np.abs(old[p] - new[p]).max() > SAME for p in paths) else None

    def write(properties: Properties) -> None:
        columns = {(p, i): c for p, values in properties.items() for i, c in enumerate(values.T)}
        write_curves(result, obj, frames, columns)

    def bases(bone: Any) -> Array:
        return _bases(bone, properties_at(obj, curves_of(result, obj), _paths(bone), frames))

    if places := both(_paths(obj)):
        travel = np.linalg.inv(_bases(obj, places[0])) @ _bases(obj, places[1])
        keyed = {split_path(path)[0] for path in paths_of(curves_of(result, obj))}
        for bone in (b for b in obj.pose.bones if b.parent is None and b.name in keyed):
            rest = np.array(bone.bone.matrix_local)
            write(_values(bone, np.linalg.inv(rest) @ travel @ rest @ bases(bone)))
        write(places[0])
    for switch in _SWITCHES if rig.is_rigify else ():
        owners = [bone for bone, key, _ in rigify.space_switches(obj) if key == switch]
        if settings := both([f'{bone.path_from_id()}["{switch}"]' for bone in owners]):
            names = [rigify.placed_control(bone.name, switch) for bone in owners]
            wanted = _evaluated(context, obj, result, names, frames)
            write(settings[0])
            moves = np.linalg.inv(_evaluated(context, obj, result, names, frames)) @ wanted
            for name, move in zip(names, moves.swapaxes(0, 1), strict=True):
                write(_values(obj.pose.bones[name], bases(obj.pose.bones[name]) @ move))


def _paths(owner: Any) -> list[str]:
    names = ("location", rotation_property(owner.rotation_mode), "scale")
    return [owner.path_from_id(name) for name in names]


def _location_axes(owner: Any) -> Array:
    """From the axes of its location channels to its own."""
    bone = getattr(owner, "bone", None)
    if bone is None or bone.use_local_location:
        return np.eye(3)
    return np.array(bone.matrix).T


def _bases(owner: Any, properties: Properties) -> Array:
    """(frames, 4, 4): a bone or object as its own channels place it."""
    locations, rotations, scales = (properties[path] for path in _paths(owner))
    matrices = np.tile(np.eye(4), (len(locations), 1, 1))
    turns = quat.to_matrix(to_quaternions(rotations, owner.rotation_mode))
    matrices[:, :3, :3] = turns * np.where(scales == 0, 1, scales)[:, None]
    matrices[:, :3, 3] = locations @ _location_axes(owner).T
    return matrices


def _values(bone: Any, bases: Array) -> Properties:
    location, rotation, _ = _paths(bone)
    return {
        location: bases[:, :3, 3] @ _location_axes(bone),
        rotation: from_quaternions(rotation_of(bases[:, :3, :3]), bone.rotation_mode),
    }


def _evaluated(context: Any, obj: Any, action: Any, names: list[str], frames: Array) -> Array:
    """(frames, bones, 4, 4)"""
    matrices = []
    action.update_tag()
    with playing_alone(obj, action, context.scene):
        for frame in frames.tolist():
            set_frame(context.scene, frame)
            bones = obj.evaluated_get(context.evaluated_depsgraph_get()).pose.bones
            matrices.append([np.array(bones[name].matrix) for name in names])
    return np.array(matrices, float)
