"""Bringing the keys of the action that shows the fixes up to date, where they are not."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.arrays import Array
from ..actions import curve_holder
from ..fcurves import SAME_FRAME, Channel, curve_for
from ..posing.controls import UNCHANGED
from .key_tables import Window, has_keys, is_eased, is_linear, set_table, spliced
from .motion import Motion
from .written import Tables

Stretch = tuple[int, Array]
"""The row of the motion at which new values begin, and those."""


def is_unrolled(curve: Any, table: Array, first: float, last: float) -> bool:
    """Whether new keys between these frames would change the curve outside them.

    Within its first cycle a cyclic curve takes them: a fix on a loop is meant to repeat.
    """
    kinds = {modifier.type for modifier in curve.modifiers if not modifier.mute}
    outside = first < table[0, 0] - SAME_FRAME or last > table[-1, 0] + SAME_FRAME
    goes_on = bool(kinds) or curve.extrapolation != "CONSTANT"
    return is_eased(table) or bool(kinds - {"CYCLES"}) or (outside and goes_on)


def fixed_table(
    motion: Motion, channel: Channel, curve: Any, source: Array, stretches: list[Stretch]
) -> tuple[Array, bool] | None:
    """Its keys, and whether they include its modifiers. None if the channel is not changed."""
    frames, values = motion.frames, source.copy()
    for start, column in stretches:
        values[start : start + len(column)] = column
    changes = values - source
    is_changed = np.abs(changes) > UNCHANGED
    if not is_changed.any():
        return None
    table = motion.tables.get(channel)
    if curve and table is not None and _is_dense(curve, table, frames):
        table = table.copy()
        table[is_changed, 1] = values[is_changed]
        return table, False
    rising = slice(None, None, 1 if motion.timing.step > 0 else -1)
    values = np.where(is_changed, values, source)
    windows: list[Window] = []
    for start, column in stretches:
        if len(rows := start + np.flatnonzero(is_changed[start : start + len(column)])):
            part = slice(max(rows[0] - 1, 0), rows[-1] + 2)
            windows.append((frames[part][rising], values[part][rising], changes[part][rising]))
    if curve is None:
        ends = np.unique(frames[[0, -1]])
        return spliced(np.c_[ends, source[: len(ends)]].astype(np.float32), windows), False
    table = motion.tables[channel]
    first, last = min(w[0][0] for w in windows), max(w[0][-1] for w in windows)
    if is_unrolled(curve, table, first, last):
        return np.c_[frames, values][rising].astype(np.float32), True
    return spliced(table, windows), False


def _is_dense(curve: Any, table: Array, frames: Array) -> bool:
    return is_linear(table) and not curve.modifiers and np.array_equal(table[:, 0], frames)


def stale_channels(wanted: Tables, written: Tables) -> list[Channel]:
    return [
        channel
        for channel in {**written, **wanted}
        if channel not in wanted
        or channel not in written
        or wanted[channel].tobytes() != written[channel].tobytes()
    ]


def are_untouched(curves: Mapping[Channel, Any], channels: list[Channel], written: Tables) -> bool:
    return all(
        channel in curves and has_keys(curves[channel], written[channel])
        if channel in written
        else channel not in curves
        for channel in channels
    )


def write_tables(
    live: Any,
    obj: Any,
    curves: Mapping[Channel, Any],
    channels: list[Channel],
    wanted: Tables,
    written: Tables,
) -> None:
    """`curves` are those that `live` has."""
    holder = curve_holder(live, obj)
    for channel in channels:
        if channel in wanted:
            before = written.get(channel) if channel in curves else None
            set_table(curves.get(channel) or curve_for(holder, channel), wanted[channel], before)
        elif channel in curves:
            holder.fcurves.remove(curves[channel])
    if channels:
        live.update_tag()
        obj.update_tag(refresh={"TIME"})


def follow_muting(
    curves: Mapping[Channel, Any], source: Mapping[Channel, Any], changed: Mapping[Channel, bool]
) -> None:
    """A `changed` curve plays, and without its modifiers if its keys include them."""
    for channel, curve in curves.items():
        if (original := source.get(channel)) is not None:
            if original.mute:
                curve.mute = channel not in changed
            for modifier, twin in zip(curve.modifiers, original.modifiers, strict=False):
                modifier.mute = twin.mute or changed.get(channel, False)
