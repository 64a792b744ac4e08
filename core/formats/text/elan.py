"""The annotations in ELAN's .eaf files and in its text exports."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import MotionLoomError
from .encodings import decode
from .numbers import to_number
from .tables import HEAD_ROWS, Row, Table, text_of
from .times import is_time, seconds_of

MAX_TAGS = 1_000_000
_TICKS = {"PAL-frames": 25.0, "NTSC-frames": 30000 / 1001}  # A second; else milliseconds.
_MOST_FORMS = 4  # In which an export gives each time.
_ROUNDING_SECONDS = 0.11  # Between two forms of one time, of which one may count frames.
_PAL_FPS = 25


class Annotation(NamedTuple):
    location: str
    tier: str
    participant: str
    value: str
    start: float | None
    """Seconds; None if it is not known."""
    end: float | None
    top_tier: str = ""
    """That which its tier depends on, if any."""


def parse_eaf(data: bytes, path: Path) -> list[Annotation]:
    root = _document(data, path)
    tiers = {tier.get("TIER_ID", ""): tier for tier in root.iter("TIER")}
    try:
        times = _times(root)
    except (ValueError, OverflowError) as error:
        raise MotionLoomError(f"{path}: {error}. Save it again from ELAN.") from None
    annotations = []
    for tier in root.iter("TIER"):
        lineage = [tier]
        while (parent := tiers.get(lineage[-1].get("PARENT_REF"))) is not None:
            if parent in lineage:
                break
            lineage.append(parent)
        participant = next(filter(None, (t.get("PARTICIPANT", "").strip() for t in lineage)), "")
        annotations += [
            Annotation(
                f"annotation {element.get('ANNOTATION_ID')}",
                text_of(tier.get("TIER_ID", "")),
                text_of(participant),
                element.findtext("ANNOTATION_VALUE", "").strip(),
                *times.get(element, (None, None)),
                text_of(lineage[-1].get("TIER_ID", "")) if len(lineage) > 1 else "",
            )
            for element in tier.iterfind("ANNOTATION/*")
        ]
    return annotations


def _document(data: bytes, path: Path) -> Any:
    from xml.etree import ElementTree

    if data.count(b"<") > MAX_TAGS:
        raise MotionLoomError(f"{path}: it passes the limit of {MAX_TAGS:,} tags. Split it.")
    if "<!ENTITY" in decode(data):  # They can unpack to gigabytes.
        raise MotionLoomError(f"{path}: it declares XML entities. Save it again from ELAN.")
    try:
        return ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError):
        pass  # An editor may have saved it in another encoding than it declares.
    try:
        return ElementTree.fromstring(decode(data, str(path)).lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise MotionLoomError(f"{path}: {error}. Save it again from ELAN.") from None


def _times(root: Any) -> dict[Any, tuple[float | None, float | None]]:
    """Of each annotation. One without its own shares those of the one that it refers to."""
    header = root.find("HEADER")
    ticks = _TICKS.get("" if header is None else header.get("TIME_UNITS"), 1000.0)
    slots = {
        slot.get("TIME_SLOT_ID"): int(slot.get("TIME_VALUE")) / ticks
        for slot in root.iterfind(".//TIME_SLOT[@TIME_VALUE]")
    }
    children: dict[str, list[list[Any]]] = defaultdict(list)
    for tier in root.iter("TIER"):
        _spread_unaligned(tier, slots)
        siblings = defaultdict(list)
        for element in tier.iter("REF_ANNOTATION"):
            siblings[element.get("ANNOTATION_REF")].append(element)
        for parent, elements in siblings.items():
            children[parent].append(_in_order(elements))
    times: dict[Any, tuple[float | None, float | None]] = {
        element: (
            slots.get(element.get("TIME_SLOT_REF1")),
            slots.get(element.get("TIME_SLOT_REF2")),
        )
        for element in root.iter("ALIGNABLE_ANNOTATION")
    }
    waiting = list(times)
    while waiting:
        start, end = times[element := waiting.pop()]
        for elements in children.pop(element.get("ANNOTATION_ID"), ()):
            if start is not None and end is not None:
                edges = [start + (end - start) * n / len(elements) for n in range(len(elements))]
                times |= zip(elements, zip(edges, [*edges[1:], end], strict=True), strict=True)
                waiting += elements
    return times


def _in_order(siblings: list[Any]) -> list[Any]:
    following = {element.get("PREVIOUS_ANNOTATION"): element for element in siblings}
    ordered, name = [], None
    while (element := following.pop(name, None)) is not None:
        ordered.append(element)
        name = element.get("ANNOTATION_ID")
    return ordered if len(ordered) == len(siblings) else siblings


def _spread_unaligned(tier: Any, slots: dict[str, float]) -> None:
    """Gives times to the slots that have none, evenly between the others, as ELAN shows them."""
    following = {
        element.get("TIME_SLOT_REF1"): element.get("TIME_SLOT_REF2")
        for element in tier.iter("ALIGNABLE_ANNOTATION")
    }
    for first in [slot for slot in following if slot in slots]:
        chain = [following.pop(first)]
        while chain[-1] not in slots and chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        if chain[-1] in slots:
            step = (slots[chain[-1]] - slots[first]) / len(chain)
            slots |= {slot: slots[first] + n * step for n, slot in enumerate(chain[:-1], 1)}


class _Layout(NamedTuple):
    """Of an export's times: each form of the begin, of the end, and perhaps of the duration."""

    first: int
    forms: int
    quantities: int

    @property
    def stop(self) -> int:
        return self.first + self.forms * self.quantities

    def columns(self, form: int) -> range:
        return range(self.first + form, self.stop, self.forms)


def parse_export(table: Table, rows: list[Row], fps: float) -> list[Annotation]:
    """From an export without column names: tier, participant, times, annotation."""
    rows = [row for row in rows if not (row.is_total and not row.cells[-1][:1].isalpha())]
    sample = rows[:HEAD_ROWS]
    # A participant or an annotation may be a number too, so the times must agree with each other.
    layouts = [
        _Layout(first, forms, quantities)
        for forms in range(1, _MOST_FORMS + 1)
        for quantities in (2, 3)
        for first in (2, 1, 3)
    ]
    fitting = [layout for layout in layouts if 2 * _rows_that_fit(sample, layout) > len(sample)]
    if not fitting:
        raise table.error(rows[0], "it lacks a begin and a later end time. Export both.")
    layout = max(fitting, key=lambda layout: layout.stop - layout.first)
    form = min(range(layout.forms), key=lambda n: sample[0].cell(layout.first + n).count(":") > 2)
    columns = layout.columns(form)[:2]
    unit = _unit(rows, layout.columns(form))
    decimal = table.decimal_mark(rows, columns, counts=True)
    if decimal and not any(decimal in row.cell(column) for row in rows for column in columns):
        unit = "ms"
    annotations = []
    for row in rows:
        start, end = (seconds_of(row.cell(column), unit, decimal, fps) for column in columns)
        names = (text_of(row.cells[0]), text_of(row.cell(1)) if layout.first > 1 else "")
        annotations.append(
            Annotation(f"line {row.line}", *names, row.cell(layout.stop), start, end)
        )
    return annotations


def _unit(rows: Sequence[Row], columns: range) -> str:
    """ELAN writes seconds with a fraction, and milliseconds without."""
    cells = [row.cell(column) for row in rows for column in columns]
    return "s" if any(map(_has_fraction, cells)) else "ms"


def _has_fraction(cell: str) -> bool:
    if "e" in cell.lower():
        return bool((to_number(cell) or 0) % 1)
    return bool(re.search(r"\d[.,]", cell))


def _rows_that_fit(rows: Sequence[Row], layout: _Layout) -> int:
    units = [_unit(rows, layout.columns(form)) for form in range(layout.forms)]

    def forms_of(row: Row) -> Iterator[list[float]]:
        for form, unit in enumerate(units):
            cells = map(row.cell, layout.columns(form))
            yield [seconds_of(cell, unit, fps=_PAL_FPS) or 0.0 for cell in cells]

    def fits(row: Row) -> bool:
        if not all(is_time(row.cell(column)) for column in range(layout.first, layout.stop)):
            return False
        (begin, end, *_), *_ = forms = list(forms_of(row))
        expected = (begin, end, end - begin)
        gaps = [abs(a - b) for times in forms for a, b in zip(times, expected, strict=False)]
        exact = layout.forms == 1 and ":" not in row.cell(layout.first)
        return begin <= end and max(gaps) < (0.0025 if exact else 2 * _ROUNDING_SECONDS)

    return sum(map(fits, rows))
