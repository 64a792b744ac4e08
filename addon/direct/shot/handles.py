"""The beats in the Timeline and the Dope Sheet: a bar for each, with handles to drag."""

from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError
from ....core.jobs import run
from ...common.list_operators import INDEX, chosen_row
from ...common.properties import enum_items, with_properties
from ...common.time_bars import FAILED, Bar, BarOperator, Handle, Span, add_lane, remove_lane
from .characters import character_of
from .operators import BeatsOperator
from .properties import last_shot
from .spans import COLOURS, Moves, moves_for, name_of, spans_of

_dragged: Moves = {}  # The beats change only on release, so that nothing updates on the way.


def _spans(character: Any, moves: Moves | None = None) -> list[Span]:
    return spans_of(character.motionloom.performance, last_shot(character), moves)


def _bars(context: Any) -> list[Bar]:
    character = character_of(context)
    performance = character and character.motionloom.performance
    if not (performance and performance.show_handles and performance.beats):
        return []
    bars = []
    for index, span in enumerate(_spans(character, _dragged)):
        beat = performance.beats[index]
        failed = performance.error and beat.key == performance.error_key
        colour = FAILED if failed else COLOURS[beat.kind]
        bars.append(Bar(span, name_of(beat), colour, index == performance.active_beat))
    return bars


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
class MOTIONLOOM_OT_drag_beat(BarOperator, BeatsOperator, bpy.types.Operator):
    """Drag a beat's handle to another frame, and update. Ctrl-click frees it"""

    bl_idname = "motionloom.drag_beat"
    bl_label = "Drag Beat"

    def pick(self, context: Any, row: int, handle: Handle | None) -> Handle | None:
        character_of(context).motionloom.performance.active_beat = row
        return handle

    def show(self, context: Any, handle: Handle) -> int:
        character = character_of(context)
        performance = character.motionloom.performance
        _dragged.update(moves_for(performance, _spans(character), handle, self.frame))
        return _dragged[handle.row, handle.field]

    def put_back(self, context: Any) -> None:
        _dragged.clear()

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


def start() -> None:
    add_lane(MOTIONLOOM_OT_drag_beat, _bars)


def stop() -> None:
    remove_lane(MOTIONLOOM_OT_drag_beat)


CLASSES = (MOTIONLOOM_OT_drag_beat,)
