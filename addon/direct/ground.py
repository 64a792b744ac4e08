"""The ground object, as something to walk on."""

from typing import Any

from ...core.arrays import Array
from ...core.body.body_map import body_map
from ...core.body.ground.mesh import GroundMesh
from ..bridge.actions import scene_fps
from ..bridge.meshes import world_triangles
from ..bridge.rig import Rig


def ground_under(context: Any, rig: Rig, obj: Any, path: Array | None = None) -> GroundMesh | None:
    if not obj:
        return None
    height = rig.matrix[2, 3] if path is None or not len(path) else path[0, 2]
    timeline = context.scene.frame_start, scene_fps(context.scene)
    step = body_map(rig.skeleton).size
    return GroundMesh(world_triangles(context, obj), obj.name, height, step, timeline)
