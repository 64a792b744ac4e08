"""A performance in the viewport: its way, footprints, frame numbers and final facing."""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array, length
from ....core.motion.root_motion import rotate_2d
from ...bridge.scene.units import unit_of
from ...bridge.shot.record import Record
from ...common.drawing import Colour, draw_line, draw_text, fill, text_width, ui_scale
from . import auto_update
from .characters import character_of, performers, plays_performance
from .properties import last_shot
from .spans import COLOURS, name_of

_SIDES = ((0.3, 0.6, 1.0), (1.0, 0.6, 0.2))  # Left and right, as in previews.
_WHITE = (1, 1, 1, 1)
_OTHERS_OPACITY = 0.45  # Of another character's way, and of one out of date or not playing.
# In sizes of the figure, with +X forward.
_SOLE = np.array([(-10, -3), (5, -5), (13, -3), (13, 3), (5, 5), (-10, 3)]) / 100
_ARROW = np.array([(0, 0), (0.6, 0), (0.45, 0.1), (0.6, 0), (0.45, -0.1)])
_LIFT = 0.005
_USUAL_STEP, _LINE_PIXELS = 0.6, 14  # Metres; a line of text.
_drawers: list[Any] = []
_drawings: dict[int, tuple[Record, "Drawing"]] = {}  # By character.


class Drawing(NamedTuple):
    """In the world."""

    way: Array
    """(frames, 3)"""
    soles: list[Array]
    """(prints, corners, 3) on the left, and on the right."""
    arrow: Array


def drawing_of(record: Record, unit: float = 1.0) -> Drawing:
    prints, frames = record.footprints, np.arange(len(record.trajectory)) + record.first_frame
    points = np.array([step.point for step in prints]).reshape(-1, 3)
    steps = length(np.diff(points[:, :2], axis=0))
    size = float(np.percentile(steps, 75)) / _USUAL_STEP if len(steps) > 3 else 1 / unit
    heights = np.full(len(frames), record.floor)
    if prints:  # The feet show where the ground rises.
        order = np.argsort(times := np.array([step.frame for step in prints]))
        heights = np.interp(frames, times[order], points[order, 2])
    way = np.c_[record.trajectory[:, :2], heights + _LIFT * size]

    def laid(shape: Array, point: Array, heading: float) -> Array:
        return np.c_[rotate_2d(shape * size, heading), np.full(len(shape), _LIFT * size)] + point

    soles = [
        np.array(
            [laid(_SOLE, step.point, step.heading) for step in prints if step.side % 2 == side]
        )
        for side in range(2)
    ]
    arrow = laid(_ARROW, way[-1], record.trajectory[-1, 2])
    return Drawing(way, [side.reshape(-1, len(_SOLE), 3) for side in soles], arrow)


def captions_of(performance: Any, record: Record) -> list[tuple[int, str]]:
    """The frames that get a number, each with its text."""
    captions = [(record.first_frame, f"{record.first_frame}")]
    for beat in performance.beats:
        if (played := record.played.get(beat.key)) is None or beat.kind == "STAY":
            continue
        if beat.kind == "GO":
            start = beat.frame if played.first <= beat.frame <= played.last else played.first
            captions += [(start, f"{start} {name_of(beat)}"), (played.moment, f"{played.moment}")]
        else:
            captions.append((played.moment, f"{played.moment} {name_of(beat)}"))
    last = record.first_frame + len(record.trajectory) - 1
    return sorted(({last: f"{last}"} | dict(sorted(captions))).items())


def _shown(context: Any) -> list[tuple[Any, Record, Drawing]]:
    if not context.space_data.overlay.show_overlays:
        return []
    active, shown = character_of(context), []
    for obj in performers(context.scene):
        wanted = obj.motionloom.performance.show_way and (obj == active or obj.select_get())
        if wanted and (record := last_shot(obj)):
            if _drawings.get(obj.session_uid, (None,))[0] is not record:
                _drawings[obj.session_uid] = record, drawing_of(record, unit_of(obj))
            shown.append((obj, *_drawings[obj.session_uid]))
    return shown


def _draw_ways() -> None:
    context = bpy.context
    for obj, record, drawing in _shown(context):
        performance = obj.motionloom.performance
        is_current = obj == character_of(context) and obj.session_uid not in auto_update.stale
        opacity = 1.0 if is_current and plays_performance(obj) else _OTHERS_OPACITY
        for index, beat in enumerate(performance.beats):
            if played := record.played.get(beat.key):
                first, last = (frame - record.first_frame for frame in played[:2])
                pen: Colour = (*COLOURS[beat.kind][:3], opacity)
                width = 3 if index == performance.active_beat else 1.5
                draw_line(context, drawing.way[max(first - 1, 0) : last + 1], pen, width)
        for soles, colour in zip(drawing.soles, _SIDES, strict=True):
            fill(soles, (*colour, 0.85 * opacity))
        draw_line(context, drawing.arrow, (1, 1, 1, opacity), 3)


def _draw_captions() -> None:
    from bpy_extras.view3d_utils import location_3d_to_region_2d

    context = bpy.context
    scale, active = ui_scale(context), character_of(context)
    for obj, record, drawing in _shown(context):
        ahead = np.array(context.region_data.view_matrix)[0, :3] @ np.diff(drawing.arrow[:2].T)
        points_right = ahead[0] > 0  # The text keeps clear of the arrow.
        taken: list[tuple[float, float, float]] = []
        for frame, text in captions_of(obj.motionloom.performance, record) if obj == active else ():
            point = drawing.way[frame - record.first_frame]
            pixel = location_3d_to_region_2d(context.region, context.region_data, point)
            if pixel is None:
                continue
            fill(np.array(pixel) + 3 * scale * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]), _WHITE)
            line, width = _LINE_PIXELS * scale, text_width(context, text)
            left = pixel.x - width - line if points_right else pixel.x + line
            right, y = left + width, pixel.y - line
            while any(left < b and a < right and abs(y - row) < line - 1 for a, b, row in taken):
                y -= 1  # Several beats happen on one spot.
            taken.append((left, right, y))
            draw_text(context, text, left, y, _WHITE)


def start() -> None:
    for draw, stage in ((_draw_ways, "POST_VIEW"), (_draw_captions, "POST_PIXEL")):
        _drawers.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", stage))


def stop() -> None:
    while _drawers:
        bpy.types.SpaceView3D.draw_handler_remove(_drawers.pop(), "WINDOW")
    _drawings.clear()
