"""Changing the curves of an action that exists."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from .actions import all_curves, curve_holder, curves_of
from .fcurves import (
    Channel,
    by_channel,
    channel_of,
    curve_for,
    keys_of,
    non_pose_curves,
    set_keys,
    split_path,
    values_at,
)


def write_curves(action: Any, obj: Any, frames: Array, values: Mapping[Channel, Array]) -> None:
    """Linear keys in place of any that these channels had."""
    holder = curve_holder(action, obj)
    for channel, column in values.items():
        set_keys(curve_for(holder, channel), frames, column)


def overwrite_curves(
    action: Any,
    obj: Any,
    frames: Array,
    values: Mapping[Channel, Array],
    written_before: Container[Channel],
) -> None:
    """`write_curves` for an action that plays, with values that include the curves' modifiers."""
    holder = curve_holder(action, obj)
    curves = by_channel(holder.fcurves)
    for channel, column in values.items():
        curve = curves.get(channel) or curve_for(holder, channel)
        if channel not in written_before:
            for modifier in list(curve.modifiers):
                if modifier.type != "CYCLES":
                    curve.modifiers.remove(modifier)
        set_keys(curve, frames, column, channel in written_before)
    if action.use_frame_range:
        action.frame_end = frames[-1]
    action.update_tag()
    obj.update_tag(refresh={"TIME"})


def copy_selection(source: Any, target: Any, obj: Any) -> None:
    """Select and hide the curves of the action `target` as those of `source` are."""
    twins = by_channel(curves_of(target, obj))
    for curve in curves_of(source, obj):
        if twin := twins.get(channel_of(curve)):
            twin.select, twin.hide = curve.select, curve.hide


def renamed_since(before: Sequence[str], obj: Any) -> dict[str, str]:
    """The new name of each bone that had another in `before`, if none was added or removed."""
    names = obj.pose.bones.keys()
    pairs = zip(before, names, strict=True) if len(before) == len(names) else ()
    return {old: new for old, new in pairs if old not in names and new not in before}


def rename_bones(action: Any, obj: Any, new_names: Mapping[str, str]) -> None:
    for curve in curves_of(action, obj):
        bone, name = split_path(curve.data_path)
        if bone in new_names:
            path = obj.pose.bones[new_names[bone]].path_from_id()
            curve.data_path = path + "." * (name[0] != "[") + name
            if curve.group and curve.group.name == bone:
                curve.group.name = new_names[bone]


def scale_time(action: Any, factor: float, pivot: float) -> None:
    for curve in all_curves(action):
        for part in ("co", "handle_left", "handle_right"):
            keys = keys_of(curve, part)
            keys[:, 0] = pivot + factor * (keys[:, 0] - pivot)
            curve.keyframe_points.foreach_set(part, keys.ravel())
    if action.use_frame_range:
        action.frame_range = [pivot + factor * (frame - pivot) for frame in action.frame_range]


def copy_other_curves(source: Any, target: Any, obj: Any) -> None:
    """Give `target` the curves of `source` that a clip does not hold, from its own first frame."""
    first, last = target.frame_range
    frames = np.linspace(first, last, math.ceil(last - first) + 1)
    played = frames - first + source.frame_range[0]
    values = {
        channel_of(curve): np.broadcast_to(values_at(curve, played), len(frames))
        for curve in non_pose_curves(curves_of(source, obj))
        if curve.data_path.startswith("pose.bones") or "scale" not in curve.data_path
    }
    own = by_channel(curves_of(target, obj))
    wanted = {c: v for c, v in values.items() if c not in own or c[0].endswith(".scale")}
    write_curves(target, obj, frames, wanted)


def discard_action(action: Any) -> None:
    """Delete it, unless the user has given it to something else."""
    action.use_fake_user = False
    if not action.users:
        bpy.data.actions.remove(action)


def repeat_forever(action: Any, obj: Any) -> None:
    """Make a loop go on past its last key, each time from where it ended."""
    for curve in curves_of(action, obj):
        cycles = curve.modifiers.new("CYCLES")
        if curve.data_path.endswith("location"):
            cycles.mode_before = cycles.mode_after = "REPEAT_OFFSET"
