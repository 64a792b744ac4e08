"""Finding the keys that the animator has set among ours, and taking them out again."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ....core.arrays import Array, runs
from ....core.motion.filters import running_median
from ..actions import curve_holder, curves_of
from ..fcurves import SAME_FRAME, Channel, by_channel, curve_for, is_among, keys_of, linear_keys
from .channels import Values, at_rest, has_effect, set_values
from .key_tables import has_keys, is_linear, set_table, table_of
from .timing import Timing
from .written import Tables, Written, set_written

SAME_VALUE = 2e-5
_SMALLEST_POP, _POP_RATIO, _POP_RADIUS = 0.01, 4.0, 3  # The ratio is to the steps around it.
_MOST_EDITED = 0.2  # Of the frames. If more differ, the motion itself was made otherwise.

Edits = dict[int, Values]
"""By the scene's frame, the values that the animator gave."""


def is_edited(action: Any, obj: Any, written: Written, with_added: bool) -> bool:
    """`with_added` counts a curve that is not in the record."""
    curves = by_channel(curves_of(action, obj))
    return (with_added and bool(curves.keys() - written.tables.keys())) or not all(
        channel in curves and has_keys(curves[channel], table)
        for channel, table in written.tables.items()
    )


def take_edits(action: Any, obj: Any, written: Written, timing: Timing, with_added: bool) -> Edits:
    """The action has only our keys afterwards. A curve that was deleted is written again."""
    holder, edits = curve_holder(action, obj), Edits()
    curves = by_channel(holder.fcurves)
    tables = _after_renaming(written.tables, curves, obj)
    for channel, table in tables.items():
        curve = curves.get(channel) or curve_for(holder, channel)
        if not has_keys(curve, table):
            found = _restored(curve, table, timing)
            for frame, value in found.items() if has_effect(obj, channel) else ():
                edits.setdefault(frame, {})[channel] = value
    for channel in curves.keys() - tables.keys() if with_added else ():
        curve, before = curves[channel], written.unkeyed.get(channel, at_rest(channel))
        if before is None or curve.mute or not has_effect(obj, channel):
            continue  # With nothing to fade from, the curve stays as it is.
        for time, value in keys_of(curve).tolist():
            if abs(value - before) > SAME_VALUE:
                edits.setdefault(round(timing.scene_frame(time)), {})[channel] = value
        holder.fcurves.remove(curve)
        set_values(obj, {channel: before})
    set_written(action, tables, written.unkeyed)
    action.update_tag()
    obj.update_tag(refresh={"TIME"})
    return edits


def _after_renaming(tables: Tables, curves: Mapping[Channel, Any], obj: Any) -> Tables:
    """Blender renames a bone in the curves of an action, but not in its record."""
    strangers = [channel for channel in curves if channel not in tables]
    renamed = {}
    for channel, table in tables.items():
        if channel not in curves and not has_effect(obj, channel):
            like = (channel[0].rpartition("]")[2], channel[1])
            twins = [c for c in strangers if (c[0].rpartition("]")[2], c[1]) == like]
            if not twins:
                continue
            channel = max(twins, key=lambda twin: has_keys(curves[twin], table))
            strangers.remove(channel)
        renamed[channel] = table
    return renamed


def _sampled(curve: Any, frames: Array) -> Array:
    return np.fromiter(map(curve.evaluate, frames.tolist()), float, len(frames))


def _restored(curve: Any, table: Array, timing: Timing) -> dict[int, float]:
    """Gives the curve the keys of `table`, and returns where it was made to differ from them."""
    keys = keys_of(curve)
    if not len(keys) or not len(table):
        set_table(curve, table)
        return {}
    ours = np.isin(keys.view(np.int64), np.ascontiguousarray(table[:, :2]).view(np.int64))
    times = keys[~ours.ravel(), 0].astype(float)
    key_frames = np.rint(timing.scene_frame(times)).astype(int)
    frames = np.union1d(timing.first + np.arange(timing.count), key_frames)
    sampled = np.r_[timing.action_frame(frames), times]
    theirs = _sampled(curve, sampled)
    set_table(curve, table)
    before = _sampled(curve, sampled)
    changes, at_keys = np.split(theirs - before, [len(frames)])
    rows = np.searchsorted(frames, key_frames)
    for row, change in zip(rows, at_keys, strict=True):
        if abs(changes[row]) <= SAME_VALUE:  # A key on a subframe goes to the nearest frame.
            changes[row] = change
    chosen = np.isin(frames, key_frames)
    gone = table[~is_among(table[:, 0], keys[:, 0]), 0]
    chosen |= np.isin(frames, np.rint(timing.scene_frame(gone)))
    differs = np.abs(changes) > SAME_VALUE
    for start, stop in runs(differs):
        if not chosen[max(start - 1, 0) : stop + 1].any():  # A handle was moved.
            chosen[start:stop] = True
    values = before[: len(frames)] + changes
    return {int(frames[row]): float(values[row]) for row in np.flatnonzero(chosen & differs)}


def guess_written(
    action: Any, obj: Any, channels: Iterable[Channel], frames: Array, made: Mapping[Channel, Array]
) -> tuple[Tables, bool]:
    """For an action without a record: its keys as they were written, and whether that is sure.

    It is sure where most keys equal those `made` anew. Elsewhere the animator's are told only by
    their popping out of the curve.
    """
    curves = by_channel(curves_of(action, obj))
    keys = {c: keys_of(curves[c]) for c in channels if c in curves and not curves[c].is_empty}
    if made and keys.keys() <= made.keys():
        tables = {channel: linear_keys(frames, made[channel]) for channel in keys}
        differs = np.zeros(len(frames), bool)
        for channel, table in tables.items():
            off = np.abs(np.interp(keys[channel][:, 0], *table.T) - keys[channel][:, 1]) > SAME_VALUE
            differs |= is_among(frames, keys[channel][off, 0])
        if differs.mean() < _MOST_EDITED:
            return tables, True
    return {channel: _without_pops(curves[channel]) for channel in keys}, False


def _without_pops(curve: Any) -> Array:
    table = table_of(curve)
    gaps = np.diff(table[:, 0])
    if 2 < len(table) and table[0, 1] == table[-1, 1] and gaps.max() > 2 * gaps.min() + 1:
        return table[[0, -1], :2]  # A level curve was written as its two ends.
    if not is_linear(table) and curve.keyframe_points[0].interpolation != "LINEAR":
        return table
    keys = np.ascontiguousarray(table[:, :2])
    if len(keys) > 4 * _POP_RADIUS:
        values, steps = keys[:, 1], np.abs(np.gradient(keys[:, 1]))
        limit = np.maximum(_POP_RATIO * running_median(steps, 3 * _POP_RADIUS), _SMALLEST_POP)
        pops = np.abs(values - running_median(values, _POP_RADIUS)) > limit
        values[pops] = np.interp(keys[pops, 0], *keys[~pops].T)
    return keys


def take_back_key(action: Any, obj: Any, curve: Any, frame: float, before: float) -> bool:
    """Undo a key that was set on `frame`, where the curve gave `before`. False if it has none."""
    points, table = curve.keyframe_points, table_of(curve)
    found = np.flatnonzero(np.abs(table[:, 0] - frame) < SAME_FRAME)
    if not len(found):
        return False
    if len(points) == 1:
        curve_holder(action, obj).fcurves.remove(curve)
        return True
    row = int(found[0])
    neighbours = table[max(row - 1, 0) : row + 2, 0]
    if np.diff(neighbours).max() > 1 + SAME_FRAME or np.diff(neighbours).min() < 1 - SAME_FRAME:
        points.remove(points[row])
        curve.update()
        if abs(curve.evaluate(frame) - before) < SAME_VALUE:
            return True
        set_table(curve, table)
    key = points[row]
    rise = before - key.co.y
    key.co.y, key.handle_left.y, key.handle_right.y = (
        before,
        key.handle_left.y + rise,
        key.handle_right.y + rise,
    )
    curve.update()
    return True
