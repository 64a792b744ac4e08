"""A curve's keys as one array, and new values spliced into it.

A table has a row for each key. Linear keys need only frame and value; others have `_COLUMNS`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.arrays import Array
from ..fcurves import LINEAR, SAME_FRAME, is_among, keys_of

_COLUMNS = {
    "co": slice(0, 2),
    "handle_left": slice(2, 4),
    "handle_right": slice(4, 6),
    "interpolation": slice(6, 7),
    "handle_left_type": slice(7, 8),
    "handle_right_type": slice(8, 9),
    "easing": slice(9, 10),
    "type": slice(10, 11),
    "back": slice(11, 12),
    "amplitude": slice(12, 13),
    "period": slice(13, 14),
}
_FLOATS = ("co", "handle_left", "handle_right", "back", "amplitude", "period")
_SHAPE = ("co", "handle_left", "handle_right", "interpolation")
_WIDTH, _LEFT, _RIGHT, _INTERPOLATION, _HANDLE_TYPES = 14, slice(2, 4), slice(4, 6), 6, slice(7, 9)
_CONSTANT, _BEZIER, _FREE = 0, 2, 0  # Blender's own numbers.
_FEWEST_DENSE_KEYS = 100
_HALVINGS = 24  # To single precision.

Window = tuple[Array, Array, Array]
"""Rising frames, the new values on them, and by how much those differ from the curve's."""


def _column(points: Any, name: str) -> Array:
    place = _COLUMNS[name]
    values = np.empty((len(points), place.stop - place.start), "f" if name in _FLOATS else "i")
    points.foreach_get(name, values.ravel())
    return values


def table_of(curve: Any) -> Array:
    points = curve.keyframe_points
    if (_column(points, "interpolation") == LINEAR).all():
        return keys_of(curve)
    return np.hstack([_column(points, name) for name in _COLUMNS], dtype=np.float32)


def is_linear(table: Array) -> bool:
    return bool(table.shape[1] < _WIDTH)


def has_keys(curve: Any, table: Array) -> bool:
    """Whether the curve still has the shape of `table`."""
    points = curve.keyframe_points
    if len(points) != len(table):
        return False
    if not is_linear(table):
        return all(np.array_equal(_column(points, n), table[:, _COLUMNS[n]]) for n in _SHAPE)
    return np.array_equal(keys_of(curve), table) and (
        len(table) >= _FEWEST_DENSE_KEYS or is_linear(table_of(curve))
    )


def set_table(curve: Any, table: Array, before: Array | None = None) -> None:
    """`before` is the table that it has, if that is known: its keys may be reused."""
    points = curve.keyframe_points
    if is_linear(table) and before is not None and before.shape == table.shape:
        points.foreach_set("co", table.ravel())
        return
    points.clear()
    points.add(len(table))
    if is_linear(table):
        points.foreach_set("co", table.ravel())
        points.foreach_set("interpolation", np.full(len(table), LINEAR, np.int32))
        curve.update()
        return
    for name, place in _COLUMNS.items():
        points.foreach_set(name, table[:, place].astype("f" if name in _FLOATS else "i").ravel())


def spliced(table: Array, windows: Sequence[Window]) -> Array:
    """With linear keys in the windows. Outside them the curve keeps its keys and its shape."""
    table = table.copy()
    if not is_linear(table):
        table[:, _HANDLE_TYPES] = _FREE  # Automatic handles would give way to the new keys.
    for frames, values, changes in windows:
        if not is_linear(table):
            table = _split(_split(table, float(frames[0])), float(frames[-1]))
        times = table[:, 0]
        start, stop = np.searchsorted(times, (frames[0] - SAME_FRAME, frames[-1] + SAME_FRAME))
        keys = np.column_stack([frames, values])
        between = table[start:stop, :2][~is_among(times[start:stop], frames)]
        if len(between):  # Keys on subframes stay, and take their share of the change.
            between[:, 1] += np.interp(between[:, 0], frames, changes)
            keys = np.vstack([keys, between])
            keys = keys[keys[:, 0].argsort()]
        rows = keys if is_linear(table) else _rows_for(keys, table[start], table[stop - 1])
        table = np.vstack([table[:start], rows, table[stop:]], dtype=np.float32)
    return table


def _rows_for(keys: Array, first: Array, last: Array) -> Array:
    """The outer handles are those of the keys `first` and `last`, which they replace."""
    rows = np.zeros((len(keys), _WIDTH))
    third = np.array([1 / 3, 0])
    rows[:, :2], rows[:, _LEFT], rows[:, _RIGHT] = keys, keys - third, keys + third
    rows[:, _INTERPOLATION] = LINEAR
    rows[0, _LEFT], rows[-1, _RIGHT.start :] = first[_LEFT], last[_RIGHT.start :]
    return rows


def is_eased(table: Array) -> bool:
    """Whether it has a segment such as Bounce, which cannot be split."""
    return not is_linear(table) and bool((table[:-1, _INTERPOLATION] > _BEZIER).any())


def _split(table: Array, frame: float) -> Array:
    """With a key on `frame` that leaves its shape as it is (de Casteljau)."""
    at = int(np.searchsorted(table[:, 0], frame - SAME_FRAME))
    if at < len(table) and table[at, 0] < frame + SAME_FRAME:
        return table
    table = np.vstack([table[:at], table[max(at - 1, 0)], table[at:]])
    key = table[at]
    if at in (0, len(table) - 1):  # Past its ends a curve is level.
        key[0], key[_LEFT], key[_RIGHT] = frame, (frame, key[1]), (frame, key[1])
        table[max(at - 1, 0), _INTERPOLATION] = LINEAR
        return table
    before, after = table[at - 1], table[at + 1]
    if before[_INTERPOLATION] != _BEZIER:
        key[0] = frame
        if before[_INTERPOLATION] != _CONSTANT:
            key[1] = np.interp(frame, (before[0], after[0]), (before[1], after[1]))
        key[_LEFT] = key[_RIGHT] = key[:2]
        return table
    points = np.array([before[:2], before[_RIGHT], after[_LEFT], after[:2]], float)
    span = points[3, 0] - points[0, 0]
    for handle, end in ((1, 0), (2, 3)):  # Blender shortens a handle that passes the next key.
        reach = points[handle] - points[end]
        points[handle] = points[end] + reach * span / max(span, abs(reach[0]))
    share = _share_at(points[:, 0].tolist(), frame)
    outer = points[:-1] + share * (points[1:] - points[:-1])
    inner = outer[:-1] + share * (outer[1:] - outer[:-1])
    before[_RIGHT], after[_LEFT] = outer[0], outer[2]
    key[_LEFT], key[_RIGHT] = inner[0], inner[1]
    key[:2] = frame, inner[0, 1] + share * (inner[1, 1] - inner[0, 1])
    return table


def _share_at(controls: Sequence[float], frame: float) -> float:
    """The parameter at which the cubic with these four control frames reaches `frame`."""
    (a, b, c, d), share, step = controls, 0.5, 0.25
    for _ in range(_HALVINGS):
        rest = 1 - share
        reached = rest**3 * a + 3 * rest * share * (rest * b + share * c) + share**3 * d
        share, step = share + (step if reached < frame else -step), step / 2
    return share
