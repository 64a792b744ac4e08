"""The keys that a list of fixes gives. Only the stretches that have changed are made again."""

import hashlib
from typing import Any

import numpy as np

from ....core.arrays import Array, runs
from ...bridge.fcurves import Channel
from ...bridge.fixes.live_keys import fixed_table
from ...bridge.fixes.motion import Motion
from ...bridge.fixes.transfer import Change, change_between, changed_values, combined
from ...bridge.rig import Rig
from .laying import Laid
from .workbench import Workbench


def fixed_tables(
    bench: Workbench, rig: Rig, curves: dict[Channel, Any], laid: Laid
) -> dict[Channel, tuple[Array, bool]]:
    """The channels that differ from the source's `curves`, each as `fixed_table` gives it."""
    motion, stretches, starts = bench.motion, {}, {}
    # With a frame to each side, where the new keys meet the source's.
    padded = np.convolve(laid.changed, np.ones(3))[1:-1] > 0
    for start, stop in runs(padded):
        rows = slice(start, stop)
        turns = {bone: turn[rows] for bone, turn in laid.extra.turns.items()}
        shifts = {channel: shift[rows] for channel, shift in laid.extra.shifts.items()}
        clip, extra = laid.clip[rows], Change(turns, shifts)
        digest = hashlib.sha256(repr((start, *turns, *shifts)).encode())
        for values in (clip.rotations, clip.translations, *turns.values(), *shifts.values()):
            digest.update(values.tobytes())
        if (made := bench.stretches.get(key := digest.digest())) is None:
            made = _values(motion, rig, curves, laid, extra, rows)
        stretches[key], starts[key] = made, start
    tables = {}
    for channel in {channel: 0 for made in stretches.values() for channel in made}:
        keys = [key for key, made in stretches.items() if channel in made]
        if (known := bench.tables.get(channel)) is None or known[0] != keys:
            source = motion.column(rig.obj, curves, channel)
            parts = [(starts[key], stretches[key][channel]) for key in keys]
            known = keys, fixed_table(motion, channel, curves.get(channel), source, parts)
        tables[channel] = known
    bench.stretches, bench.tables = stretches, tables
    return {channel: table for channel, (_, table) in tables.items() if table}


def _values(
    motion: Motion, rig: Rig, curves: dict[Channel, Any], laid: Laid, extra: Change, rows: slice
) -> dict[Channel, Array]:
    def column(channel: Channel) -> Array:
        return motion.column(rig.obj, curves, channel)[rows]

    before, after = (motion.on_rig(clip[rows], rows) for clip in (motion.clip, laid.clip))
    controls = {name: matrices[rows] for name, matrices in motion.controls.items()}
    change = change_between(rig, before, after, column, controls)
    return changed_values(rig.obj, combined(change, extra), column)
