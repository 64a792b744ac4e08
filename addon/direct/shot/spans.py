"""Where a performance's beats lie in time, and which of their frames can be moved."""

from typing import Any

from ...bridge.shot.record import Record
from ...common.drawing import Colour
from ...common.time_bars import LAST_FRAME, Handle, Span
from .properties import KINDS

COLOURS: dict[str, Colour] = {
    "STAY": (0.45, 0.5, 0.58, 1),
    "GO": (0.2, 0.62, 0.42, 1),
    "DO": (0.82, 0.52, 0.14, 1),
    "KEEP": (0.3, 0.48, 0.85, 1),
    "HIT": (0.66, 0.38, 0.8, 1),
}
_UNPLAYED_FRAMES = 24  # The length shown for a beat that was never made.

Moves = dict[tuple[int, str], int]
"""New frames, by a beat's index and field."""


def name_of(beat: Any) -> str:
    if beat.kind == "GO":
        subject = beat.path or beat.mark
        what = f"{beat.label} {'along' if beat.path else 'to'} {subject.name}" if subject else ""
    else:
        what = beat.action.name if beat.action and beat.kind != "STAY" else beat.label
    return str(beat.name or f"{KINDS[beat.kind]} {what.strip()}".strip())


def _sides(beat: Any) -> dict[str, int]:
    if beat.kind in ("KEEP", "HIT") and not beat.on_own_frames:
        return {}  # Its frames are then the action's, and not the scene's.
    if beat.kind in ("GO", "KEEP"):
        return {"frame": 1, "until": -1}
    return {"until": -1} if beat.kind == "STAY" else {"frame": 0}


def spans_of(performance: Any, record: Record | None, moves: Moves | None = None) -> list[Span]:
    """As last played; but a frame that was moved since is where it is now, and the rest follow."""
    spans: list[Span] = []
    for index, beat in enumerate(performance.beats):
        free = spans[-1].last + 1 if spans else performance.first_frame
        count = beat.length if beat.kind == "STAY" and beat.length else _UNPLAYED_FRAMES
        played = (record and record.played.get(beat.key)) or (0, count - 1, 0)
        first, last, moment = (frame + free - played[0] for frame in played)
        handles = []
        for field, side in _sides(beat).items():
            frame = (moves or {}).get((index, field), getattr(beat, field))
            is_set = bool(frame) or beat.kind in ("KEEP", "HIT")
            frame = frame if is_set else {1: first, 0: moment, -1: last}[side]
            handles.append(Handle(index, field, frame, is_set, side))
            if side == 1:
                first, last = frame, last if last > frame else frame + last - first
            elif side == -1:
                first, last = min(first, frame), frame
            else:
                first, last = min(first, first + frame - moment), last + frame - moment
        spans.append(Span(first, last, handles))
    return spans


def moves_for(performance: Any, spans: list[Span], handle: Handle, frame: int) -> Moves:
    """`handle` goes as near to `frame` as the set ones allow, with a set one that abuts it."""
    handles = [other for span in spans for other in span.handles]
    at, group = handles.index(handle), [handle]
    if 0 <= at - handle.side < len(handles):
        beside = handles[at - handle.side]
        abuts = beside.side == -handle.side != 0 and abs(beside.frame - handle.frame) <= 1
        group += [beside] * (abuts and beside.is_set and beside.row != handle.row)
    before = [h.frame + 1 for h in handles[:at] if h.is_set and h not in group]
    after = [h.frame - 1 for h in handles[at:] if h.is_set and h not in group]
    frames = [member.frame for member in group]
    earliest = max([performance.first_frame + (handle.side < 1 or len(group) > 1), *before])
    shift = min(frame - handle.frame, min([LAST_FRAME, *after]) - max(frames))
    shift = max(shift, earliest - min(frames))
    return {(member.row, member.field): member.frame + shift for member in group}
