"""Where an object is, even one that is hidden or that something carries along."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Array, unit
from ....core.motion import quaternions as quat
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions
from ..saved_pose import TRANSFORMS, restore_pose, save_pose
from .clock import set_frame
from .movers import is_carried, is_driven

Spaces = dict[tuple[int, float], Any]
_known: list[Spaces] = []


@contextmanager
def free_to_evaluate(known: Spaces) -> Iterator[None]:
    """Inside, finding an object may change the frame and put it back. A redraw must never do so.

    What was found is kept in `known`, which serves for one job.
    """
    _known.append(known)
    try:
        yield
    finally:
        _known.pop()


@contextmanager
def revealed(obj: Any) -> Iterator[None]:
    """Blender evaluates no object that is disabled in viewports, excluded or in another scene."""
    objects, was_hidden = bpy.context.scene.collection.objects, obj.hide_viewport
    is_lent = not obj.visible_get() and obj not in objects.values()
    if is_lent:
        objects.link(obj)
    if was_hidden:
        obj.hide_viewport = False
    try:
        yield
    finally:
        if was_hidden:
            obj.hide_viewport = True
        if is_lent:
            objects.unlink(obj)


@contextmanager
def coming_back(obj: Any, scene: Any) -> Iterator[None]:
    """Afterwards the frame is as before, and so is a pose that has no keys yet."""
    frame, subframe = scene.frame_current, scene.frame_subframe
    place = {name: getattr(obj, name)[:] for name in TRANSFORMS}
    pose = save_pose(obj) if obj.pose else {}
    try:
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)
        for name, values in place.items():
            setattr(obj, name, values)
        restore_pose(obj, pose)
        bpy.context.view_layer.update()


def evaluated(obj: Any) -> Any:
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def _hangs_plainly(obj: Any) -> bool:
    return not obj.constraints and obj.parent_type in ("OBJECT", "ARMATURE")


def _above(obj: Any) -> Any:
    return world_matrix(obj.parent) @ obj.matrix_parent_inverse if obj.parent else Matrix()


def world_matrix(obj: Any) -> Any:
    """On the current frame. A hidden object's own is out of date, or was never set."""
    if obj.visible_get():
        return obj.matrix_world
    if _known and (obj.animation_data or is_carried(obj)):
        with revealed(obj):
            return evaluated(obj).matrix_world.copy()
    return _above(obj) @ obj.matrix_basis if _hangs_plainly(obj) else obj.matrix_world


def standing_matrix(obj: Any, basis: Any = None) -> Any:
    """In the world, with this `basis` in place of its own.

    What carries it is taken at the scene's start, so that no result depends on the current frame.
    """
    if _known and is_carried(obj):
        scene = bpy.context.scene
        if (key := (obj.session_uid, scene.frame_start)) not in _known[-1]:
            with revealed(obj), coming_back(obj, scene):
                set_frame(scene, key[1])
                played = evaluated(obj)
                _known[-1][key] = played.matrix_world.copy(), played.matrix_basis.copy()
        world, own = _known[-1][key]
        if basis is None and is_driven(obj):
            return world
        return world @ own.inverted_safe() @ (obj.matrix_basis if basis is None else basis)
    if basis is None:
        return world_matrix(obj)
    if _hangs_plainly(obj):
        return _above(obj) @ basis
    return world_matrix(obj) @ obj.matrix_basis.inverted_safe() @ basis


def basis_values(obj: Any, bases: Array) -> dict[str, Array]:
    """The location and rotation that give it these (frames, 4, 4). It keeps its scale."""
    axes = bases[:, :3, :3] * np.sign(np.multiply(obj.scale, obj.delta_scale))
    turns, mode = quat.from_matrix(unit(axes.swapaxes(1, 2)).swapaxes(1, 2)), obj.rotation_mode
    if mode != "AXIS_ANGLE":
        delta = np.array([getattr(obj, f"delta_{rotation_property(mode)}")])
        turns = quat.multiply(quat.inverse(to_quaternions(delta, mode)), turns)
    return {
        "location": bases[:, :3, 3] - obj.delta_location,
        rotation_property(mode): from_quaternions(turns, mode),
    }
