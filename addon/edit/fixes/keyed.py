"""Keys that the animator sets on an action that we rewrite become fixes, before it is rewritten."""

from collections.abc import Iterable, Mapping
from typing import Any

from ....core.arrays import Array
from ....core.errors import counted, warn
from ...bridge.actions import curve_holder
from ...bridge.fcurves import Channel, by_channel, curve_for, split_path
from ...bridge.fixes.edits import guess_written, is_edited, own_curves, take_edits
from ...bridge.fixes.key_tables import has_keys, set_table, table_of
from ...bridge.fixes.timing import strip_playing, timing_of
from ...bridge.fixes.written import (
    Tables,
    Written,
    add_written,
    set_written,
    unkeyed_values,
    written_in,
)
from ...bridge.shot.keys import plain_copy, written_channels
from .lists import list_for, list_on
from .posing import add_poses

_MOST_NAMED = 4  # Frames in a message.


def keep_keys(context: Any, obj: Any, action: Any, quietly_on: int | None = None) -> list[int]:
    """Returns the numbers of the rows made or revised. Keys on one frame may go without a word."""
    if action is None or curve_holder(action, obj) is None or not (written := written_in(action)):
        return []
    fixes = list_on(obj, action)
    performed = fixes.performed if fixes else action == obj.motionloom.performance.action
    if fixes and fixes.performed and action == fixes.live and fixes.source:
        _pass_own_curves(fixes, written.tables)
    if not is_edited(action, obj, written, not performed):
        return []
    if not performed and _moved_under(context.scene, obj, action, fixes, written):
        written = written_in(action) or written
    strip = None if performed else strip_playing(obj, (action,))
    edits = take_edits(action, obj, written, timing_of(action, strip), not performed)
    if not edits:
        return []
    fixes = list_for(context.scene, obj, action)
    numbers = add_poses(context, fixes, action, edits)
    if frames := sorted(edits.keys() - {quietly_on}):
        named = ", ".join(map(str, frames))
        named = named if len(frames) <= _MOST_NAMED else f"{frames[0]} to {frames[-1]}"
        fixes.notes = (
            f"Your keys on frame{'s' * (len(frames) > 1)} {named} became "
            f"{'a fix' if len(numbers) == 1 else counted(len(numbers), 'fixe')}, "
            "listed under Edit > Fixes."
        )
        warn(fixes.notes)
    return numbers


def _moved_under(scene: Any, obj: Any, action: Any, fixes: Any, written: Written) -> bool:
    """New animation goes into the animator's action, as it would if that were the one playing."""
    styled = [stack.source for stack in scene.motionloom.stacks if stack.live == action]
    under = [*styled, fixes.source, fixes.origin] if fixes else styled
    under = [other for other in dict.fromkeys(under) if other and other != action]
    tables = own_curves(action, obj, written)
    if not (tables and under) or any(other.library for other in under):
        return False
    for other in under:
        for channel, table in tables.items():
            set_table(curve_for(curve_holder(other, obj), channel), table)
        other.update_tag()
        if written_in(other):
            add_written(other, tables)
    add_written(action, tables)
    names = dict.fromkeys(" ".join(split_path(path)).strip() for path, _ in tables)
    warn(f"Your new curves for {', '.join(names)} are now in '{under[-1].name}'.")
    return True


def _pass_own_curves(fixes: Any, ours: Iterable[Channel]) -> None:
    """A curve that the animator adds to a performance stays a curve, under the fixes."""
    obj, skipped = fixes.id_data, {*ours, *written_channels(fixes.source)}
    holder = curve_holder(fixes.source, obj)
    theirs, kept = by_channel(curve_holder(fixes.live, obj).fcurves), by_channel(holder.fcurves)
    for channel in kept.keys() - theirs.keys() - skipped:
        holder.fcurves.remove(kept[channel])
        fixes.source.update_tag()
    for channel in theirs.keys() - skipped:
        table = table_of(theirs[channel])
        if channel not in kept or not has_keys(kept[channel], table):
            set_table(curve_for(holder, channel), table)
            fixes.source.update_tag()


def recall_written(
    obj: Any,
    action: Any,
    channels: Iterable[Channel],
    frames: Array,
    made: Mapping[Channel, Array],
    others: Tables | None = None,
) -> None:
    """Give a record to an action that was saved without one, and that is about to get `made`.

    `others` are the keys of the channels that it was copied with.
    """
    tables, is_sure = guess_written(action, obj, channels, frames, made)
    if not is_sure:
        copy = plain_copy(action, f"{action.name.lstrip('.')} (as saved)")
        warn(
            f"An earlier version saved '{action.name}', so keys of yours in it cannot all be told "
            f"from ours. It is kept as '{copy.name}'."
        )
    tables = (others or {}) | tables
    set_written(action, tables, unkeyed_values(obj, tables))
