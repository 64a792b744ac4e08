"""What an object's NLA stack plays, and making room on it for a result."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import bpy

from ....core.errors import warn
from ..fcurves import Channel, channel_of, is_constant

_HAS_SLOTS = bpy.app.version >= (4, 4)


def live_tracks(obj: Any) -> list[Any]:
    """Those that Blender evaluates, from the bottom up. A solo track plays even if it is muted."""
    data = obj.animation_data
    tracks = list(data.nla_tracks) if data and data.use_nla else []
    return [track for track in tracks if track.is_solo] or [t for t in tracks if not t.mute]


def playing_strips(obj: Any) -> list[Any]:
    return [strip for track in live_tracks(obj) for strip in track.strips if not strip.mute]


def within(strips: Iterable[Any]) -> list[Any]:
    """With those inside meta strips."""
    return [inner for strip in strips for inner in (strip, *within(strip.strips))]


def heard_action(obj: Any) -> Any:
    """The active action, unless a solo track silences it."""
    data = obj.animation_data
    if data is None or data.action is None:
        return None
    is_silenced = not data.use_tweak_mode and any(track.is_solo for track in live_tracks(obj))
    return None if is_silenced else data.action


def top_strip(obj: Any) -> Any:
    """The highest and last that plays an action; one that moves bones, if any does."""
    strips = [s for s in within(playing_strips(obj)) if s.action and not s.mute]
    for strip in reversed(strips) if len(strips) > 1 else ():
        if any(curve.data_path.startswith("pose.bones") for curve in curves_played_by(strip)):
            return strip
    return strips[-1] if strips else None


def sounding(curves: Iterable[Any]) -> list[Any]:
    return [c for c in curves if not (c.mute or c.is_empty or (c.group and c.group.mute))]


def curves_played_by(player: Any) -> list[Any]:
    """Of a strip, or of animation data: those of the slot that it has."""
    if (action := player.action) is None:
        return [c for inner in getattr(player, "strips", ()) for c in curves_played_by(inner)]
    if not _HAS_SLOTS:
        return sounding(action.fcurves)
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return sounding(c for bag in bags if bag.slot == player.action_slot for c in bag.fcurves)


def _channels(player: Any) -> set[Channel]:
    return set(map(channel_of, curves_played_by(player)))


def track_channels(tracks: Iterable[Any]) -> set[Channel]:
    """A muted strip counts: Blender still resets its channels."""
    return {channel for track in tracks for strip in track.strips for channel in _channels(strip)}


def is_whole(strip: Any) -> bool:
    """Whether it replaces what is under it, at full strength."""
    is_faded = strip.use_animated_influence or strip.blend_in or strip.blend_out or strip.modifiers
    return strip.type == "CLIP" and strip.blend_type == "REPLACE" and not (is_faded or strip.mute)


def _oddities(data: Any) -> dict[str, Any]:
    """The active action's settings that let the strips through, with their usual values."""
    usual = {
        "action_influence": 1.0,
        "action_blend_type": "REPLACE",
        "action_extrapolation": "HOLD",
    }
    return {name: value for name, value in usual.items() if getattr(data, name) != value}


def is_on_top(obj: Any) -> bool:
    """Whether the active action plays in full, over whatever the strips do."""
    return bool(heard_action(obj)) and not (live_tracks(obj) and _oddities(obj.animation_data))


class Mix(NamedTuple):
    leaders: list[Any]
    """The strips whose motion shows, and the animation data if the active action's does."""
    is_pure: bool
    """Whether one action alone makes the pose."""


def mix_of(obj: Any) -> Mix:
    data, tracks = obj.animation_data, live_tracks(obj)
    leaders, hidden, is_pure = [], set[Channel](), True
    if heard_action(obj) and not data.use_tweak_mode:
        leaders.append(data)
        if not any(track.strips for track in tracks):
            return Mix(leaders, True)
        is_pure = not _oddities(data)
        hidden = _channels(data) if is_pure else hidden
    for track in reversed(tracks):
        for strip in track.strips:
            shown = [c for c in curves_played_by(strip) if channel_of(c) not in hidden]
            is_pure &= not shown or (not leaders and is_whole(strip))
            moves = any(curve.modifiers or not is_constant(curve) for curve in shown)
            if not strip.mute and (moves or (shown and not leaders)):
                leaders.append(strip)
        strips = list(track.strips)
        is_held = all(is_whole(strip) and strip.extrapolation != "NOTHING" for strip in strips)
        if strips and is_held and strips[0].extrapolation == "HOLD":
            hidden |= set.intersection(*map(_channels, strips))
    return Mix(leaders, is_pure and len(leaders) == 1)


def _end_solo(obj: Any, player: Any) -> str:
    """Let a new track or action play. Returns what the animator should know.

    A track that was silent is muted if it would hide the solo one, or show beside `player`.
    """
    data, live = obj.animation_data, live_tracks(obj)
    solo = next((track for track in data.nla_tracks if track.is_solo), None)
    if data.use_nla and not solo:
        return ""
    changes, data.use_nla = ["the NLA is on again"] * (not data.use_nla), True
    if solo:
        solo.is_solo = False
        solo.mute &= solo not in live
        changes.append(f"the track '{solo.name}' is no longer solo")
    silent = [track for track in data.nla_tracks if not track.mute and track not in live]
    silent = [track for track in silent if player not in track.strips.values()]
    covered = _channels(player)
    tracks = list(data.nla_tracks)
    above = tracks[tracks.index(live[-1]) + 1 :] if live else []
    showing = [track for track in silent if track in above or track_channels([track]) - covered]
    for track in showing:
        track.mute = True
    if showing:
        names = ", ".join(f"'{track.name}'" for track in showing)
        changes.append(f"the tracks that did not play are muted ({names})")
    return ", and ".join(changes)


def make_heard(obj: Any, player: Any) -> None:
    """Change as little as lets a new strip, or the animation data's action, play as it is keyed."""
    data, changes = obj.animation_data, []
    if player != data or data.use_nla:
        changes.append(_end_solo(obj, player))
    if player == data and data.use_nla and data.nla_tracks and (odd := _oddities(data)):
        were = (str(getattr(data, name)).title()[:7] for name in odd)
        names = (data.bl_rna.properties[name].name.removeprefix("Action ") for name in odd)
        listed = ", ".join(f"{name} (it was {was})" for name, was in zip(names, were, strict=True))
        changes.append(f"the active action has the usual {listed}")
        for name, value in odd.items():
            setattr(data, name, value)
    if obj.type == "ARMATURE" and obj.data.pose_position == "REST":
        obj.data.pose_position = "POSE"
        changes.append("the armature is in Pose Position")
    if said := ", and ".join(filter(None, changes)):
        warn(f"So that '{player.action.name}' plays on {obj.name}, {said}.")
