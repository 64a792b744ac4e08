"""Add as Layer: the difference between an action and a result, played over that action."""

import math
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError, warn
from ....core.jobs import run
from ..actions import (
    LAYERED,
    assign_action,
    check_assignable,
    curve_holder,
    curves_of,
    layered_action,
    scene_fps,
    top_action,
)
from ..fcurves import SAME_FRAME, Channel, channel_of, is_among, split_path
from ..nla import playing_strips
from ..read import action_frames, playing_curves, reading_frames
from ..rig import Rig
from ..shot.keys import plain_copy
from . import tracks
from .channels import departures, difference, is_quaternion, keyed_action, paths_of, properties_at
from .checking import telling_frames, warn_of_misses
from .spaces import key_in_spaces_of
from .strip_time import retime, warp_within

Timing = tuple[Array, Array]
"""Frames of the source, and those of the result that show the same moments."""


class Layer(NamedTuple):
    action: Any
    last_frame: float
    notes: list[str]
    """What else was changed in the NLA."""

    @property
    def summary(self) -> str:
        return ". ".join([f"Added '{self.action.name}' in the NLA", *self.notes])


def add_layer(
    context: Any, rig: Rig, source: Any, result: Any, name: str, timing: Timing | None = None
) -> Layer:
    """Play `source` from the NLA, under a Combine strip that makes it into `result`.

    Neither action is changed. Channels that they do not key are taken as they are posed now.
    """
    obj = rig.obj
    check_assignable(obj)
    sampled = _sampled_timing(context.scene, rig, source, result, timing)
    frames, new_frames = timing = _with_whole_frames(sampled)
    is_second = source == layered_action(obj)
    bottom = top_action(obj).get(tracks.SOURCE, source) if is_second else source
    whole = _playing_copy(rig, result, f"{source.name} + {name}")
    try:
        key_in_spaces_of(context, rig, source, whole, timing)
        channels = _differences(rig, source, whole, timing)
        is_retimed = not np.allclose(frames, new_frames, rtol=0, atol=1e-3)
        if not channels and not is_retimed:
            raise MotionLoomError(f"Nothing differs from '{source.name}', so there is no layer.")
    except BaseException:
        bpy.data.actions.remove(whole)
        raise
    # A change of tempo alone still gets a strip, which adds nothing.
    channels = channels or {(rig.bones[0].path_from_id("scale"), 0): np.ones(len(frames))}
    checked = telling_frames(channels, np.flatnonzero(is_among(frames, sampled[0])))
    expected = [
        run(reading_frames(context, rig, action, at[checked], scene_fps(context.scene)))[0]
        for action, at in ((source, frames), (result, new_frames))
    ]
    unkeyed = _unkeyed_pose(rig, source, channels, frames)
    layer = keyed_action(f"{name} layer", obj, frames, channels)
    layer[LAYERED], layer[tracks.SOURCE] = whole, bottom
    data = obj.animation_data or obj.animation_data_create()
    notes = [tracks.unsolo(data), "" if is_second else tracks.mute_earlier_try(data, source)]
    under = playing_strips(obj) if is_second else _source_strips(obj, source, frames)
    others = [strip for strip in playing_strips(obj) if strip.action and strip not in under]
    elsewhere = {channel_of(curve) for strip in others for curve in curves_of(strip.action, obj)}
    shared = [channel for channel in unkeyed if channel in elsewhere]
    blends = [(layer, "COMBINE")]
    if pose := {channel: values for channel, values in unkeyed.items() if channel not in shared}:
        blends.append((keyed_action(f"{source.name} unkeyed pose", obj, frames, pose), "REPLACE"))
    assign_action(obj, None)
    if is_second:
        strips = [tracks.add_on_top(obj, action, blend) for action, blend in blends[::-1]][::-1]
        retime([*under, *strips] if is_retimed else [], *timing)
    else:
        for strip in under if is_retimed else ():
            retime([strip], *warp_within(strip, *timing))
        strips = [s for action, blend in blends for s in tracks.add_over(obj, action, under, blend)]
    if is_retimed:
        how = "Strip Time" if any(strip.use_animated_time for strip in under) else "Scale"
        notes.append(f"The tempo is in the strips' {how}, at any influence")
    if shared:
        moved = split_path(shared[0][0])[0] or obj.name
        warn(f"Another NLA track moves '{moved}' too, so there the layer adds to that track.")
    else:
        warn_of_misses(context, rig, strips[0], [*under, *strips], frames[checked], expected)
    return Layer(layer, max(strip.frame_end for strip in strips), list(filter(None, notes)))


def _sampled_timing(
    scene: Any, rig: Rig, source: Any, result: Any, timing: Timing | None
) -> Timing:
    """Curves that repeat are followed to the end of the scene, or of the source's strips."""
    if timing is None:
        frames = np.r_[action_frames(scene, rig, source), action_frames(scene, rig, result)]
        frames = np.sort(frames)
        timing = (frames[np.r_[True, np.diff(frames) > 2 * SAME_FRAME]],) * 2
    curves = playing_curves(rig, source)
    periods = np.ptp(timing, axis=1)
    if not periods.all() or not any(m.type == "CYCLES" for c in curves for m in c.modifiers):
        return timing
    ends = [strip.action_frame_end for strip in playing_strips(rig.obj) if strip.action == source]
    count = max(1, math.ceil((max([scene.frame_end, *ends]) - timing[0][0]) / periods.min()))
    old, new = (
        np.r_[at[0], (at[1:] + np.ptp(at) * np.arange(count)[:, None]).ravel()] for at in timing
    )
    return old, new


def _with_whole_frames(timing: Timing) -> Timing:
    """Between its keys a layer is a little off, so it gets one on each frame that is shown."""
    frames, new_frames = timing
    whole = np.arange(math.ceil(new_frames[0]), new_frames[-1])
    shown = np.sort(np.r_[new_frames, whole[~is_among(whole, new_frames, 4 * SAME_FRAME)]])
    return np.interp(shown, new_frames, frames), shown


def _playing_copy(rig: Rig, action: Any, name: str) -> Any:
    """Without muted curves, and without what other tools have noted on it."""
    playing = set(map(channel_of, playing_curves(rig, action)))
    copy = plain_copy(action, name)
    curves = curve_holder(copy, rig.obj).fcurves
    for curve in [curve for curve in curves if channel_of(curve) not in playing]:
        curves.remove(curve)
    copy.use_fake_user = False
    return copy


def _differences(rig: Rig, source: Any, result: Any, timing: Timing) -> dict[Channel, Array]:
    curves = playing_curves(rig, source), playing_curves(rig, result)
    paths = paths_of([*curves[0], *curves[1]])
    old, new = (properties_at(rig.obj, c, paths, at) for c, at in zip(curves, timing, strict=True))
    return departures(rig.obj, {p: difference(rig.obj, p, old[p], new[p]) for p in old})


def _unkeyed_pose(
    rig: Rig, source: Any, channels: dict[Channel, Array], frames: Array
) -> dict[Channel, Array]:
    """Posed channels that the NLA would reset once the strips play: it knows only keys."""
    curves = playing_curves(rig, source)
    keyed = set(map(channel_of, curves))
    quaternions = [(path, i) for path in paths_of(curves) if is_quaternion(path) for i in range(4)]
    reset = [channel for channel in (*channels, *quaternions) if channel not in keyed]
    posed = properties_at(rig.obj, curves, {path for path, _ in reset}, frames)
    wholes = {path for path, _ in reset if is_quaternion(path)}
    return {
        channel: values
        for channel, values in departures(rig.obj, posed).items()
        if channel in reset or channel[0] in wholes
    }


def _source_strips(obj: Any, source: Any, frames: Array) -> list[Any]:
    strips = [strip for strip in playing_strips(obj) if strip.action == source]
    return strips or [tracks.pushed_down(obj, source, frames[0], max(frames[-1], frames[0] + 1))]
