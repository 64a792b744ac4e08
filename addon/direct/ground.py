"""The heights of a ground object."""

from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core.arrays import Array
from ...core.body.body_map import body_map
from ...core.errors import MotionLoomError, warn
from ..bridge.rig import Rig

_DOWN = (0.0, 0.0, -1.0)


class GroundMesh:
    """A `Ground`. Each ray starts a step above the last hit, so a roof is not walked on."""

    def __init__(self, context: Any, obj: Any, start_height: float, step: float) -> None:
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = evaluated.to_mesh()
        points = np.empty((len(mesh.vertices), 3), np.float32)
        mesh.vertices.foreach_get("co", points.ravel())
        triangles = np.empty((len(mesh.loop_triangles), 3), np.int32)
        mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
        evaluated.to_mesh_clear()
        if not len(triangles):
            raise MotionLoomError(f"The ground {obj.name} has no faces. Pick a mesh that has.")
        matrix = np.array(obj.matrix_world)
        world = points @ matrix[:3, :3].T + matrix[:3, 3]
        self._tree = BVHTree.FromPolygons(world.tolist(), triangles.tolist(), all_triangles=True)
        self._name, self._top = obj.name, world[:, 2].max() + step
        self._start, self._step, self._warned = start_height, step, False

    def __call__(self, points: Array) -> Array:
        heights, last = np.full(len(points), np.nan), self._start
        for index, (x, y) in enumerate(points.tolist()):
            for height in (last + self._step, self._top):
                if (hit := self._tree.ray_cast((x, y, height), _DOWN)[0]) is not None:
                    heights[index] = last = hit.z
                    break
        hits = np.flatnonzero(np.isfinite(heights))
        if not len(hits):
            raise MotionLoomError(
                f"The walk never crosses the ground {self._name}. Move or enlarge it."
            )
        if len(hits) < len(points) and not self._warned:
            self._warned = True
            warn(f"The walk leaves the ground {self._name}; there it keeps the height of the edge.")
        return np.interp(np.arange(len(points)), hits, heights[hits])


def ground_under(context: Any, rig: Rig, obj: Any, path: Array | None = None) -> GroundMesh | None:
    height = rig.matrix[2, 3] if path is None or not len(path) else path[0, 2]
    return GroundMesh(context, obj, height, body_map(rig.skeleton).size) if obj else None
