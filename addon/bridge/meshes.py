"""The triangles of mesh objects."""

from typing import Any

import numpy as np

from ...core.arrays import Array
from .scene.placement import revealed
from .scene.units import in_metres


def world_triangles(context: Any, obj: Any, unit: float = 1.0) -> Array:
    """(triangles, 3, 3) in metres: the object as it would show, with its modifiers."""
    with revealed(obj):
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = evaluated.to_mesh()
        points = np.empty((len(mesh.vertices), 3), np.float32)
        mesh.vertices.foreach_get("co", points.ravel())
        triangles = np.empty((len(mesh.loop_triangles), 3), np.int32)
        mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
        evaluated.to_mesh_clear()
        matrix = in_metres(evaluated.matrix_world, unit)
    return (points @ matrix[:3, :3].T + matrix[:3, 3])[triangles]
