"""Ground paths as CSV."""

import math
from pathlib import Path

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map
from ..errors import MotionLoomError, warn
from ..motion.route import FARTHEST, ground_points
from ..motion.skeleton import Skeleton
from .bvh_layout import layout_of
from .files import PathLike, read_text
from .space import UP_AXES
from .text.numbers import to_number
from .text.tables import HEAD_ROWS, MAX_BYTES, Row, Table, heading_words, parse_table

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048, "inch": 0.0254}
_METRES |= dict.fromkeys(("meters", "metres"), 1.0) | {"inches": 0.0254, "in": 0.0254}
_LEVEL = 1e-3  # A column that varies by less than this share of the widest does not vary.
_STEEPEST = 1.0  # Rise over run, of what may be stairs.


def read_path(file: PathLike, skeleton: Skeleton) -> Array:
    """(points, 2) in metres, from a CSV in the unit and axes of the file `skeleton` came from."""
    file, layout = Path(file), layout_of(skeleton)
    table, up = parse_table(read_text(file, MAX_BYTES), file), layout.up[-1].lower()
    headings, rows = _header_and_data(table)
    while rows and rows[-1].is_total:
        rows.pop()
    columns = _columns(table, headings, rows, up)
    points = _numbers(table, rows, columns, up)
    units = [_unit(Row(0, headings).cell(column)) for column in columns.values()]
    points *= [(unit or max(units) or layout.unit) / layout.unit for unit in units]
    if len(columns) == 3:
        points = _on_the_ground(points, "xyz".index(up), file)
    try:
        return ground_points(ground_in_metres(points, skeleton), body_map(skeleton).size)
    except MotionLoomError as error:
        raise MotionLoomError(f"{file}: {error}") from None


def ground_in_metres(points: Array, skeleton: Skeleton) -> Array:
    """(n, 2) points on our ground, from the two ground axes of the file `skeleton` came from."""
    layout = layout_of(skeleton)
    spatial = np.insert(np.asarray(points, float), "XYZ".index(layout.up[-1]), 0, axis=1)
    return point_in_metres(spatial, skeleton)[:, :2]


def point_in_metres(points: Array, skeleton: Skeleton) -> Array:
    """(..., 3) in our world, from the unit and axes of the file `skeleton` came from."""
    layout = layout_of(skeleton)
    return points @ UP_AXES[layout.up].T * layout.unit


def _header_and_data(table: Table) -> tuple[list[str], list[Row]]:
    head = table.rows[:HEAD_ROWS]
    header = next((n for n, row in enumerate(head) if len(_named_axes(row.cells)) > 1), None)
    if header is None:
        header = next((n for n, row in enumerate(head) if row.holds_number), len(head)) - 1
    return table.below(header) if header >= 0 else ([], table.without_footer(table.rows))


def _named_axes(headings: list[str]) -> dict[str, int]:
    """'X', 'pos_x' and 'Location X (cm)' all name x; a plain name goes before the others."""
    words = [heading_words(heading) for heading in headings[:1000]]
    candidates = [
        (not _is_position(heading), heading.index(axis), column, axis)
        for column, heading in enumerate(words)
        for axis in "xyz"
        if axis in heading and len(set(heading) & set("xyz")) == 1
    ]
    return dict(sorted({axis: n for *_, n, axis in sorted(candidates, reverse=True)}.items()))


def _is_position(words: list[str]) -> bool:
    return not any(word.startswith(("rot", "vel", "scal", "dir", "acc")) for word in words)


def _unit(heading: str) -> float:
    """Metres, or 0 if it names none."""
    return _METRES.get(["", *heading_words(heading)][-1], 0.0)


def _columns(table: Table, headings: list[str], rows: list[Row], up: str) -> dict[str, int]:
    """The column of each of two or three axes."""
    ground, named = "xyz".replace(up, ""), _named_axes(headings)
    filled = [{column for column, cell in enumerate(row.cells) if cell} for row in rows]
    used = sorted(set().union(*filled))
    if len(named) > 1 and max(used, default=0) < len(headings):
        return named
    if len(used) == 3 and not headings and _is_level_xyz(rows, used):
        return dict(zip("xyz", used, strict=True))
    if rows and len(used) != 2:
        bad = next((r for r, cells in zip(rows, filled, strict=True) if len(cells) != 2), rows[0])
        raise table.error(
            bad,
            f"expected two ground columns, found {len(bad.cells)}. "
            f"Give a header and the columns {','.join(ground)}.",
        )
    return dict(zip(ground, used or [0, 1], strict=True))


def _is_level_xyz(rows: list[Row], used: list[int]) -> bool:
    """One of three columns stays the same, and the first is no count of the rows."""
    firsts = [to_number(row.cell(used[0])) or 0.0 for row in rows]
    is_count = firsts[0] in (0, 1) and bool((np.diff(firsts) == 1).all())
    return not is_count and any(len({row.cell(column) for row in rows}) == 1 for column in used)


def _numbers(table: Table, rows: list[Row], columns: dict[str, int], up: str) -> Array:
    """(rows, axes). Of three, the height may be left out."""
    decimal, values = table.decimal_mark(rows, list(columns.values())), []
    for row in rows:
        for axis, column in columns.items():
            value = to_number(cell := row.cell(column), decimal)
            if value is None or not math.isfinite(value):
                if axis != up or len(columns) < 3:
                    raise table.error(
                        row,
                        f"expected a number for {axis}, found '{cell[:30]}'. "
                        "Correct or remove that line.",
                    )
                value = 0.0
            values.append(value)
    return np.reshape(values, (-1, len(columns)))


def _on_the_ground(points: Array, up: int, file: Path) -> Array:
    """Two of x, y and z. The path may come from a program in which another axis is up."""
    if len(points) < 2 or np.abs(points).max() >= FARTHEST:
        return np.delete(points, up, axis=1)
    extents, steps = np.ptp(points, axis=0), np.diff(points, axis=0)
    rises, runs = np.abs(steps[:, up]), length(np.delete(steps, up, axis=1))
    flattest, level = int(extents.argmin()), _LEVEL * extents.max()
    is_level, is_wall = extents[flattest] <= level, rises.sum() > _STEEPEST * runs.sum()
    if extents[up] <= level or flattest == up or not (is_level or is_wall):
        return np.delete(points, up, axis=1)
    if not is_level or (rises <= _STEEPEST * runs).all():
        warn(
            f"{file}: took {' and '.join('xyz'.replace('xyz'[flattest], ''))} for the ground, as "
            f"they vary most. If {'xyz'[up]} is the height, remove that column."
        )
    return np.delete(points, flattest, axis=1)
