"""CSV as people and spreadsheets save it."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import MotionLoomError
from .files import decode, read_bytes

MAX_BYTES = 64 << 20


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """The rows that hold something, split at whatever separates most of them. No comments."""
    lines = decode(read_bytes(path, MAX_BYTES)).split("\n")
    kept = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if re.search(r'[^\s,;|"]', line) and not re.match(r'\s*"?(#+\s|sep=)', line)
    ]
    # A comma comes last because it may be the decimal mark.
    delimiter = next(
        (mark for mark in "\t;|," if 2 * sum(mark in line for _, line in kept) > len(kept)), " "
    )
    rows = []
    for number, line in kept:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise MotionLoomError(f"{path}: line {number}: {error}. Save it as CSV.") from None
        rows.append(Row(number, [cell.strip() for cell in cells]))
    return rows


def to_number(cell: str) -> float | None:
    """With a decimal point or comma; None if `cell` is no number."""
    text = cell.replace("\u2212", "-").lstrip("'")
    if "," in text and "." in text:  # The first of the two groups the thousands.
        text = text.replace(min(",.", key=text.index), "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
