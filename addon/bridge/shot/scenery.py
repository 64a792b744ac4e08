"""The objects that direct a shot: marks and paths."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.arrays import Array
from ..scene.placement import basis_values, standing_matrix, world_matrix


def _linked(context: Any, obj: Any) -> Any:
    context.scene.collection.objects.link(obj)
    context.view_layer.update()
    return obj


def new_mark(
    context: Any, name: str, point: Any, facing: float = 0.0, size: float = 0.25, unit: float = 1.0
) -> Any:
    """An empty whose -Y axis has this facing. Lengths are metres, of which a unit has `unit`."""
    empty = bpy.data.objects.new(name, None)
    empty.empty_display_type, empty.empty_display_size = "ARROWS", size / unit
    empty.location, empty.rotation_euler.z = np.divide(point, unit), facing + np.pi / 2
    return _linked(context, empty)


def facing_of(mark: Any) -> float:
    """Of its -Y axis, which is Blender's front."""
    x, y, _ = -np.array(world_matrix(mark))[:3, 1]
    return float(np.arctan2(y, x))


def new_path(context: Any, name: str, points: Array, height: float, unit: float = 1.0) -> Any:
    """A curve that goes straight from each of (n, 2) `points` to the next."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set(
        "co", np.c_[points / unit, np.tile([height / unit, 1], (len(points), 1))].ravel()
    )
    return _linked(context, bpy.data.objects.new(name, curve))


def new_smooth_path(context: Any, name: str, points: Array, unit: float = 1.0) -> Any:
    """A Bézier curve on the floor through (n, 2) `points`, which stays smooth as one is dragged."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    (controls := curve.splines.new("BEZIER").bezier_points).add(len(points) - 1)
    for control, point in zip(controls, points / unit, strict=True):
        control.co, control.handle_left_type, control.handle_right_type = (
            (*point, 0),
            "AUTO",
            "AUTO",
        )
    return _linked(context, bpy.data.objects.new(name, curve))


def move_object(context: Any, obj: Any, move: Array, unit: float) -> None:
    """Turned about the origin, and then shifted over the ground."""
    turn = Matrix.Rotation(move[2], 4, "Z")
    world = standing_matrix(obj)
    wanted = Matrix.Translation((*move[:2] / unit, 0)) @ turn @ world
    basis = np.array([obj.matrix_basis @ world.inverted_safe() @ wanted], float)
    for name, values in basis_values(obj, basis).items():
        setattr(obj, name, values[0])
    context.view_layer.update()
