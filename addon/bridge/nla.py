"""Playing actions from NLA strips."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from .actions import (
    HAS_SLOTS,
    LAYERED,
    assign_action,
    channelbag_for,
    check_assignable,
    rest_bones_left_posed,
)
from .fcurves import SAME_FRAME, set_hermite_keys
from .scene.stack import heard_action, make_heard, within
from .scene.stack import playing_strips as playing_strips


def add_strip(obj: Any, action: Any) -> Any:
    """Make `obj` play `action` from a strip on a new track, on top of its NLA stack."""
    bag = channelbag_for(action, obj) if HAS_SLOTS else None
    check_assignable(obj)
    rest_bones_left_posed(obj, action)
    assign_action(obj, None)
    track = obj.animation_data.nla_tracks.new()
    track.name = action.name
    strip = track.strips.new(action.name, int(action.frame_range[0]), action)
    if bag:
        strip.action_slot = bag.slot
    make_heard(obj, strip)
    return strip


def set_strip_action(obj: Any, strip: Any, action: Any) -> None:
    """It goes on playing the same frames. A copy of its action has a slot of the same name."""
    played = strip.action_frame_start, strip.action_frame_end
    name = strip.action_slot.identifier if HAS_SLOTS and strip.action_slot else ""
    strip.action = action
    if HAS_SLOTS:
        strip.action_slot = action.slots.get(name) or channelbag_for(action, obj).slot
    if played != (strip.action_frame_start, strip.action_frame_end):
        strip.action_frame_start, strip.action_frame_end = played


def add_retimed_strip(obj: Any, action: Any, name: str, keys: Array, speeds: Array) -> Any:
    """`keys` (n, 2) pair the scene's frames with the action's; `speeds` are the slopes there."""
    strip = add_strip(obj, action)
    strip.name = obj.animation_data.nla_tracks[-1].name = name
    strip.use_sync_length = False
    strip.scale = np.ptp(keys[:, 0]) / (strip.action_frame_end - strip.action_frame_start)
    strip.frame_start_ui = keys[0, 0]
    strip.use_animated_time = True
    set_hermite_keys(strip.fcurves.find("strip_time"), keys, speeds)
    return strip


def solo_retimed_strip(obj: Any, action: Any, tag: str) -> bool:
    """Of the retimed tracks with `tag` in their name, play only the newest of `action`, if any."""
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    retimed = [t for t in tracks if tag in t.name and any(s.use_animated_time for s in t.strips)]
    wanted = [track for track in retimed if track.strips[0].action == action][-1:]
    for track in retimed:
        track.mute = track not in wanted
    if wanted:
        assign_action(obj, None)
        make_heard(obj, wanted[0].strips[0])
    return bool(wanted)


@contextmanager
def strips_following(action: Any) -> Iterator[None]:
    """The strips that play the whole of `action` still do after its range has changed."""
    animated = [obj.animation_data for obj in bpy.data.objects if obj.animation_data]
    before = action.frame_range[:]
    whole = [
        strip
        for data in animated
        for track in data.nla_tracks
        for strip in within(track.strips)
        if strip.action == action
        and not strip.use_animated_time
        and np.allclose((strip.action_frame_start, strip.action_frame_end), before, 0, SAME_FRAME)
    ]
    yield
    first, last = action.frame_range
    for strip in whole if (first, last) != before else ():
        strip.action_frame_end = max(last, before[1])  # Neither end can pass the other.
        strip.action_frame_start, strip.action_frame_end = first, last
        if first != before[0]:
            strip.frame_start_ui += (first - before[0]) * strip.scale


def clear_tracks(obj: Any) -> None:
    for track in list(obj.animation_data.nla_tracks) if obj.animation_data else ():
        track.is_solo = False  # Or the stack may go on waiting for it.
        obj.animation_data.nla_tracks.remove(track)


def selected_strips(obj: Any) -> list[Any]:
    """Those that play an action, in the order in which they start."""
    strips = [strip for strip in playing_strips(obj) if strip.select and strip.action]
    return sorted(strips, key=lambda strip: strip.frame_start)


def playing_layers(obj: Any) -> list[Any]:
    """The strips that Add as Layer made, from the top down. An active action would hide them."""
    strips = [] if heard_action(obj) else playing_strips(obj)
    return [strip for strip in reversed(strips) if strip.action and LAYERED in strip.action]


def played_frames(strip: Any, frames: Array) -> list[Array]:
    """For each of its repeats, which of its action's `frames` a strip plays."""
    first, last = strip.action_frame_start - SAME_FRAME, strip.action_frame_end + SAME_FRAME
    whole = np.flatnonzero((first <= frames) & (frames <= last))
    if not len(whole):
        raise MotionLoomError(
            f"The strip '{strip.name}' plays none of its action's keys. Widen its range."
        )
    whole = whole[::-1] if strip.use_reverse else whole
    times, rest = divmod(strip.repeat + 1e-4, 1)
    part = whole[: round(rest * (len(whole) - 1)) + 1]
    return [whole] * int(times) + [part] * (len(part) > 1 or not times)


def stand_in_for(obj: Any, strips: list[Any]) -> float:
    """The newest strip starts where `strips` do, and they are muted. Returns its last frame."""
    new = obj.animation_data.nla_tracks[-1].strips[0]
    new.frame_start_ui = strips[0].frame_start
    for strip in strips:
        strip.mute, strip.select = True, False
    if len(playing_strips(obj)) > 1:
        new.extrapolation = "NOTHING"  # Held, it would hide the others.
    return float(new.frame_end)
