"""Finding the keys that the animator has set among ours, and taking them out again."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ....core.arrays import Array, runs
from ....core.motion.filters import dilate, running_median
from ..actions import curve_holder, curves_of
from ..fcurves import (
    SAME_FRAME,
    Channel,
    by_channel,
    curve_for,
    is_among,
    keys_of,
    linear_keys,
    split_path,
)
from .channels import Values, at_rest, has_effect, set_values
from .key_tables import has_keys, set_table, table_of
from .timing import Timing
from .written import Tables, Written, set_written

SAME_VALUE = 2e-5
_SMALLEST_POP, _POP_RATIO = 0.03, 8.0  # The ratio is to the changes of speed around it.
_LONGEST_POP, _POP_RADIUS = 5, 15  # Frames.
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


def own_curves(action: Any, obj: Any, written: Written) -> Tables:
    """The new curves that are animation of their own, and no pose to fade in and out."""
    curves = by_channel(curves_of(action, obj))
    ours = _after_renaming(written.tables, curves, obj)
    return {
        channel: table_of(curve)
        for channel, curve in curves.items()
        if channel not in ours
        and not curve.is_empty
        and (
            len(curve.keyframe_points) > 1
            or not split_path(channel[0])[0]
            or written.unkeyed.get(channel, at_rest(channel)) is None
        )
    }


def take_edits(action: Any, obj: Any, written: Written, timing: Timing, with_added: bool) -> Edits:
    """The action has only our keys afterwards. A curve that was deleted is written again."""
    holder, edits = curve_holder(action, obj), Edits()
    curves = by_channel(holder.fcurves)
    tables = _after_renaming(written.tables, curves, obj)
    differences = {}
    for channel, table in tables.items():
        curve = curves.get(channel) or curve_for(holder, channel)
        if not has_keys(curve, table):
            chosen, differing = _restored(curve, table, timing)
            if has_effect(obj, channel):
                differences[channel] = differing
                edits |= {frame: {} for frame in chosen}
    # A frame that one curve asks for is kept as the animator saw it, with all the others.
    for frame, values in edits.items():
        values |= {
            c: differing[frame] for c, differing in differences.items() if frame in differing
        }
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


def _restored(curve: Any, table: Array, timing: Timing) -> tuple[list[int], dict[int, float]]:
    """Gives the curve the keys of `table`.

    Returns the frames that the animator set, and the values on all that differed.
    """
    keys = keys_of(curve)
    if not len(keys) or not len(table):
        set_table(curve, table)
        return [], {}
    ours = np.isin(keys.view(np.int64), np.ascontiguousarray(table[:, :2]).view(np.int64))
    times = keys[~ours.ravel(), 0].astype(float)
    key_frames = np.rint(timing.scene_frame(times)).astype(int)
    frames = np.union1d(timing.first + np.arange(timing.frame_count), key_frames)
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
    differs = np.abs(changes) > SAME_VALUE
    for start, stop in runs(differs):
        if not chosen[max(start - 1, 0) : stop + 1].any():  # A handle was moved.
            chosen[start:stop] = True
    values = before[: len(frames)] + changes
    differing = dict(zip(frames[differs].tolist(), values[differs].tolist(), strict=True))
    # A key that is moved or deleted retimes its spans. Taken with their ends, they need no fade.
    return frames[dilate(differs, 1) if len(gone) else chosen & differs].tolist(), differing


def guess_written(
    action: Any, obj: Any, channels: Iterable[Channel], frames: Array, made: Mapping[Channel, Array]
) -> tuple[Tables, bool]:
    """For an action without a record: its keys as they were written, and whether that is sure.

    It is sure where most keys equal those `made` anew. Otherwise the animator's are told only by
    their popping out of the curve, and it is sure only if nothing shows that it was worked on.
    """
    curves = by_channel(curves_of(action, obj))
    keys = {c: keys_of(curves[c]) for c in channels if c in curves and not curves[c].is_empty}
    if made and keys.keys() <= made.keys():
        tables = {channel: linear_keys(frames, made[channel]) for channel in keys}
        differs = np.zeros(len(frames), bool)
        for channel, table in tables.items():
            off = (
                np.abs(np.interp(keys[channel][:, 0], *table.T) - keys[channel][:, 1]) > SAME_VALUE
            )
            differs |= is_among(frames, keys[channel][off, 0])
        if differs.mean() < _MOST_EDITED:
            return tables, True
    tables = {channel: _without_pops(curves[channel]) for channel in keys}
    return tables, not any(_is_touched(curves[c], table) for c, table in tables.items())


def _without_pops(curve: Any) -> Array:
    keys = keys_of(curve)
    gaps = np.diff(keys[:, 0])
    if len(keys) > 2 and keys[0, 1] == keys[-1, 1] and gaps.max() > 1 + SAME_FRAME:
        return keys[[0, -1]]  # A level curve was written as its two ends.
    if len(keys) > 2 * _POP_RADIUS:
        pops = popping(keys[:, 1])
        keys[pops, 1] = np.interp(keys[pops, 0], *keys[~pops].T)
    return keys


def popping(values: Array) -> Array:
    """Whether each lies between a jump and a like jump back, both far above what is usual there."""
    steps = np.diff(values)
    jumps = steps - running_median(steps, _LONGEST_POP)
    padded = np.pad(np.abs(np.diff(steps, prepend=steps[0])), _POP_RADIUS, "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _POP_RADIUS + 1)
    usual = np.quantile(around, 0.75, axis=1)
    found = np.flatnonzero(np.abs(jumps) > np.maximum(_POP_RATIO * usual, _SMALLEST_POP))
    pops = np.zeros(len(values), bool)
    for out, back in pairwise(found):
        is_pair = back - out <= _LONGEST_POP and -2 < jumps[back] / jumps[out] < -0.5
        pops[out + 1 : back + 1] = is_pair and not pops[out]
    return pops


def _is_touched(curve: Any, table: Array) -> bool:
    """We leave every key selected. Keying or clicking in an editor does not."""
    selected = np.empty(len(curve.keyframe_points), bool)
    curve.keyframe_points.foreach_get("select_control_point", selected)
    return not (selected.all() and has_keys(curve, table))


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
