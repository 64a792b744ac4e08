"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

from ...errors import MotionLoomError

_LONGEST = 400  # Characters; a double written in full has fewer.
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_OTHER_MARK = {".": ",", ",": "."}


class AmbiguousNumberError(MotionLoomError):
    def __init__(self, cell: str) -> None:
        grouped, fraction = to_number(cell, ","), to_number(cell, ".")
        if "," in cell:
            grouped, fraction = fraction, grouped
        super().__init__(
            f"'{cell}' is ambiguous: it is {grouped:g} if its mark groups thousands, and "
            f"{fraction:g} if it is a decimal mark. Write it as one of those."
        )
        self.cell = cell


def _tidied(cell: str) -> str:
    """In ASCII, with the sign in front."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    cell = cell.strip().lstrip("'")
    if cell.endswith("-"):
        return f"-{cell[:-1]}"
    return f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell


def to_number(cell: str, decimal: str = "") -> float | None:
    """None if `cell` is no number. In 1,200 or 1.200 the mark is decimal unless the other is."""
    if len(cell) > _LONGEST or "_" in cell:
        return None
    if decimal != ",":
        try:
            return float(cell)
        except ValueError:
            pass
    text = _tidied(cell)
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    elif (grouped := _GROUPED.fullmatch(text)) and (
        decimal == _OTHER_MARK[grouped[1]] or not _EITHER_WAY.fullmatch(text)
    ):
        text = text.replace(grouped[1], "")
    try:
        return None if text.endswith(",") else float(text.replace(",", "."))
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str], delimiter: str, counts: bool = False) -> str:
    """Of numbers that were saved together; empty if none of them depends on it.

    `counts` says that they are likely whole, as milliseconds and frames are.
    """
    texts = {_tidied(cell): cell for cell in cells}
    doubtful = [match for text in texts if (match := _EITHER_WAY.fullmatch(text))]
    if not doubtful:
        return ""
    shown = {_mark_shown(text) for text in texts.keys() - {match[0] for match in doubtful}} - {""}
    if len(shown) == 1:
        return shown.pop()
    # Beside 900, a 1.200 is no likelier to have three decimals than to be a little more.
    beside_hundreds = any(map(_HUNDREDS.fullmatch, texts))
    for match in doubtful:
        usual = delimiter == ";" if match[1] == "," else True
        if not usual or (beside_hundreds and delimiter != ","):
            if counts:
                return _OTHER_MARK[match[1]]
            raise AmbiguousNumberError(texts[match[0]])
    return ""


def _mark_shown(text: str) -> str:
    marks = re.findall("[.,]", text)
    if not marks or to_number(text) is None:
        return ""
    return _OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
