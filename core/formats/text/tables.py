"""CSV as people and spreadsheets save it."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import MotionLoomError, warn
from .numbers import AmbiguousNumberError, decimal_mark, to_number
from .slips import without_fences

MAX_BYTES = 32 << 20
MAX_LINES = 100_000  # That hold something.
MAX_CELLS = 4_000_000
HEAD_ROWS = 60  # The header is among these, and they show what separates the cells.
_NOTE_LINES = 50  # That one quoted cell may run over.
_SAMPLED_CHARACTERS = 2000  # Of a line.
_DELIMITERS = "\t;|, "  # A comma comes late because it may be the decimal mark.
_FILLED = re.compile(r"[^\s,;|][^\n]*")
_COMMENT = re.compile(r'\s*"?(#+\s|//|sep=)')
_TOTAL = re.compile(
    r"(.*\s)?((sub)?totale?s?|sum|summe|gesamt\w*|ergebnis|somme|suma|soma|totaal|summa|razem"
    r"|average|mean|count|итого?|всего|合計|合计|总计|합계)([\s:.].*)?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[-–/]*|[(\[]\D{1,16}[)\]]|[cm]?m|met(er|re)s?|in(ch|ches)?|ft|feet|units?|deg\w*|°|%"
    r"|m?s|m?secs?|(milli)?seconds?|min(ute)?s?|frames?|[hms:.]+|text|name",
    re.IGNORECASE,
)
# What a spreadsheet would run or turn into another number or a date, and what we would skip.
_LIVE = re.compile(r"'*(\s*[-=+@#]|[\t\r]|//|sep=|(?!(0|[1-9]\d{0,10})$)\d[\d.,:/eE% -]*$)")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def is_total(self) -> bool:
        return bool(_TOTAL.fullmatch(next(filter(None, self.cells))[:_SAMPLED_CHARACTERS]))

    @property
    def holds_number(self) -> bool:
        return any(map(_is_figure, self.cells))


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    """Those that hold something, without comments."""
    delimiter: str

    def error(self, row: Row, mistake: str) -> MotionLoomError:
        return MotionLoomError(f"{self.path}: line {row.line}: {mistake}")

    def below(self, header: int) -> tuple[list[str], list[Row]]:
        """The headings in row `header` with any units under them, and the rows of data."""
        names, rows = self.rows[header].cells, self.rows[header + 1 :]
        rows = [row for row in rows if row.cells != names]
        if rows and all(map(_UNIT.fullmatch, rows[0].cells)):
            units = rows.pop(0)
            names = [f"{name} {units.cell(column)}".strip() for column, name in enumerate(names)]
        return names, self.without_footer(rows)

    def without_footer(self, rows: list[Row]) -> list[Row]:
        """Less the lines of mere text below the data."""
        count = len(rows)
        while count > 1 and _is_remark(rows[count - 1]):
            count -= 1
        if remarks := [row for row in rows[count:] if not row.is_total]:
            warn(f"{self.path}: from line {remarks[0].line} on it holds no numbers; left that out.")
        return rows[:count]

    def decimal_mark(self, rows: list[Row], columns: Sequence[int], counts: bool = False) -> str:
        cells = (row.cell(column) for row in rows for column in columns)
        try:
            return decimal_mark(cells, self.delimiter, counts)
        except AmbiguousNumberError as error:
            row = next(row for row in rows if error.cell in row.cells)
            raise self.error(row, str(error)) from None


def heading_words(heading: str) -> list[str]:
    """'startFrame' and 'Start (frame)' alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:200]))
    return re.findall(r"[^\W_]+", spaced.lower())


def _is_figure(cell: str) -> bool:
    return to_number(cell) is not None or bool(re.fullmatch(r"\d+(:\d+)+([.,;]\d+)?", cell))


def _is_remark(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1 and not row.holds_number and not _has_figures(row)


def _has_figures(row: Row) -> bool:
    """A row that was typed with another separator is a mistake, not a remark."""
    return sum(map(_is_figure, re.split(r"[\s,;|]+", " ".join(row.cells), maxsplit=20))) > 1


def parse_table(text: str, path: Path) -> Table:
    text = without_fences(text)
    lines = list(islice(_filled_lines(text), MAX_LINES + 2))
    if len(lines) > MAX_LINES + 1:
        raise MotionLoomError(
            f"{path}: the table passes the limit of {MAX_LINES:,} rows. Thin it out, or split it."
        )
    table = _split(path, lines)
    # A spreadsheet that expected another separator saves each line as one cell.
    if table.rows and not any(any(row.cells[1:]) for row in table.rows):
        return _split(path, [(row.line, row.cells[0]) for row in table.rows])
    return table


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    number, counted = 1, 0
    for match in _FILLED.finditer(text):
        start = text.rfind("\n", 0, match.start()) + 1
        number, counted = number + text.count("\n", counted, start), start
        yield number, text[start : match.end()]


def _split(path: Path, lines: list[tuple[int, str]]) -> Table:
    sample = [(number, line[:_SAMPLED_CHARACTERS]) for number, line in lines[: 2 * HEAD_ROWS]]

    def fit(delimiter: str) -> int:
        rows = [row.cells for row in _rows(sample, delimiter) if len(row.cells) > 1]
        return sum(1 + 2 * (sum(map(_is_figure, cells)) > 1) for cells in rows)

    delimiter = max(_DELIMITERS, key=fit)
    if sum(line.count(delimiter) for _, line in lines) > MAX_CELLS:
        raise MotionLoomError(
            f"{path}: the table passes the limit of {MAX_CELLS:,} cells. Remove unused columns."
        )
    try:
        return Table(path, list(_rows(lines, delimiter)), delimiter)
    except csv.Error as error:
        raise MotionLoomError(f"{path}: it is no table ({error}). Save it as CSV.") from None


def _rows(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        (number, line), count = lines[index], 1
        if not _COMMENT.match(line):
            if '"' in line:
                cells, count = _quoted(lines[index : index + _NOTE_LINES], delimiter)
            else:
                cells = line.split(delimiter)
            cells = [cell.strip().strip("\0\u200b\ufeff") for cell in cells]
            if any(cells):
                yield Row(number, list(filter(None, cells)) if delimiter == " " else cells)
        index += count


def _quoted(lines: list[tuple[int, str]], delimiter: str) -> tuple[list[str], int]:
    """The first row's cells, and how many lines it takes. A stray quote swallows no others."""
    texts = (f"{line.strip(' ')}\n" for _, line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return next(csv.reader([lines[0][1]], delimiter=delimiter, skipinitialspace=True)), 1


def text_of(cell: str) -> str:
    """Without the apostrophe that `as_csv` puts before it, and with composed accents."""
    guarded = cell.startswith("'") and _LIVE.match(cell)
    return unicodedata.normalize("NFC", cell[1:] if guarded else cell)


def as_csv(rows: Iterable[Sequence[str | float]]) -> str:
    """Numbers get three decimals. Text is written so that a spreadsheet takes it for text."""
    return "".join(",".join(map(_written, row)) + "\n" for row in rows)


def _written(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.3f}"
    text = f"'{value}" if _LIVE.match(value) else value
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;|\t\r\n]', text) else text
