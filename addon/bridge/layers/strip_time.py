"""When a strip plays which frame of its action, and changing that."""

import math
from typing import Any

import numpy as np

from ....core.arrays import Array
from ..fcurves import SAME_FRAME, copy_keys, keys_of, set_keys, values_at

_JUMP_FRAMES = 2 * SAME_FRAME  # In which animated time goes back to the start of a repeat.


def time_keys(strip: Any, frames: Array) -> Array:
    """(n, 2): frames of the scene and of the action, wherever the strip plays one of `frames`."""
    start, end = strip.frame_start, strip.frame_end
    if strip.use_animated_time:
        curve = strip.fcurves.find("strip_time")
        keyed = keys_of(curve)[:, 0]
        times = np.r_[start, end, keyed, np.arange(start, end) if _is_curved(curve) else ()]
        times = np.unique(times[(start <= times) & (times <= end)].round(3))
        return np.c_[times, np.broadcast_to(values_at(curve, times), len(times))]
    first, last = strip.action_frame_start, strip.action_frame_end
    inner = frames[(frames > first + _JUMP_FRAMES) & (frames < last - _JUMP_FRAMES)]
    played = np.r_[first, inner, last][:: -1 if strip.use_reverse else 1]
    once = np.abs(played - played[0]) * strip.scale
    repeats = max(1, math.ceil(strip.repeat - 1e-4))
    times = start + once + once[-1] * np.arange(repeats)[:, None]
    times[:-1, -1] -= _JUMP_FRAMES
    times, played = times.ravel(), np.tile(played, repeats)
    within = times < end - SAME_FRAME
    return np.c_[np.r_[times[within], end], np.r_[played[within], np.interp(end, times, played)]]


def _is_curved(curve: Any) -> bool:
    return any(key.interpolation != "LINEAR" for key in curve.keyframe_points)


def warp_within(strip: Any, frames: Array, new_frames: Array) -> tuple[Array, Array]:
    """The scene's frames now, and once the action's `frames` are as far apart as `new_frames`."""
    times, played = time_keys(strip, frames).T
    steps = np.diff(np.clip(played, frames[0], frames[-1]))
    new_steps = np.diff(np.interp(played, frames, new_frames))
    stretch = np.divide(new_steps, steps, out=np.ones_like(steps), where=np.abs(steps) > 1e-6)
    return times, times[0] + np.r_[0, np.cumsum(np.diff(times) * stretch)]


def retime(strips: list[Any], times: Array, new_times: Array) -> None:
    """What the strips play at `times` comes at `new_times`: by their scale, if that can do it."""

    def warped(frames: Any) -> Array:
        return np.interp(frames, times, new_times) + frames - np.clip(frames, times[0], times[-1])

    # Scaling one strip pushes the next, so all are measured first.
    plans = [(strip, time_keys(strip, np.empty(0))) for strip in strips]
    for strip, keys in plans:
        start, end = keys[[0, -1], 0]
        old = np.unique(np.r_[keys[:, 0], times[(start < times) & (times < end)]].round(3))
        new = warped(old)
        stretch = np.ptp(new) / max(end - start, SAME_FRAME)
        is_even = np.abs(new[0] + (old - start) * stretch - new).max() < _JUMP_FRAMES
        if strip.action and (strip.use_animated_time or not is_even):
            strip.use_animated_time = True
            set_keys(strip.fcurves.find("strip_time"), new, np.interp(old, *keys.T))
        strip.scale *= stretch
        if (curve := strip.fcurves.find("influence")) is not None:
            for key in curve.keyframe_points:
                key.co_ui.x = float(warped(key.co.x))
    for strip, keys in plans:
        strip.frame_start_raw, strip.frame_end_raw = warped(keys[[0, -1], 0])


def play_in_step(strip: Any, leader: Any) -> None:
    """`strip`, the last of its track, plays its action when and as strongly as `leader` does."""
    strip.use_sync_length = False
    strip.action_frame_end = max(strip.action_frame_end, leader.action_frame_end)
    for name in ("action_frame_start", "action_frame_end", "scale", "repeat", "use_reverse"):
        setattr(strip, name, getattr(leader, name))
    strip.frame_start_raw, strip.frame_end_raw = leader.frame_start, leader.frame_end
    strip.extrapolation = leader.extrapolation
    strip.blend_in, strip.blend_out = leader.blend_in, leader.blend_out
    if leader.use_animated_time:
        strip.use_animated_time = True
        strip.use_animated_time_cyclic = leader.use_animated_time_cyclic
        copy_keys(leader.fcurves.find("strip_time"), strip.fcurves.find("strip_time"))
    if leader.use_animated_influence:
        strip.use_animated_influence, strip.influence = True, leader.influence
        copy_keys(leader.fcurves.find("influence"), strip.fcurves.find("influence"))
    elif not (leader.blend_in or leader.blend_out):
        set_influence(strip, 1.0)


def set_influence(strip: Any, influence: float) -> None:
    """Without the key that Blender adds, from which the slider would spring back."""
    strip.use_animated_influence = True
    strip.fcurves.find("influence").keyframe_points.clear()
    strip.influence = influence


def plays_in_full(strip: Any, times: Array) -> Array:
    """For each of the scene's frames `times` within the strip."""
    if not strip.use_animated_influence:
        first, last = strip.frame_start + strip.blend_in, strip.frame_end - strip.blend_out
        return (first - SAME_FRAME <= times) & (times <= last + SAME_FRAME)
    curve = strip.fcurves.find("influence")
    influences = strip.influence if curve.is_empty else values_at(curve, times)
    return np.broadcast_to(np.greater_equal(influences, 1), len(times))
