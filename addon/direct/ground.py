"""The ground object, as something to walk on."""

from typing import Any

from ...core.arrays import Array
from ...core.body.body_map import body_map
from ...core.body.ground.mesh import GroundMesh
from ..bridge.actions import scene_fps
from ..bridge.meshes import world_triangles
from ..bridge.rig import Rig
from ..common.space import to_character


def ground_under(context: Any, rig: Rig, obj: Any, path: Array | None = None) -> GroundMesh | None:
    """In the character's own space, as `path` is."""
    if not obj:
        return None
    height = 0.0 if path is None or not len(path) else path[0, 2]
    timeline = context.scene.frame_start, scene_fps(context.scene)
    step = body_map(rig.skeleton).size
    triangles = to_character(rig).points(world_triangles(context, obj, rig.unit))
    return GroundMesh(triangles, obj.name, height, step, timeline)
