"""What the scene says about where and when to go: curves, annotation strokes and markers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.motion.route import length_of
from ...core.performance.model_kinds import METHODS
from ...core.settings import Settings, option
from ..bridge.scene.placement import world_matrix
from ..bridge.scene.units import in_metres

_POINTS_A_SEGMENT = 32  # At least, between two control points of a curve.
_FLAT = 1e-3  # A depth or a drop below this share of the whole counts as none.


@dataclass(frozen=True, kw_only=True)
class DirectionSettings(Settings):
    follow: str = option(
        "CURVE",
        "Follow",
        "What gives the path. With no curve picked or selected, the figure wanders",
        choices={"CURVE": "Curve", "ANNOTATION": "Annotation", "NOTHING": "Nothing"},
    )
    arrival_frame: int = option(
        0,
        "Arrive on",
        "The frame on which to reach the end of the path; 0 takes the time it takes",
        limits=(0, 1_000_000),
    )
    use_markers: bool = option(
        True,
        "Plan from Markers",
        "With an empty plan, change label at timeline markers that are named after one",
    )


def path_curves(context: Any, follow: str, picked: Any) -> list[Any]:
    if follow != "CURVE":
        return []
    selected = [obj for obj in context.selected_objects if obj.type == "CURVE"]
    return [picked] if picked else sorted(selected, key=lambda obj: obj.name)


def unused_settings(context: Any, settings: Any, picked: Any) -> set[str]:
    """Generate's settings that have no effect with this method, path and timeline."""
    curves = path_curves(context, settings.follow, picked)
    has_path, has = bool(curves) or settings.follow == "ANNOTATION", METHODS[settings.method].has
    is_closed = any(spline.use_cyclic_u for curve in curves for spline in curve.data.splines)
    applies = {
        "seconds": not has_path,
        "arrival_frame": has_path,
        "laps": is_closed or (has_path and settings.laps),
        "stop": has_path and has("stop"),
        "use_markers": context.scene.timeline_markers and not settings.plan,
        "variation": has("variation"),
        "as_published": has("as_published"),
    }
    return {name for name, is_used in applies.items() if not is_used}


def curve_points(obj: Any, unit: float = 1.0) -> Array:
    """(n, 3) in the world, along the object's longest spline; a cyclic one ends where it starts."""
    obj.update_from_editmode()
    # A bare copy, because bevel, extrusion and fill would turn the line into a surface.
    data = obj.data.copy()
    bare = bpy.data.objects.new(obj.name, data)
    try:
        data.dimensions, data.bevel_mode = "3D", "ROUND"
        data.bevel_depth = data.extrude = data.offset = 0
        for spline in data.splines:
            spline.resolution_u = max(spline.resolution_u, _POINTS_A_SEGMENT)
        mesh = bare.to_mesh()
        points = np.array([vertex.co for vertex in mesh.vertices] if mesh else []).reshape(-1, 3)
        edges = {tuple(sorted(edge.vertices)) for edge in mesh.edges} if mesh else set()
    finally:
        bpy.data.batch_remove([bare, data])
    matrix = in_metres(world_matrix(obj), unit)
    points = points @ matrix[:3, :3].T + matrix[:3, 3]
    breaks = [index for index in range(1, len(points)) if (index - 1, index) not in edges]
    splines = [
        points[
            [*indices, indices[0]]
            if len(indices) > 2 and (indices[0], indices[-1]) in edges
            else indices
        ]
        for indices in np.split(np.arange(len(points)), breaks)
    ]
    return max(splines, key=length_of)


def annotation_points(context: Any, floor: float) -> Array:
    """(n, 3): the last stroke. One drawn on the view's plane is cast onto the floor behind it."""
    scene = context.scene
    annotation = scene.annotation if hasattr(scene, "annotation") else scene.grease_pencil
    frames = (
        [layer.active_frame or layer.frames[-1] for layer in annotation.layers if layer.frames]
        if annotation
        else []
    )
    strokes = [stroke for frame in frames for stroke in frame.strokes]
    if not strokes:
        raise MotionLoomError(
            "There is no annotation to follow. Hold D and draw one in the viewport."
        )
    points = np.array([point.co for point in strokes[-1].points]).reshape(-1, 3)
    view = getattr(context.space_data, "region_3d", None)
    if view is None or len(points) < 2:
        return points
    eye = np.array(view.view_matrix.inverted())
    flat = _FLAT * np.ptp(points, axis=0).max()
    if np.ptp(points @ eye[:3, 2]) > flat or np.ptp(points[:, 2]) < flat:
        return points
    rays = points - eye[:3, 3] if view.is_perspective else np.tile(-eye[:3, 2], (len(points), 1))
    if rays[:, 2].max() > -_FLAT * np.abs(rays).max():
        raise MotionLoomError(
            "The stroke runs above the horizon. Draw it on the floor, from above."
        )
    return points + rays * ((floor - points[:, 2:]) / rays[:, 2:])


def marker_cues(
    scene: Any, labels: Sequence[str], one_shots: Sequence[str], first_frame: int
) -> list[tuple[int, str]]:
    """The frames and labels of the markers that are named after one; empty if none is."""
    named = {label.casefold(): label for label in (*labels, *one_shots)}
    cues = {}
    for marker in sorted(scene.timeline_markers, key=lambda marker: marker.frame):
        label = named.get(marker.name.strip().casefold())
        if label and (marker.frame >= first_frame or label not in one_shots):
            cues[max(marker.frame, first_frame)] = label
    return sorted(({first_frame: labels[0]} | cues).items()) if cues else []
