"""Comparing what Blender plays of a layer with what it should."""

import math
from typing import Any

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.errors import warn
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_pose
from ..actions import (
    set_frame,
)
from ..fcurves import SAME_FRAME, Channel
from ..nla import playing_strips
from ..read import current_pose
from ..rig import Rig
from ..saved_pose import restore_pose, save_pose
from .strip_time import plays_in_full, time_keys

_CHECKED_FRAMES = 12
_VISIBLE_MISS, _VISIBLE_TURN = 0.005, np.radians(1)  # Leg lengths; radians.
_ENDS = ("At influence 0 the layer misses the source", "The layer misses the result")


def telling_frames(channels: dict[Channel, Array], among: Array) -> Array:
    """Some of the indices `among`: evenly spread, and where the layer does most."""
    values = np.array(list(channels.values()))[:, among]
    most = np.abs(values - np.median(values, axis=1, keepdims=True)).sum(axis=0).argmax()
    spread = np.linspace(0, len(among) - 1, _CHECKED_FRAMES).astype(int)
    return among[np.unique(np.r_[spread, most])]


def warn_of_misses(
    context: Any, rig: Rig, strip: Any, heard: list[Any], frames: Array, expected: list[Clip]
) -> None:
    """With only the `heard` strips, Blender should play `expected` without and with `strip`."""
    keys = time_keys(strip, frames)
    times = np.array([_first_time(keys, frame) for frame in frames])
    shown = np.flatnonzero(np.isfinite(times))
    shown = shown[plays_in_full(strip, times[shown])]
    silenced = [other for other in playing_strips(rig.obj) if other not in heard]
    if not len(shown):
        return
    pose, now = save_pose(rig.obj), context.scene.frame_current_final
    limits = _VISIBLE_MISS * body_map(rig.skeleton).size, _VISIBLE_TURN
    try:
        for other in silenced:
            other.mute = True
        for strip.mute, clip, what in zip((True, False), expected, _ENDS, strict=True):
            poses = []
            for time in times[shown].tolist():
                set_frame(context.scene, time)
                poses.append(world_pose(current_pose(context, rig)))
            rotations, positions = (np.concatenate(part) for part in zip(*poses, strict=True))
            wanted = world_pose(clip)
            gaps = length(positions - wanted[1][shown])
            turns = length(quat.difference(rotations, wanted[0][shown]))
            misses = np.maximum(gaps / limits[0], turns / limits[1])
            if misses.max() > 1:
                worst = np.unravel_index(misses.argmax(), misses.shape)
                warn(
                    f"{what} by {gaps[worst] * 100:.1f} cm and {np.degrees(turns[worst]):.0f}° at "
                    f"'{rig.bones[worst[1]].name}' on frame {times[shown][worst[0]]:.0f}. "
                    "Look at the blending of the strips under it, or use a plain action."
                )
    finally:
        for other in (*silenced, strip):
            other.mute = False
        restore_pose(rig.obj, pose)
        set_frame(context.scene, now)


def _first_time(keys: Array, frame: float) -> float:
    """When a strip with these `time_keys` first plays `frame` of its action; NaN if never."""
    gaps = keys[:, 1] - frame
    steps = np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (np.diff(keys[:, 0]) > 3 * SAME_FRAME))
    if not len(steps):
        return math.nan
    (start, end), (before, after) = keys[steps[0] : steps[0] + 2, 0], gaps[steps[0] : steps[0] + 2]
    return float(start + (end - start) * before / (before - after)) if before else float(start)
