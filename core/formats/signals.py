"""Who shows which social signal when: SIGNALS.csv, ELAN's files, RTTM and TextGrid."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..errors import MotionLoomError, counted, suggest, warn
from ..motion.sampling import MAX_FPS, MIN_FPS
from ..settings import Settings, option
from .files import PathLike, read_bytes, read_text, replacing
from .text.elan import Annotation, parse_eaf, parse_export
from .text.numbers import to_number
from .text.phrases import spoken_phrases
from .text.signal_names import GAZES as GAZES
from .text.signal_names import SIGNAL_PATTERN, signal_in
from .text.signal_names import SIGNALS as SIGNALS
from .text.tables import (
    HEAD_ROWS,
    MAX_BYTES,
    Row,
    Table,
    as_csv,
    heading_words,
    parse_table,
    text_of,
)
from .text.times import FRAMES, RateNeededError, is_time, seconds_of, unit_of
from .text.turns import is_rttm, is_textgrid, parse_rttm, parse_textgrid

ANNOTATIONS = (".csv", ".tsv", ".txt", ".eaf", ".rttm", ".textgrid")
MAX_SECONDS = 24 * 3600.0  # Seconds.
_SUSPECT_SECONDS = 100  # If no signal is shorter, and all times are whole, they are no seconds.
_LISTED_TIERS = 8
_BODY_PART = r"(?i)(^|[ _.:@-])(head|face|eyes|gaze|hands?|body|voice|speech|default)$"
_COLUMNS = ("person", "signal", "start", "end")
# Of several columns that could be meant, that with the earlier word is.
_HEADINGS = {
    "tier": "tier",
    "duration": "duration dur length dauer durée duración durata длительность",
    "start": "start begin starttime begintime onset from tmin beginn anfang début inicio начало in",
    "end": "end stop endtime offset finish until tmax ende fin конец to out",
    "person": "person participant speaker who actor character subject name",
    "signal": "signal annotation label behaviour behavior action event",
}


class Span(NamedTuple):
    person: str
    signal: str
    start: float
    """Seconds."""
    end: float


@dataclass(frozen=True, kw_only=True)
class SignalFileSettings(Settings):
    signal_fps: float = option(
        0.0,
        "Signal Rate",
        "Frames a second, for a table of signals whose times count frames",
        limits=(0, 10_000),
        least=MIN_FPS,
        unit="fps",
    )


class NobodyNamedError(MotionLoomError):
    """The file does not say whose signals it holds."""


def read_signals(path: PathLike, person: str = "", fps: float = 0.0) -> list[Span]:
    """From a CSV of person, signal, start and end, ELAN's .eaf or its export, RTTM or a TextGrid.

    `person` is whose they are if the file does not say, and `fps` the rate of times in frames.
    """
    path = Path(path)
    try:
        if (ending := path.suffix.lower()) == ".eaf":
            spans = _annotated(path, parse_eaf(read_bytes(path, MAX_BYTES), path), person)
        elif is_textgrid(text := read_text(path, MAX_BYTES)) or ending == ".textgrid":
            spans = _annotated(path, spoken_phrases(parse_textgrid(text, path)), person)
        elif is_rttm(text) or ending == ".rttm":
            spans = _annotated(path, parse_rttm(text, path), person)
        else:
            spans = _tabled(parse_table(text, path), person, fps)
    except RateNeededError:
        raise MotionLoomError(
            f"{path}: its times count frames, and their rate is not known. Give --signal-fps, "
            "or put a line such as 'fps,30' above the header."
        ) from None
    _warn_of_names(path, list(dict.fromkeys(span.person for span in spans)), person)
    return spans


def _warn_of_names(path: Path, names: list[str], person: str) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (first := spellings.setdefault(plain, name)) != name:
            warn(f"{path}: '{first}' and '{name}' count as two people. If one, spell them alike.")
            break
    if person and names and person not in names:
        warn(f"{path}: it names its own people, such as '{names[0]}', and '{person}' is not one.")


def _tabled(table: Table, person: str, fps: float) -> list[Span]:
    head = table.rows[:HEAD_ROWS]
    first = next((n for n, row in enumerate(head) if _holds_times(row)), len(head))
    named = [n for n in range(first) if len(_named_columns(head[n].cells)) > 1]
    header = max(named, key=lambda n: len(_named_columns(head[n].cells)), default=first - 1)
    fps = _stated_rate(head[:first]) or fps
    if header < 0:
        headings, rows = list[str](), table.without_footer(table.rows)
    else:
        headings, rows = table.below(header)
    columns = _named_columns(headings)
    is_timed = len(columns.keys() & {"start", "end", "duration"}) > 1
    if not is_timed:
        if not rows:
            raise MotionLoomError(
                f"{table.path}: it holds no times. Give the columns {','.join(_COLUMNS)}."
            )
        if "tier" in columns or _is_export(rows[0].cells):
            return _annotated(table.path, parse_export(table, rows, fps), person)
    is_wide = "signal" not in columns and any(map(_is_elan_heading, headings))
    if not is_wide and "tier" not in columns:
        columns = _completed(columns, rows)
    rows = [row for row in rows if not row.is_total or signal_in(row.cell(columns.get("signal")))]
    times = _times(table, rows, headings, columns, fps)
    if is_wide or "tier" in columns:
        return _annotated(table.path, _by_tier(rows, headings, columns, times), person)
    spans = []
    for row, (start, end) in zip(rows, times, strict=True):
        name = text_of(row.cell(columns["person"])) if "person" in columns else person
        signal = row.cell(columns.get("signal"))
        spans.append(_span(table.path, f"line {row.line}", name, signal, start, end))
    return spans


def _holds_times(row: Row) -> bool:
    times = sum(map(is_time, row.cells))
    return times > 1 or (times > 0 and any(map(signal_in, row.cells)))


def _stated_rate(rows: list[Row]) -> float:
    """From 'fps,30' or '30 fps' in or above the header."""
    for row in rows:
        rate = r"(\d+(?:[.,]\d+)?)"
        text = " ".join(row.cells)[:1000].lower()
        if match := re.search(rf"{rate} ?fps|(?:fps|frame[ _]?rate)\W*{rate}", text):
            fps = to_number(match[1] or match[2]) or 0.0
            return fps if MIN_FPS <= fps <= MAX_FPS else 0.0
    return 0.0


def _named_columns(headings: Sequence[str]) -> dict[str, int]:
    words = [heading_words(heading) for heading in headings[:1000]]
    columns: dict[str, int] = {}
    for role, names in _HEADINGS.items():
        # 'Start in ms' and 'Frame start' are starts, but 'Time in ms' and 'File name' are nothing.
        matches = (
            column
            for name in names.split()
            for column, heading in enumerate(words)
            if name in (heading[:1] if name in ("in", "to", "name") else heading[:2])
            and column not in columns.values()
        )
        if (column := next(matches, None)) is not None:
            columns[role] = column
    return columns


def _is_elan_heading(heading: str) -> bool:
    return heading.lower().startswith("begin time -")


def _completed(columns: dict[str, int], rows: list[Row]) -> dict[str, int]:
    """Columns that no heading names are told by what they hold, and by their usual order."""
    sample, columns = rows[:HEAD_ROWS], dict(columns)
    filled = {n for row in sample for n, cell in enumerate(row.cells[:HEAD_ROWS]) if cell}
    free = sorted(filled - set(columns.values()))
    if "signal" not in columns and free:
        counts = [sum(bool(signal_in(row.cell(n))) for row in sample) for n in free]
        usual = min(1, len(free) - 1)
        columns["signal"] = free.pop(counts.index(max(counts)) if any(counts) else usual)
    timed = [n for n in free if any(is_time(row.cell(n)) for row in sample)]
    missing = [role for role in ("start", "end") if role not in columns]
    missing = missing[: 2 - len(columns.keys() & {"start", "end", "duration"})]
    if "person" not in columns and len(free) > len(missing):
        before_times = [n for n in free if n < max([*timed[:1], columns.get("start", 0)])]
        named = [n for n in before_times if n not in timed] or free[:1] * (free[0] == 0)
        columns |= {"person": named[0]} if named else {}
    timed = [n for n in timed if n != columns.get("person")]
    return columns | dict(zip(missing, timed, strict=False))


def _times(
    table: Table, rows: list[Row], headings: list[str], columns: dict[str, int], fps: float
) -> list[tuple[float, float]]:
    """The start and end of each row, in seconds."""
    roles = [role for role in ("start", "end", "duration") if role in columns][:2]
    if len(roles) < 2 and rows:
        raise table.error(rows[0], "it has no two times. Give a start, and an end or a duration.")
    used = [columns[role] for role in roles]
    units = [unit_of(heading_words(Row(0, headings).cell(column))) for column in used]
    if roles[-1:] == ["duration"] and not units[0] and units[1] not in ("", "s"):
        warn(
            f"{table.path}: its {roles[0]} has no unit, and was read in that of its duration. "
            f"If it is in seconds, say so in the header, as in '{roles[0]} (s)'."
        )
    units = [unit or next(filter(None, units), "") for unit in units]
    stated = [n for n, text in enumerate(headings) if heading_words(text) in (["unit"], ["units"])]
    decimal = table.decimal_mark(rows, used, counts=bool({"ms", FRAMES} & set(units)))
    times = []
    for row in rows:
        values = []
        own = unit_of(heading_words(row.cell(stated[0]))) if stated else ""
        for column, unit in zip(used, [own or unit for unit in units], strict=True):
            if (seconds := seconds_of(row.cell(column), unit, decimal, fps)) is None:
                mistake = f"'{row.cell(column)[:30]}' is no time. Give seconds, or h:mm:ss."
                raise table.error(row, mistake)
            values.append(seconds)
        first, second = values
        if roles == ["start", "duration"]:
            second = round(first + second, 9)
        elif roles == ["end", "duration"]:
            first, second = max(round(first - second, 9), 0.0), first
        times.append((first, second))
    long_and_whole = (b - a >= _SUSPECT_SECONDS and not (a % 1 or b % 1) for a, b in times)
    is_plain = all(row.cell(column).isdecimal() for row in rows for column in used)
    if len(times) > 1 and not (any(units) or stated) and is_plain and all(long_and_whole):
        warn(
            f"{table.path}: its times were read as seconds, so every signal lasts minutes. "
            "If they are milliseconds or frames, say so in the header, as in 'start (ms)'."
        )
    return times


def _by_tier(
    rows: list[Row], headings: list[str], columns: dict[str, int], times: list[tuple[float, float]]
) -> list[Annotation]:
    """From ELAN's export with column names: a column of tiers, or a column for each tier."""
    others = [
        column
        for column, heading in enumerate(headings)
        if column not in (columns.get("tier"), columns.get("person"))
        and not _named_columns([heading]).keys() & {"start", "end", "duration"}
    ]
    annotations = []
    for row, (start, end) in zip(rows, times, strict=True):
        if "tier" in columns:
            value = row.cell(columns.get("signal", others[-1] if others else None))
            entries = [(row.cell(columns["tier"]), row.cell(columns.get("person")), value)]
        else:
            timing = [columns.get(role) for role in ("start", "end", "duration")]
            tiers = sorted({*others, *columns.values()} - {*timing})
            entries = [(headings[n], "", row.cell(n)) for n in tiers if row.cell(n)]
        annotations += [
            Annotation(f"line {row.line}", text_of(tier), text_of(name), value, start, end)
            for tier, name, value in entries
        ]
    return annotations


def _span(
    path: Path, location: str, person: str, signal: str, start: float | None, end: float | None
) -> Span:
    if not person:
        raise NobodyNamedError(
            f"{path}: {location}: no person is named. Give a name there, or say whose file it is "
            "with --of NAME (in Blender, Person)."
        )
    if not signal_in(signal):
        mistake = f"'{signal[:30]}' is no signal. {suggest(signal[:30], SIGNALS)[:-1]}"
    elif start is None or end is None:
        mistake = "it lacks a begin or an end time. Give it both"
    elif end < start:
        mistake = f"it ends at {end:g} s, before its start at {start:g} s. Swap or correct them"
    elif end > MAX_SECONDS:
        mistake = f"it ends after {end / 3600:.0f} hours. Give seconds, or write 'end (ms)' above"
    else:
        return Span(person, signal_in(signal), start, end)
    raise MotionLoomError(f"{path}: {location}: {mistake}.")


def _is_export(cells: list[str]) -> bool:
    """ELAN writes a tier first, and the annotation after the times."""
    filled = list(filter(None, cells))
    return (
        len(filled) > 2
        and not is_time(filled[0])
        and not signal_in(filled[1])
        and (not is_time(filled[-1]) or not cells[-1] or len(cells) > 4)
    )


def _annotated(path: Path, annotations: Sequence[Annotation], person: str) -> list[Span]:
    """The signal is the annotation, or else in the tier's name, whose rest may be the person."""
    signalled, skipped = [], []
    for annotation in annotations:
        match = SIGNAL_PATTERN.search(annotation.tier)
        if signal := signal_in(annotation.value) or (match and match.lastgroup):
            signalled.append((annotation, signal))
        else:
            skipped.append(annotation)
    if skipped and not signalled:
        raise MotionLoomError(
            f"{path}: {skipped[0].location}: neither '{skipped[0].value[:30]}' nor its tier "
            f"'{skipped[0].tier}' is a signal. Use one of: {', '.join(SIGNALS)}."
        )
    names = {
        annotation.tier: _person_in(annotation.top_tier) or _person_in(annotation.tier)
        for annotation, _ in signalled
        if not annotation.participant
    }
    if person and person not in names.values():
        if len(set(names.values()) - {""}) > 1:
            warn(f"{path}: took the tiers {_listed(names)} all for those of '{person}'.")
        names = dict.fromkeys(names, "")
    spans = [
        _span(path, a.location, a.participant or names[a.tier] or person, signal, a.start, a.end)
        for a, signal in signalled
    ]
    if skipped:
        warn(
            f"{path}: left out {counted(len(skipped), 'annotation')} with no signal, from "
            f"{skipped[0].location} on, in the tiers {_listed(a.tier for a in skipped)}."
        )
    return list(dict.fromkeys(spans))


@lru_cache(maxsize=256)
def _person_in(tier: str) -> str:
    rest = SIGNAL_PATTERN.sub("", tier, count=1).strip(" _-@.:")
    return re.sub(_BODY_PART, "", rest).strip(" _-@.:")


def _listed(tiers: Iterable[str]) -> str:
    names = [f"'{tier[:30]}'" for tier in dict.fromkeys(tiers)]
    return ", ".join(names[:_LISTED_TIERS]) + " and more" * (len(names) > _LISTED_TIERS)


def write_signals(spans: Iterable[Span], path: PathLike) -> None:
    text = as_csv([_COLUMNS, *sorted_spans(spans)])
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="surrogateescape")


def sorted_spans(spans: Iterable[Span]) -> list[Span]:
    return sorted(spans, key=lambda span: (span.start, span))
