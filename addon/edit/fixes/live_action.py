"""The action that shows a list of fixes. The source is never written to."""

import hashlib
import json
from contextlib import nullcontext, suppress
from typing import Any

from ....core.arrays import Array
from ....core.errors import MotionLoomError, reporting_warnings, warn
from ....core.jobs import Job, run
from ...bridge.action_edits import copy_selection, discard_action
from ...bridge.actions import assign_action, check_assignable, curves_of, keep_in_file
from ...bridge.fcurves import Channel, by_channel
from ...bridge.fixes.channels import listed, set_values, unlisted
from ...bridge.fixes.live_keys import are_untouched, follow_muting, stale_channels, write_tables
from ...bridge.fixes.motion import setup_of, sounding_curves
from ...bridge.fixes.timing import timing_of
from ...bridge.fixes.written import (
    RECORD,
    forget_written,
    note_written,
    set_written,
    unkeyed_values,
    written_in,
)
from ...bridge.key_poses.link import unlink
from ...bridge.markers import set_fault_markers
from ...bridge.nla import strips_following
from ...bridge.read import curves_suffice
from ...bridge.shot.keys import copy_listings, plain_copy, written_channels
from ...common.action_digests import digest_of, forget_digest
from ...common.properties import in_batch_edit
from . import shown_pose
from .aims import placement_of, target_of
from .fixed_curves import fixed_tables
from .keyed import keep_keys
from .laying import laid_rows, note_missed_pins
from .lists import (
    LIVE_OF,
    drop_live,
    list_of_row,
    play,
    remove_list,
    separate_copy,
)
from .workbench import Workbench, preparing, rig_for, strip_of, timing_for


def on_row_changed(row: Any, context: Any) -> None:
    """The update of every field of a fix. What goes wrong is shown in the panel."""
    if not in_batch_edit():
        refresh_quietly(context, list_of_row(row), trust=True)


def refresh_quietly(context: Any, fixes: Any, trust: bool = False) -> None:
    notes: list[str] = []
    try:
        with reporting_warnings(notes.append):
            run(refreshing(context, fixes, trust))
    except MotionLoomError as error:
        notes.append(str(error))
    if fixes.notes != "\n".join(notes):
        fixes.notes = "\n".join(notes)
    fixes.made_from = fingerprint_of(context.scene, fixes, with_source=not trust)


def fingerprint_of(scene: Any, fixes: Any, with_source: bool = True) -> str:
    """Of what lies outside the list: its source, its strip, and the objects that it aims at."""
    obj, facts = fixes.id_data, list[Any]()
    for row in (row for row in fixes.rows if row.kind != "POSE" and not row.mute):
        try:
            target = target_of(scene, row)
            facts.append(target and placement_of(obj, target))
        except MotionLoomError as error:
            facts.append(str(error))
    with suppress(MotionLoomError):
        facts.append(fixes.source and (strip := strip_of(fixes)) and timing_of(fixes.source, strip))
    source = fixes.made_from.partition(" ")[2]
    if with_source:
        source = digest_of(obj, fixes.source).checksum if fixes.source else ""
    return f"{hashlib.sha256(repr(facts).encode()).hexdigest()} {source}"


def refreshing(context: Any, fixes: Any, trust: bool = False) -> Job[None]:
    """Make the character play the fixes as they are now.

    With `trust`, only the curves that are rewritten are searched for the animator's keys.
    """
    obj = fixes.id_data
    check_assignable(obj)
    separate_copy(obj)
    rig = rig_for(fixes)
    if not trust:
        keep_keys(context, obj, fixes.live)
    bench = yield from preparing(context, fixes, rig, timing_for(context.scene, fixes), trust)
    curves = sounding_curves(fixes.source, obj)
    changed = fixed_tables(bench, rig, curves, laid := laid_rows(context, bench, fixes, trust))
    if not _write(fixes, bench, curves, changed, trust):
        yield from refreshing(context, fixes)
        return
    if not fixes.performed:
        play(fixes, fixes.live)
    forget_digest(fixes.live)
    shown_pose.forget()
    if not (trust or curves_suffice(rig, [])):
        note_missed_pins(context, bench, fixes, laid)
    if not trust:
        fixes.made_from = fingerprint_of(context.scene, fixes)


def _renew_live(fixes: Any) -> None:
    """A copy of the source, if there is none yet or its curves are set up otherwise."""
    obj, old, source = fixes.id_data, fixes.live, fixes.source
    setup = setup_of(source, obj)
    if old is None or old.get(f"{LIVE_OF}_setup") != setup or not written_in(old):
        live = source.copy()
        unlink(live)
        set_fault_markers(live, [])  # They were the source's.
        note_written(live, obj)
        live[LIVE_OF], live[f"{LIVE_OF}_setup"], live.use_fake_user = fixes.name, setup, False
        play(fixes, live)
        fixes.live = live
        if old:
            copy_selection(old, live, obj)
            discard_action(old)
    if old != fixes.live or fixes.live.name.endswith("(fixed)"):
        fixes.live.name = f"{source.name} (fixed)"


def _write(
    fixes: Any,
    bench: Workbench,
    curves: dict[Channel, Any],
    changed: dict[Channel, tuple[Array, bool]],
    trust: bool,
) -> bool:
    """False, and nothing is written, if that would undo keys of the animator's."""
    obj, source, motion = fixes.id_data, fixes.source, bench.motion
    if trust and not (fixes.live and RECORD in fixes.live):
        return False
    if not (fixes.performed or trust):
        _renew_live(fixes)
    live, wanted = fixes.live, motion.tables | {c: table for c, (table, _) in changed.items()}
    if RECORD not in live:
        note_written(live, obj, written_channels(live))
    written = written_in(live)
    assert written is not None
    before, ours, shown = written.tables, wanted, by_channel(curves_of(live, obj))
    if fixes.performed:  # The animator's own curves are in both, and in the record only if fixed.
        listed_channels = {*written_channels(source), *changed}
        ours = {channel: table for channel, table in wanted.items() if channel in listed_channels}
        shared = shown.keys() - before.keys() - set(written_channels(source))
        before = {c: table for c, table in motion.tables.items() if c in shared} | before
    stale = stale_channels(wanted, before)
    if trust and not are_untouched(shown, stale, before):
        return False
    unkeyed = unlisted(json.loads(fixes.unkeyed or "[]"))
    added = {c: float(motion.column(obj, curves, c)[0]) for c in changed if c not in curves}
    with strips_following(live) if fixes.performed else nullcontext():
        write_tables(live, obj, shown, stale, wanted, before)
        if not trust:
            live.use_frame_range = source.use_frame_range
            if source.use_frame_range:
                live.frame_range = source.frame_range
    unrolled = {channel: flag for channel, (_, flag) in changed.items()}
    originals = curves if len(curves) == len(motion.tables) else by_channel(curves_of(source, obj))
    follow_muting({c: shown[c] for c in stale if c in shown and c in wanted}, originals, unrolled)
    set_values(
        obj, {c: value for c, value in unkeyed.items() if c not in added and c not in curves}
    )
    if added != unkeyed:
        fixes.unkeyed = json.dumps(listed(added))
    if stale or not trust:
        set_written(live, ours, written.unkeyed if trust else unkeyed_values(obj, wanted))
    if fixes.performed and not trust:
        copy_listings(source, live)
        live[LIVE_OF] = fixes.name
    return True


def warn_of_notes(fixes: Any, numbers: Any = None) -> None:
    """Of these rows, or of all."""
    for number in range(len(fixes.rows)) if numbers is None else numbers:
        for note in fixes.rows[number].notes.splitlines():
            warn(f"Fix {number + 1}: {note}")


def tidying(context: Any, fixes: Any, refresh: bool = True) -> Job[None]:
    """After rows were removed. Without any, the source plays as before."""
    if refresh and (fixes.rows or (fixes.performed and fixes.source)):
        yield from refreshing(context, fixes)
    if fixes.rows:
        return
    if fixes.performed and fixes.live:
        fixes.live.pop(LIVE_OF, None)
        if fixes.source and not written_in(fixes.source):
            forget_written(fixes.live)
    elif fixes.source:
        drop_live(fixes)
    remove_list(fixes)


def applying(context: Any, fixes: Any) -> Job[Any]:
    """A plain action of what the fixes show plays in their place. The source keeps its fixes."""
    obj = fixes.id_data
    if fixes.source:
        yield from refreshing(context, fixes)
    action = plain_copy(fixes.live, f"{(fixes.source or fixes.live).name} (with fixes)")
    if fixes.performed:
        action.name = f"{fixes.live.name} (with fixes)"
        assign_action(obj, action)
        return action
    keep_in_file(fixes.origin)
    play(fixes, action)
    drop_live(fixes)
    if fixes.source is None:
        remove_list(fixes)
    return action
