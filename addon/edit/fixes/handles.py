"""The fixes in the Timeline and the Dope Sheet: a bar for each, with handles to drag."""

from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError, warn
from ...common.drawing import Colour
from ...common.list_operators import INDEX, chosen_row
from ...common.properties import batch_edit, enum_items, with_properties
from ...common.time_bars import FAILED, Bar, BarOperator, Handle, Span, add_lane, remove_lane
from .lists import fix_list_of, fixed_character, last_frame
from .live_action import refresh_quietly, warn_of_notes
from .operators import ListOperator
from .panel import title_of

COLOURS: dict[str, Colour] = {
    "POSE": (0.1, 0.55, 0.62, 1),
    "PIN": (0.74, 0.36, 0.52, 1),
    "LOOK": (0.52, 0.56, 0.18, 1),
}
_MUTED: Colour = (0.5, 0.5, 0.5, 0.4)
_HANDLES = {
    "whole": "Whole Fix",
    "frame": "Start",
    "until": "End",
    "fade_in": "Start of the Fade In",
    "fade_out": "End of the Fade Out",
}
_TIMES = ("frame", "until", "fade_in", "fade_out", "auto_fade")


def span_of(row: Any, index: int) -> Span:
    first, last = row.frame, last_frame(row)
    handles = [
        Handle(index, "fade_in", first - row.fade_in, not row.auto_fade, -2),
        Handle(index, "fade_out", last + row.fade_out, not row.auto_fade, 2),
    ]
    if row.kind != "POSE":
        ends = [Handle(index, "frame", first, True, 1), Handle(index, "until", last, True, -1)]
    else:
        hold = Handle(index, "until", last, last > first, 3)
        ends = [Handle(index, "whole", first, True, 0), *[hold] * (row.poses == 1)]
    return Span(first, last, handles + ends)


def _bars(context: Any) -> list[Bar]:
    fixes, bars = fix_list_of(fixed_character(context)), []
    for index, row in enumerate(fixes.rows if fixes else ()):
        colour = _MUTED if row.mute else FAILED if row.notes else COLOURS[row.kind]
        bars.append(Bar(span_of(row, index), title_of(row), colour, index == fixes.active))
    return bars


def _times_with(row: Any, handle: str, frame: int) -> dict[str, Any]:
    """The row's fields once `handle` is as near to `frame` as it can be."""
    first, last = row.frame, last_frame(row)
    if handle == "fade_in":
        return {"fade_in": max(1, first - frame), "auto_fade": False}
    if handle == "fade_out":
        return {"fade_out": max(1, frame - last), "auto_fade": False}
    if handle == "whole" or (handle == "frame" and row.kind == "POSE"):
        return {"frame": frame, "until": row.until and last + frame - first}
    if row.poses > 1:
        raise MotionLoomError("This fix holds a pose for each of its frames. Move it as a whole.")
    if handle == "frame":
        return {"frame": min(frame, last), "until": last}
    return {"until": frame if frame > first else 0}


@with_properties(
    index=INDEX,
    handle=props.EnumProperty(name="Handle", items=enum_items(_HANDLES), options={"SKIP_SAVE"}),
    frame=props.IntProperty(name="Frame", options={"SKIP_SAVE"}),
    free=props.BoolProperty(
        name="Free",
        description="Instead, make the fades automatic, or let the fix end on its first frame",
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_drag_fix(BarOperator, ListOperator, bpy.types.Operator):
    """Drag a fix, or one of its ends or fades, to another frame. Ctrl-click frees a handle"""

    bl_idname = "motionloom.drag_fix"
    bl_label = "Drag Fix"

    def pick(self, context: Any, row: int, handle: Handle | None) -> Handle | None:
        fixes = fix_list_of(fixed_character(context))
        fixes.active = row
        self._before = {name: getattr(fixes.rows[row], name) for name in _TIMES}
        return handle or Handle(row, "whole", fixes.rows[row].frame, True, 0)

    def show(self, context: Any, handle: Handle) -> int:
        row = fix_list_of(fixed_character(context)).rows[handle.row]
        self._set(context, _times_with(row, handle.field, self.frame))
        reached = (h.frame for h in span_of(row, handle.row).handles if h.field == handle.field)
        return next(reached, row.frame)

    def put_back(self, context: Any) -> None:
        self._set(context, self._before)

    def _set(self, context: Any, times: dict[str, Any]) -> None:
        fixes = fix_list_of(fixed_character(context))
        row = fixes.rows[chosen_row(self.index, fixes.active, fixes.rows)]
        if any(getattr(row, name) != value for name, value in times.items()):
            with batch_edit():
                for name, value in times.items():
                    setattr(row, name, value)
            refresh_quietly(context, fixes, trust=True)

    def work(self, context: Any) -> str:
        fixes = fix_list_of(fixed_character(context))
        index = chosen_row(self.index, fixes.active, fixes.rows)
        row, notes = fixes.rows[index], fixes.notes
        if not self.free:
            self._set(context, _times_with(row, self.handle, self.frame))
        elif self.handle.startswith("fade"):
            self._set(context, {"auto_fade": True})
        elif self.handle == "until":
            self._set(context, _times_with(row, "until", row.frame))
        for note in fixes.notes.splitlines() if fixes.notes != notes else ():
            warn(note)
        warn_of_notes(fixes, [index])
        return ""


def start() -> None:
    add_lane(MOTIONLOOM_OT_drag_fix, _bars)


def stop() -> None:
    remove_lane(MOTIONLOOM_OT_drag_fix)


CLASSES = (MOTIONLOOM_OT_drag_fix,)
