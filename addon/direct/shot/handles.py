"""The beats in the Timeline and the Dope Sheet: a bar for each, with handles to drag.

Those editors show no gizmos, and markers are the animator's own. So a click is offered to the
operator first, which passes on any that misses a bar.
"""

from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy import props

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ....core.jobs import run
from ...common.drawing import draw_line, draw_text, fill, text_width, ui_scale
from ...common.list_operators import INDEX, chosen_row
from ...common.properties import enum_items, with_properties
from .characters import character_of
from .operators import BeatsOperator
from .properties import last_shot
from .spans import COLOURS, Handle, Moves, Span, moves_for, name_of, spans_of

# Pixels. The first three are parts of Blender's editor.
_SCROLL_BAR, _MARKER_ROW, _RULER = 14, 42, 23
_HEIGHT, _GRIP, _REACH, _LEAST_DRAG = 17, 7, 3, 3
_WHITE, _FAINT, _FAILED = (1, 1, 1, 1), (1, 1, 1, 0.7), (0.8, 0.16, 0.14, 1)
_SHAPES = {  # By a handle's side, in grips and heights.
    1: ((0, 0), (1, 0.5), (0, 1)),
    0: ((0, 0), (0.8, 0.5), (0, 1), (-0.8, 0.5)),
    -1: ((0, 0), (-1, 0.5), (0, 1)),
}
_dragged: Moves = {}  # The beats change only on release, so that nothing updates on the way.
_added: list[Any] = []


class Lane(NamedTuple):
    """The row of bars, in a region's pixels."""

    view: Any
    bottom: float
    scale: float

    def x(self, frame: float) -> float:
        return float(self.view.view_to_region(frame, 0, clip=False)[0])

    def bar(self, span: Span) -> Array:
        left, right = self.x(span.first - 0.5), self.x(span.last + 0.5)
        top = self.bottom + _HEIGHT * self.scale
        return np.array([(left, self.bottom), (right, self.bottom), (right, top), (left, top)])

    def grip(self, handle: Handle) -> Array:
        shape = np.array(_SHAPES[handle.side]) * (_GRIP, _HEIGHT) * self.scale
        return shape + np.array([self.x(handle.frame), self.bottom])


def _lane(context: Any) -> Lane:
    """At the bottom, since the top row has the keys. It never covers a marker."""
    space, scale = context.space_data, ui_scale(context)
    has_markers = context.scene.timeline_markers or space.show_pose_markers
    bottom = min(_SCROLL_BAR, context.region.height / scale - _RULER - _HEIGHT)
    bottom = _MARKER_ROW + 1 if has_markers and space.show_markers else bottom
    return Lane(context.region.view2d, bottom * scale, scale)


def _shown_character(context: Any) -> Any:
    character = character_of(context)
    performance = character and character.motionloom.performance
    shown = performance and performance.beats and performance.show_handles
    in_time = context.space_data.mode in ("TIMELINE", "DOPESHEET", "ACTION")
    has_room = (
        _lane(context).bottom + _HEIGHT * ui_scale(context) < context.region.height - _RULER / 2
    )
    return character if shown and in_time and has_room else None


def _spans(character: Any, moves: Moves | None = None) -> list[Span]:
    return spans_of(character.motionloom.performance, last_shot(character), moves)


def _draw() -> None:
    context = bpy.context
    if (character := _shown_character(context)) is None:
        return
    performance, lane = character.motionloom.performance, _lane(context)
    spans, baseline = _spans(character, _dragged), lane.bottom + 4.5 * lane.scale
    for index, (beat, span) in enumerate(zip(performance.beats, spans, strict=True)):
        bar, failed = lane.bar(span), performance.error and beat.key == performance.error_key
        fill(bar, (*(_FAILED if failed else COLOURS[beat.kind])[:3], 0.85))
        outline = _WHITE if index == performance.active_beat else (0, 0, 0, 0.7)
        draw_line(context, np.r_[bar, bar[:1]], outline, 1)
        margin = (_GRIP + _REACH) * lane.scale
        left, text = max(bar[0, 0], 0) + margin, name_of(beat)
        for middle in (lane.x(handle.frame) for handle in span.handles if not handle.side):
            left = middle + margin if middle - margin < left + text_width(context, text) else left
        while text and left + text_width(context, text) > bar[1, 0] - margin:
            text = text[:-1]
        draw_text(context, text, left, baseline, _WHITE)
    for handle in (handle for span in spans for handle in span.handles):
        grip = lane.grip(handle)
        fill(grip, _WHITE if handle.is_set else (0, 0, 0, 0.35))
        draw_line(context, np.r_[grip, grip[:1]], _FAINT, 1)
    for frame in list(_dragged.values())[:1]:
        x = lane.x(frame)
        draw_line(context, np.array([(x, 0), (x, context.region.height)]), _FAINT, 1)
        draw_text(context, str(frame), x + _GRIP, baseline + _HEIGHT * lane.scale, _WHITE)


def _picked(lane: Lane, spans: list[Span], x: float, y: float) -> tuple[int, Handle | None] | None:
    """The beat under the mouse, and its handle if that is too."""
    if not lane.bottom <= y <= lane.bottom + _HEIGHT * lane.scale:
        return None
    gaps = {h: abs(lane.grip(h)[:, 0].mean() - x) for span in spans for h in span.handles}
    if near := [handle for handle, gap in gaps.items() if gap <= (_GRIP + _REACH) * lane.scale]:
        handle = min(near, key=gaps.__getitem__)
        return handle.beat, handle
    under = [i for i, span in enumerate(spans) if lane.bar(span)[0, 0] <= x <= lane.bar(span)[1, 0]]
    return (under[-1], None) if under else None


@with_properties(
    index=INDEX,
    handle=props.EnumProperty(
        name="Handle", items=enum_items({"frame": "Start", "until": "End"}), options={"SKIP_SAVE"}
    ),
    frame=props.IntProperty(name="Frame", options={"SKIP_SAVE"}),
    free=props.BoolProperty(
        name="Free", description="Let it come when it can, instead", options={"SKIP_SAVE"}
    ),
)
class MOTIONLOOM_OT_drag_beat(BeatsOperator, bpy.types.Operator):
    """Drag a beat's handle to another frame, and update. Ctrl-click frees it"""

    bl_idname = "motionloom.drag_beat"
    bl_label = "Drag Beat"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        in_editor = context.area and context.area.type == "DOPESHEET_EDITOR"
        if not (character := in_editor and _shown_character(context)):
            return {"PASS_THROUGH"}
        mouse = event.mouse_region_x, event.mouse_region_y
        if not (picked := _picked(_lane(context), _spans(character), *mouse)):
            return {"PASS_THROUGH"}
        self.index, handle = picked
        character.motionloom.performance.active_beat = self.index
        _redraw(context)
        if handle is None:
            return {"FINISHED"}
        self.handle, self.frame = handle.field, handle.frame
        self._grabbed, self._from = handle, mouse[0]
        if self.free:
            return self.execute(context)
        context.window.cursor_modal_set("MOVE_X")
        context.workspace.status_text_set("Release: set the frame    Esc: cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        x = event.mouse_region_x
        if event.type == "MOUSEMOVE" and (_dragged or abs(x - self._from) >= _LEAST_DRAG):
            character, to_view = character_of(context), context.region.view2d.region_to_view
            self.frame = self._grabbed.frame + round(to_view(x, 0)[0] - to_view(self._from, 0)[0])
            performance = character.motionloom.performance
            _dragged.update(moves_for(performance, _spans(character), self._grabbed, self.frame))
            context.area.tag_redraw()
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            was_dragged = bool(_dragged)
            self.cancel(context)
            return self.execute(context) if was_dragged else {"FINISHED"}
        elif event.type in ("ESC", "RIGHTMOUSE", "WINDOW_DEACTIVATE"):
            self.cancel(context)
            return {"CANCELLED"}
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        _dragged.clear()
        context.window.cursor_modal_restore()
        context.workspace.status_text_set(None)
        _redraw(context)

    def work(self, context: Any) -> str:
        character = character_of(context)
        performance, spans = character.motionloom.performance, _spans(character)
        index = chosen_row(self.index, performance.active_beat, performance.beats)
        beat = performance.beats[index]
        handle = next((h for h in spans[index].handles if h.field == self.handle), None)
        if handle is None or (self.free and beat.kind in ("KEEP", "HIT")):
            raise MotionLoomError(
                f"That frame of {name_of(beat)} cannot be {'freed' if handle else 'dragged'}. "
                "Change the beat in the Performance panel."
            )
        moves = moves_for(performance, spans, handle, self.frame)
        for (row, field), frame in ({(index, self.handle): 0} if self.free else moves).items():
            setattr(performance.beats[row], field, frame)
        try:  # At once, so that one undo step holds the frame and its keys.
            return run(self.updating(context, [character]))
        except MotionLoomError as error:
            self.report({"WARNING"}, str(error))
            return ""


def _redraw(context: Any) -> None:
    for area in context.screen.areas:
        area.tag_redraw()


def start() -> None:
    _added.append(
        bpy.types.SpaceDopeSheetEditor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")
    )
    if (keys := bpy.context.window_manager.keyconfigs.addon) is not None:
        keymap = keys.keymaps.new("Dopesheet", space_type="DOPESHEET_EDITOR")
        for ctrl in (False, True):
            item = keymap.keymap_items.new("motionloom.drag_beat", "LEFTMOUSE", "PRESS", ctrl=ctrl)
            item.properties.free = ctrl
            _added.append((keymap, item))


def stop() -> None:
    drawer, *items = _added
    bpy.types.SpaceDopeSheetEditor.draw_handler_remove(drawer, "WINDOW")
    for keymap, item in items:
        keymap.keymap_items.remove(item)
    _added.clear()


CLASSES = (MOTIONLOOM_OT_drag_beat,)
