"""Bars in the Timeline and the Dope Sheet, with handles to drag.

Those editors show no gizmos, and markers are the animator's own. So a click is offered to each
lane's operator first, which passes on any that misses a bar.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.arrays import Array
from .drawing import Colour, draw_line, draw_text, fill, text_width, ui_scale

LAST_FRAME = 1_048_574  # Blender's own.
FAILED: Colour = (0.8, 0.16, 0.14, 1)
# Pixels. The first three are parts of Blender's editor.
_SCROLL_BAR, _MARKER_ROW, _RULER = 14, 42, 23
_HEIGHT, _GRIP, _REACH, _LEAST_DRAG = 17, 7, 3, 3
_WHITE, _FAINT = (1, 1, 1, 1), (1, 1, 1, 0.7)
_SHAPES = {  # By a handle's side, in grips and heights.
    1: ((0, 0), (1, 0.5), (0, 1)),
    0: ((0, 0), (0.8, 0.5), (0, 1), (-0.8, 0.5)),
    -1: ((0, 0), (-1, 0.5), (0, 1)),
    3: ((1, 0.15), (2, 0.5), (1, 0.85)),
    2: ((0, 0), (1, 0), (0, 0.55)),
    -2: ((0, 0), (-1, 0), (0, 0.55)),
}


class Handle(NamedTuple):
    row: int
    field: str
    """The property of its row that it sets."""
    frame: int
    is_set: bool
    """Otherwise it lies where it came by itself."""
    side: int
    """1 opens a span, -1 closes one, and 0 is a moment within it. -2 and 2 end its fades.

    3 closes one from outside, and so stays clear of a moment on the same frame.
    """


class Span(NamedTuple):
    first: int
    last: int
    handles: list[Handle]


class Bar(NamedTuple):
    span: Span
    text: str
    colour: Colour
    is_active: bool


BarsOf = Callable[[Any], list[Bar]]
"""From the context; one bar for each row of a list, or none."""

_lanes: dict[str, BarsOf] = {}  # By their operators, from the bottom up.
_keys: dict[str, list[tuple[Any, Any]]] = {}
_drawers: list[Any] = []
_guide: list[int] = []  # The frame of the handle that is being dragged.


class Lane(NamedTuple):
    """A row of bars, in a region's pixels."""

    view: Any
    bottom: float
    top: float
    scale: float
    bars: list[Bar]

    def x(self, frame: float) -> float:
        return float(self.view.view_to_region(frame, 0, clip=False)[0])

    def outline(self, span: Span) -> Array:
        """Its sides slope where it fades."""
        left, right = self.x(span.first - 0.5), self.x(span.last + 0.5)
        feet = {handle.side: self.x(handle.frame) for handle in span.handles}
        xs = feet.get(-2, left), feet.get(2, right), right, left
        return np.c_[xs, (self.bottom, self.bottom, self.top, self.top)]

    def grip(self, handle: Handle) -> Array:
        shape = np.array(_SHAPES[handle.side]) * (_GRIP * self.scale, self.top - self.bottom)
        return shape + np.array([self.x(handle.frame), self.bottom])

    def picked(self, x: float, y: float) -> tuple[int, Handle | None] | None:
        """The row under the mouse, and its handle if that is too. The active one lies on top."""
        if not self.bottom <= y <= self.top:
            return None
        gaps = {
            handle: abs(self.grip(handle)[:, 0].mean() - x) - self.scale * bar.is_active
            for bar in self.bars
            for handle in bar.span.handles
        }
        if near := [handle for handle, gap in gaps.items() if gap <= (_GRIP + _REACH) * self.scale]:
            handle = min(near, key=gaps.__getitem__)
            return handle.row, handle
        ends = [self.outline(bar.span)[:2, 0] for bar in self.bars]
        under = [row for row, (left, right) in enumerate(ends) if left <= x <= right]
        # The shortest, or one within another could never be picked.
        return (min(under[::-1], key=lambda row: np.ptp(ends[row])), None) if under else None


def lanes_shown(context: Any) -> dict[str, Lane]:
    """From the bottom, since the top row has the keys. They never cover a marker.

    A low editor shows only the first: the ruler and the scroll bar would take the clicks.
    """
    space, scale, lanes = context.space_data, ui_scale(context), {}
    if not context.area or context.area.type != "DOPESHEET_EDITOR":
        return {}
    has_markers = context.scene.timeline_markers or space.show_pose_markers
    in_time = space.mode in ("TIMELINE", "DOPESHEET", "ACTION")
    filled = {
        name: bars for name, bars_of in _lanes.items() if in_time and (bars := bars_of(context))
    }
    room = context.region.height / scale - _RULER
    bottom = min(_SCROLL_BAR, room - _HEIGHT)
    bottom = _MARKER_ROW + 1 if has_markers and space.show_markers else bottom
    for name, bars in filled.items():
        if bottom + _HEIGHT < room + _RULER / 2:
            edges = bottom * scale, (bottom + _HEIGHT) * scale
            lanes[name] = Lane(context.region.view2d, *edges, scale, bars)
        bottom += _HEIGHT + 1
    return lanes


def _draw() -> None:
    context = bpy.context
    lanes = list(lanes_shown(context).values())
    for lane in lanes:
        for bar in sorted(lane.bars, key=lambda bar: bar.is_active):
            _draw_bar(context, lane, bar)
        for handle in (handle for bar in lane.bars for handle in bar.span.handles):
            grip = lane.grip(handle)
            fill(grip, _WHITE if handle.is_set else (0, 0, 0, 0.35))
            draw_line(context, np.r_[grip, grip[:1]], _FAINT, 1)
    for frame in _guide if lanes else ():
        x, top = lanes[-1].x(frame), lanes[-1].top + 4.5 * lanes[-1].scale
        draw_line(context, np.array([(x, 0), (x, context.region.height)]), _FAINT, 1)
        draw_text(context, str(frame), x + _GRIP, top, _WHITE)


def _draw_bar(context: Any, lane: Lane, bar: Bar) -> None:
    corners, margin, text = lane.outline(bar.span), (_GRIP + _REACH) * lane.scale, bar.text
    fill(corners, (*bar.colour[:3], 0.85 * bar.colour[3]))
    draw_line(context, np.r_[corners, corners[:1]], _WHITE if bar.is_active else (0, 0, 0, 0.7), 1)
    left = max(corners[3, 0], 0) + margin
    passed = (1, 0, 3, -1) if corners[1, 0] > corners[2, 0] else (0,)  # A fade has room for text.
    for xs in (lane.grip(handle)[:, 0] for handle in bar.span.handles if handle.side in passed):
        gap = _REACH * lane.scale
        if xs.min() - gap < left + text_width(context, text):
            left = max(left, xs.max() + gap)
    while text and left + text_width(context, text) > corners[1, 0] - margin:
        text = text[:-1]
    draw_text(context, text, left, (lane.bottom + lane.top) / 2 - 4 * lane.scale, _WHITE)


class BarOperator:
    """Mix-in for a lane's operator: a click picks a row, and a drag moves a handle.

    Its `execute` sets the `handle` of the row `index` to `frame`, or makes it `free`.
    """

    bl_idname: str
    bl_options = {"UNDO", "INTERNAL"}
    execute: Any
    free: bool

    def pick(self, context: Any, row: int, handle: Handle | None) -> Handle | None:
        """Make the row active, and say what is dragged."""
        raise NotImplementedError

    def show(self, context: Any, handle: Handle) -> int:
        """While `handle` is dragged to `frame`. Returns how far it gets."""
        raise NotImplementedError

    def put_back(self, context: Any) -> None:
        """Undo `show`."""
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> set[str]:
        lane = lanes_shown(context).get(self.lane_name())
        if not (picked := lane and lane.picked(event.mouse_region_x, event.mouse_region_y)):
            return {"PASS_THROUGH"}
        self.index, handle = picked[0], self.pick(context, *picked)
        redraw(context)
        if handle is None:
            return {"FINISHED"}
        self.handle, self.frame = handle.field, handle.frame
        self._grabbed, self._from = handle, event.mouse_region_x
        if self.free:
            return set(self.execute(context))
        context.window.cursor_modal_set("MOVE_X")
        context.workspace.status_text_set("Release: set the frame    Esc: cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    @classmethod
    def lane_name(cls) -> str:
        return cls.bl_idname  # An instance gives Blender's spelling of it.

    def modal(self, context: Any, event: Any) -> set[str]:
        x = event.mouse_region_x
        if event.type == "MOUSEMOVE" and (_guide or abs(x - self._from) >= _LEAST_DRAG):
            to_view = context.region.view2d.region_to_view
            self.frame = self._grabbed.frame + round(to_view(x, 0)[0] - to_view(self._from, 0)[0])
            _guide[:] = [self.show(context, self._grabbed)]
            context.area.tag_redraw()
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            was_dragged = bool(_guide)
            self.cancel(context)
            return set(self.execute(context)) if was_dragged else {"FINISHED"}
        elif event.type in ("ESC", "RIGHTMOUSE", "WINDOW_DEACTIVATE"):
            self.cancel(context)
            return {"CANCELLED"}
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        if _guide:
            _guide.clear()
            self.put_back(context)
        context.window.cursor_modal_restore()
        context.workspace.status_text_set(None)
        redraw(context)


def redraw(context: Any) -> None:
    for area in context.screen.areas:
        area.tag_redraw()


def add_lane(operator: type[BarOperator], bars_of: BarsOf) -> None:
    if not _lanes:
        editor = bpy.types.SpaceDopeSheetEditor
        _drawers.append(editor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))
    name = operator.lane_name()
    _lanes[name], _keys[name] = bars_of, []
    if (keys := bpy.context.window_manager.keyconfigs.addon) is not None:
        keymap = keys.keymaps.new("Dopesheet", space_type="DOPESHEET_EDITOR")
        for ctrl in (False, True):
            item = keymap.keymap_items.new(name, "LEFTMOUSE", "PRESS", ctrl=ctrl)
            item.properties.free = ctrl
            _keys[name].append((keymap, item))


def remove_lane(operator: type[BarOperator]) -> None:
    del _lanes[operator.lane_name()]
    for keymap, item in _keys.pop(operator.lane_name()):
        keymap.keymap_items.remove(item)
    if not _lanes:
        bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_drawers.pop(), "WINDOW")
