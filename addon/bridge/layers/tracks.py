"""The NLA tracks of a layer and of what lies under it."""

import math
from typing import Any

from ..actions import HAS_SLOTS, channelbag_for
from ..nla import add_strip
from .strip_time import play_in_step, set_influence

SOURCE = "motionloom_layer_of"  # On a layer's action: the action that it was first laid over.


def unsolo(data: Any) -> str:
    """The same tracks play, but new ones will too. Returns what the animator should know."""
    solo = next((track for track in data.nla_tracks if track.is_solo), None)
    if solo is None and (data.use_nla or not data.nla_tracks):
        data.use_nla = True
        return ""
    for track in data.nla_tracks:
        track.mute = track != solo or not data.use_nla
    if solo:
        solo.is_solo = False
    data.use_nla = True
    return "The tracks that did not play are now muted, and none is solo"


def mute_earlier_try(data: Any, source: Any) -> str:
    """Layers that were made of the same source would count twice, and so would their tempo."""
    strips = [strip for track in data.nla_tracks for strip in track.strips if strip.action]
    earlier = [strip for strip in strips if strip.action.get(SOURCE) == source]
    for strip in strips if earlier else ():
        strip.mute |= strip.action == source or strip in earlier
    return "Its earlier strip and layers are muted" * bool(earlier)


def _strip_on_top(obj: Any, action: Any, first: float, last: float) -> Any:
    strip = add_strip(obj, action)
    strip.use_sync_length = False
    strip.action_frame_end = max(strip.action_frame_end, last)
    strip.action_frame_start, strip.action_frame_end = first, last
    strip.frame_start_ui = first
    return strip


def pushed_down(obj: Any, action: Any, first: float, last: float) -> Any:
    """A strip on top that plays these frames of `action` as the active action would."""
    data = obj.animation_data
    strip = _strip_on_top(obj, action, first, last)
    strip.blend_type, strip.extrapolation = data.action_blend_type, data.action_extrapolation
    if data.action_influence < 1:
        set_influence(strip, data.action_influence)
    data.action_blend_type, data.action_influence = "REPLACE", 1.0
    return strip


def _new_strip(obj: Any, track: Any, action: Any, start: float) -> Any:
    start = max([start, *(strip.frame_end for strip in track.strips)])
    strip = track.strips.new(action.name, math.ceil(start), action)
    if HAS_SLOTS:
        strip.action_slot = channelbag_for(action, obj).slot
    return strip


def add_on_top(obj: Any, action: Any, blend: str) -> Any:
    strip = _strip_on_top(obj, action, *action.frame_range)
    strip.blend_type = blend
    set_influence(strip, 1.0)
    return strip


def add_over(obj: Any, action: Any, leaders: list[Any], blend: str) -> list[Any]:
    """A strip in step with each of `leaders`, on a new track just above its own."""
    data, strips = obj.animation_data, []
    for below in [t for t in data.nla_tracks if any(s in leaders for s in t.strips)]:
        track = data.nla_tracks.new(prev=below)
        track.name = action.name
        for before, leader in zip([None, *below.strips], below.strips, strict=False):
            if leader in leaders:
                strips.append(strip := _new_strip(obj, track, action, leader.frame_start))
                play_in_step(strip, leader)
                strip.blend_type = blend
                if before and strip.extrapolation == "HOLD":
                    strip.extrapolation = "HOLD_FORWARD"
            elif before and before in leaders and before.extrapolation != "NOTHING":
                _end_hold(obj, track, leader.frame_start)
    return strips


def _end_hold(obj: Any, track: Any, frame: float) -> None:
    """Held, the track's last strip would go on over the next action. A muted strip stops it."""
    last = track.strips[-1]
    if frame - last.frame_end <= 1:
        last.extrapolation = "NOTHING"
        return
    stop = _new_strip(obj, track, last.action, frame)
    stop.name, stop.mute, stop.extrapolation = "End of hold", True, "NOTHING"
    stop.action_frame_end = stop.action_frame_start + 1
