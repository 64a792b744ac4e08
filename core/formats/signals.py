"""Who shows which social signal when: SIGNALS.csv, and ELAN's files."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import MotionLoomError, suggest, warn
from .files import PathLike, read_bytes, replacing
from .tables import MAX_BYTES, Row, read_rows, to_number
from .toml import normal_key

GAZES = ("gaze_at", "gaze_other", "gaze_away")
SIGNALS = ("talk", "voiced", "laugh", "nod", "shake", "gesture", *GAZES)
MAX_SECONDS = 24 * 3600.0  # Seconds.
_PADDING = [""] * 99  # For the cells that a short row lacks.
_BODY_PART = r"(?i)[ _.:@-](head|face|eyes|gaze|hands?|body|voice|speech)$"
_COLUMNS = ("person", "signal", "start", "end")
_HEADINGS = (
    "person|participant|speaker|who",
    "signal|annotation|label",
    "(start|begin)(_time)?",
    "(end|stop)(_time)?",
)


class Span(NamedTuple):
    person: str
    signal: str
    start: float
    """Seconds."""
    end: float


def read_signals(path: PathLike) -> list[Span]:
    """From a CSV of person, signal, start and end, or from ELAN: an .eaf or its text export."""
    path = Path(path)
    if path.suffix.lower() == ".eaf":
        return _annotated(path, _eaf_entries(path))
    rows = read_rows(path)
    first = next((n for n, row in enumerate(rows) if any(map(_is_time, row.cells[1:]))), len(rows))
    header = [normal_key(cell) for cell in rows[first - 1].cells] if first else []
    columns = [
        next((n for n, cell in enumerate(header) if re.match(f"({words})(?![a-z])", cell)), None)
        for words in _HEADINGS
    ]
    data = [row for row in rows[first:] if [normal_key(cell) for cell in row.cells] != header]
    if "tier" in header or (None in columns and data and _is_export(data[0].cells)):
        return _annotated(path, [_exported(path, row) for row in data])
    if not data and None in columns:
        raise MotionLoomError(f"{path}: it holds no times. Give the columns {','.join(_COLUMNS)}.")
    order = range(4) if None in columns else columns
    return [
        _span(path, f"line {row.line}", *([*row.cells, *_PADDING][n or 0] for n in order))
        for row in data
    ]


def seconds_of(cell: str) -> float | None:
    """From seconds, m:ss or h:mm:ss, each with or without a fraction."""
    parts = [to_number(part) for part in cell.removesuffix("s").split(":")]
    numbers = [part for part in parts if part is not None and 0 <= part < float("inf")]
    if len(numbers) < len(parts) or len(parts) > 3:
        return None
    return sum(number * 60**power for power, number in enumerate(reversed(numbers)))


def _is_time(cell: str) -> bool:
    return seconds_of(cell) is not None


def _span(path: Path, location: str, person: str, signal: str, *cells: str) -> Span:
    times = [seconds_of(cell) for cell in cells]
    start, end = times
    if not person:
        mistake = "no person is named. Give a name"
    elif normal_key(signal) not in SIGNALS:
        mistake = f"'{signal[:30]}' is no signal. {suggest(signal, SIGNALS)[:-1]}"
    elif start is None or end is None:
        mistake = f"'{cells[times.index(None)][:30]}' is no time. Give seconds, or h:mm:ss"
    elif end < start:
        mistake = f"it ends at {end:g} s, before its start at {start:g} s. Swap or correct them"
    elif end > MAX_SECONDS:
        mistake = f"it ends after {end / 3600:.0f} hours. Give seconds, not milliseconds"
    else:
        return Span(person, normal_key(signal), start, end)
    raise MotionLoomError(f"{path}: {location}: {mistake}.")


def _is_export(cells: list[str]) -> bool:
    """ELAN writes the annotation after the times."""
    filled = list(filter(None, cells))
    return (
        len(filled) > 2
        and normal_key(filled[1]) not in SIGNALS
        and (not _is_time(filled[-1]) or not cells[-1] or len(cells) > 4)
    )


def _exported(path: Path, row: Row) -> tuple[str, ...]:
    """Its location, tier, participant, annotation, start and end. A time has one of three forms."""
    time_columns = [n for n, cell in enumerate(row.cells) if n and _is_time(cell)]
    times = [row.cells[n] for n in time_columns]
    times = (
        [t for t in times if ":" in t]
        or [t for t in times if re.search("[.,]", t)]
        or [str(int(float(t)) / 1000) for t in times]
    )
    if len(times) < 2:
        raise MotionLoomError(
            f"{path}: line {row.line}: it lacks a begin or an end time. Export both."
        )
    participant = row.cells[1] if time_columns[0] > 1 else ""
    annotation = [*row.cells, ""][time_columns[-1] + 1]
    return f"line {row.line}", row.cells[0], participant, annotation, *times[:2]


def _eaf_entries(path: Path) -> list[tuple[str, ...]]:
    from xml.etree import ElementTree

    try:
        root = ElementTree.fromstring(read_bytes(path, MAX_BYTES))
        slots = {
            slot.get("TIME_SLOT_ID"): str(int(slot.attrib["TIME_VALUE"]) / 1000)
            for slot in root.iterfind(".//TIME_SLOT[@TIME_VALUE]")
        }
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise MotionLoomError(f"{path}: {error}. Save it again from ELAN.") from None
    return [
        (
            f"annotation {annotation.get('ANNOTATION_ID')}",
            tier.get("TIER_ID", ""),
            tier.get("PARTICIPANT", ""),
            annotation.findtext("ANNOTATION_VALUE", ""),
            *(slots.get(annotation.get(f"TIME_SLOT_REF{end}"), "") for end in "12"),
        )
        for tier in root.iter("TIER")
        for annotation in tier.iter("ALIGNABLE_ANNOTATION")
    ]


def _annotated(path: Path, entries: Sequence[Sequence[str]]) -> list[Span]:
    """The signal is the annotation, or else in the tier's name, whose rest may be the person."""
    spans, skipped = [], []
    for location, tier, participant, annotation, *times in entries:
        names = "|".join(name.replace("_", "[ _-]") for name in SIGNALS)
        match = re.search(f"(?<![a-z])({names})(?![a-z])", tier, re.IGNORECASE)
        signal = annotation if normal_key(annotation) in SIGNALS else match[0] if match else ""
        rest = tier.replace(match[0], "") if match else re.sub(_BODY_PART, "", tier)
        person = participant or rest.strip(" _-@.:")
        if signal:
            spans.append(_span(path, location, person, signal, *times))
        else:
            skipped.append(
                f"{location}: neither '{annotation[:30]}' nor its tier '{tier}' is a signal"
            )
    if skipped and not spans:
        raise MotionLoomError(f"{path}: {skipped[0]}. Use one of: {', '.join(SIGNALS)}.")
    if skipped:
        warn(f"{path}: {skipped[0]}; {len(skipped)} like it were left out.")
    return spans


def write_signals(spans: Iterable[Span], path: PathLike) -> None:
    text = io.StringIO()
    rows = [(*span[:2], f"{span.start:.3f}", f"{span.end:.3f}") for span in sorted_spans(spans)]
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
    with replacing(path) as temporary:
        temporary.write_text(text.getvalue(), encoding="utf-8")


def sorted_spans(spans: Iterable[Span]) -> list[Span]:
    return sorted(spans, key=lambda span: (span.start, span))
