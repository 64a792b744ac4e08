"""The objects that a hand is pinned to, or that a head looks at."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ....core.arrays import Array, dot, length
from ....core.errors import MotionLoomError
from ..actions import curves_of, set_frame
from ..fcurves import channel_of
from ..posing.controls import bones_behind
from ..saved_pose import TRANSFORMS
from ..scene.movers import movers_of, players_of, settings_of
from ..scene.placement import revealed
from .channels import driven_channels

SHAPED = ("MESH", "CURVE", "SURFACE", "FONT")

Target = tuple[Any, str]
"""An object, and one of its bones or nothing."""


def actions_of(obj: Any) -> list[Any]:
    return [player.action for player in players_of(obj)]


def _animated_channels(obj: Any) -> set[tuple[str, int]]:
    keyed = {channel_of(curve) for action in actions_of(obj) for curve in curves_of(action, obj)}
    return keyed | driven_channels(obj)


def is_still(target: Target) -> bool:
    obj, bone = target
    if obj.constraints or obj.rigid_body:
        return False
    if bone and len(movers_of(obj)) > 1:
        return False
    if any(bone or not path.startswith("pose") for path, _ in _animated_channels(obj)):
        return False
    parent = obj.parent
    return parent is None or (parent.type != "CURVE" and is_still((parent, obj.parent_bone)))


def placing_facts(target: Target) -> list[Any]:
    """All but keys that decides where it is. It is the same on every frame."""
    facts: list[Any] = []
    movers = movers_of(target[0])
    names = [target[1], *(mover.parent_bone for mover in movers)]
    names += [getattr(c, "subtarget", "") for mover in movers for c in mover.constraints]
    for mover in movers:
        animated = _animated_channels(mover)
        behind = bones_behind(mover, names) if mover.pose else set()
        for owner in (mover, *(mover.pose.bones[name] for name in sorted(behind))):
            for name in TRANSFORMS:
                path = owner.path_from_id(name)
                values = enumerate(getattr(owner, name))
                facts.append([round(v, 5) for index, v in values if (path, index) not in animated])
        facts += [mover.name, np.array(mover.matrix_parent_inverse).tolist()]
        keyed = any(path.startswith("constraints") for path, _ in animated)
        facts += [] if keyed else [settings_of(constraint) for constraint in mover.constraints]
        facts += [
            (strip.frame_start, strip.frame_end, strip.action_frame_start, strip.mute)
            for track in (mover.animation_data.nla_tracks if mover.animation_data else ())
            for strip in track.strips
        ]
    return facts


def matrices_at(context: Any, targets: Sequence[Target], frames: Sequence[int]) -> Array:
    """(frames, targets, 4, 4) in the world and its units, as Blender plays the scene."""

    def present() -> list[Any]:
        depsgraph = context.evaluated_depsgraph_get()
        played = [(obj.evaluated_get(depsgraph), bone) for obj, bone in targets]
        return [
            np.array(obj.matrix_world @ obj.pose.bones[bone].matrix if bone else obj.matrix_world)
            for obj, bone in played
        ]

    scene, shown = context.scene, context.scene.frame_current_final
    with ExitStack() as undo:
        for obj, _ in targets:
            undo.enter_context(revealed(obj))
        if list(frames) == [shown] or all(map(is_still, targets)):
            return np.tile(np.array(present(), float), (len(frames), 1, 1, 1))
        matrices = []
        undo.callback(set_frame, scene, shown)
        for frame in frames:
            set_frame(scene, frame)
            matrices.append(present())
    return np.array(matrices, float)


def nearest_on(context: Any, obj: Any, points: Array, scale: Array) -> Array:
    """The points of its surface, or of a bare curve, that are nearest to `points` (n, 3).

    Both are in its own space, which `scale` (3,) stretches.
    """
    if obj.type not in SHAPED:
        raise MotionLoomError(f"{obj.name} has no surface. Hold it by its origin.")
    with revealed(obj):
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = evaluated.to_mesh()
        corners = np.array([vertex.co for vertex in mesh.vertices] if mesh else []).reshape(-1, 3)
        faces = [face.vertices[:] for face in mesh.polygons] if mesh else []
        edges = [edge.vertices[:] for edge in mesh.edges] if mesh and not faces else []
        evaluated.to_mesh_clear()
    corners, points = corners * scale, points * scale
    if faces:
        tree = BVHTree.FromPolygons(corners.tolist(), faces)
        return np.array([tree.find_nearest(point)[0] for point in points.tolist()]) / scale
    if not edges:
        raise MotionLoomError(f"{obj.name} has no faces or edges. Hold it by its origin.")
    starts, ends = corners[np.array(edges).T]
    spans = ends - starts
    shares = dot(points[:, None] - starts, spans) / np.maximum(dot(spans, spans), 1e-12)
    on_edges = starts + shares.clip(0, 1)[..., None] * spans
    nearest = length(on_edges - points[:, None]).argmin(axis=1)
    return on_edges[np.arange(len(points)), nearest] / scale
