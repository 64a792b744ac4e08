"""Ground paths as CSV."""

import math
import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..body.body_map import body_map
from ..errors import MotionLoomError
from ..motion.route import ground_points
from ..motion.skeleton import Skeleton
from .bvh_layout import layout_of
from .files import PathLike
from .space import UP_AXES
from .tables import Row, read_rows, to_number


def read_path(file: PathLike, skeleton: Skeleton) -> Array:
    """(points, 2) in metres, from a CSV in the unit and axes of the file `skeleton` came from."""
    file, layout = Path(file), layout_of(skeleton)
    axes = [axis for axis in "xyz" if axis != layout.up[-1].lower()]
    rows = read_rows(file)
    columns, rows = _columns(rows, axes, file)
    points = np.zeros((len(rows), 2))
    for point, row in zip(points, rows, strict=True):
        for axis, column in zip(axes, columns, strict=True):
            cell = row.cells[column] if column < len(row.cells) else ""
            if (value := to_number(cell)) is None or not math.isfinite(value):
                raise MotionLoomError(
                    f"{file}: line {row.line}: expected a number for {axis}, found '{cell[:30]}'. "
                    "Correct or remove that line."
                )
            point[axes.index(axis)] = value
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


def _columns(rows: list[Row], axes: list[str], file: Path) -> tuple[list[int], list[Row]]:
    """Where the two ground axes are, and the rows below the header and any title."""
    number_counts = (sum(to_number(cell) is not None for cell in row.cells) for row in rows)
    first = next((index for index, count in enumerate(number_counts) if count), len(rows))
    header, data = rows[first - 1].cells if first else [], rows[first:]
    names = [re.split(r"[\s(\[]", cell.lower())[0] for cell in header]
    filled = [{column for column, cell in enumerate(row.cells) if cell} for row in data]
    used = sorted(set().union(*filled))
    if set(axes) <= set(names) and max(used, default=0) < len(names):
        return [names.index(axis) for axis in axes], data
    if data and len(used) != 2:
        bad_rows = (row for row, columns in zip(data, filled, strict=True) if len(columns) != 2)
        bad = next(bad_rows, data[0])
        raise MotionLoomError(
            f"{file}: line {bad.line}: expected two ground columns, found {len(bad.cells)}. "
            f"Give a header and the columns {','.join(axes)}."
        )
    return used or [0, 1], data
