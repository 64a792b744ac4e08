"""Weights that the user may key.

They belong to the scene: a key on a property of an armature would go into the take that it plays.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from .actions import active_action, curve_holder, scene_fps
from .fcurves import copy_keys, keys_of, set_keys
from .scene.overrides import check_removable


def _holder(scene: Any) -> Any:
    action = active_action(scene)
    return curve_holder(action, scene) if action else None


def weight_curve(row: Any) -> Any:
    holder = _holder(row.id_data)
    curve = holder.fcurves.find(row.path_from_id("weight")) if holder else None
    return None if curve is None or curve.mute or curve.is_empty else curve


def weights_at(row: Any, frames: Array) -> Array:
    """The `weight` of `row` at frames of the scene, within its slider's limits."""
    if (curve := weight_curve(row)) is None:
        return np.full(len(frames), row.weight)
    limits = row.bl_rna.properties["weight"]
    values = np.fromiter(map(curve.evaluate, frames.tolist()), float, len(frames))
    return np.clip(values, limits.hard_min, limits.hard_max)


def key_weights(row: Any, keys: Array) -> None:
    """(keys, 2): frames and weights, with straight lines between them."""
    row.keyframe_insert("weight", frame=keys[0, 0])
    set_keys(weight_curve(row), *keys.T)


def copy_weight_keys(row: Any, twin: Any) -> None:
    if (curve := weight_curve(row)) is None:
        return
    key_weights(twin, keys_of(curve)[:1])
    copy_keys(curve, weight_curve(twin))


def remove_row(rows: Any, index: int) -> None:
    """Remove a row with its keys. Paths count rows, so the keys of later ones move up."""
    check_removable(rows, index)
    prefix, holder = rows.path_from_id(), _holder(rows.id_data)
    numbered = [
        (int(match[1]), match[2], curve)
        for curve in (holder.fcurves if holder else ())
        if (match := re.fullmatch(re.escape(prefix) + r"\[(\d+)\](.*)", curve.data_path))
    ]
    for number, suffix, curve in sorted(numbered, key=lambda entry: entry[0]):
        if number == index:
            holder.fcurves.remove(curve)
        elif number > index:
            curve.data_path = f"{prefix}[{number - 1}]{suffix}"
    rows.remove(index)


def sampled_weights(row: Any, fps: float) -> Array:
    """The row's weight from the scene's start to its last key, `fps` times a second."""
    start, step = row.id_data.frame_start, scene_fps(row.id_data) / fps
    end = curve.range()[1] if (curve := weight_curve(row)) else start
    return weights_at(row, np.arange(start, max(end, start) + step, step))


def weights_by_name(rows: Any, fps: float) -> dict[str, Array]:
    return {row.name: sampled_weights(row, fps) for row in rows}


def sync_rows(rows: Any, names: Sequence[str]) -> None:
    """One row for each of `names`. Those that stay keep their weights and keys."""
    for index in reversed(range(len(rows))):
        if rows[index].name not in names:
            remove_row(rows, index)
    for name in names:
        if name not in rows:
            row = rows.add()
            row.name, row.weight = name, float(not any(other.weight for other in rows))
