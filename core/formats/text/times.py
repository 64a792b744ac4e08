"""Times as they stand in tables."""

import math
import re
import unicodedata

from ...errors import MotionLoomError
from .numbers import to_number

FRAMES = "frames"
_UNITS = {
    "ms": r"ms|msecs?|millis\w*|мс",
    FRAMES: r"frames?|fr?|frm|fps",
    "min": r"mins?|minutes?",
    "s": r"s|secs?|seconds?",
}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 0.001, "min": 60.0}
_WITH_UNIT = re.compile(r"(.{0,40}?\d)\s*([^\W\d]+)")
_TIMECODE = re.compile(r"(\d{1,3}):(\d\d):(\d\d)([:;])(\d{1,3})")


class RateNeededError(MotionLoomError):
    """A time counts frames, and no rate is known."""


def unit_of(words: list[str]) -> str:
    """That a heading's words name: 'ms', 's', 'min', `FRAMES`, or none."""
    if "ss" in words or {"min", "sec"} <= set(words):  # As in ELAN's ss.msec and hh:mm:ss.ms.
        return "s"
    named = (unit for unit, forms in _UNITS.items() for word in words if re.fullmatch(forms, word))
    return next(named, "")


def seconds_of(cell: str, unit: str = "", decimal: str = "", fps: float = 0) -> float | None:
    """From a number of `unit` or of its own unit, m:ss, h:mm:ss, or a timecode; else None."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    if ":" in text:
        return _clock_seconds(text, fps)
    if text[-1:].isalpha() and (match := _WITH_UNIT.fullmatch(text)):
        text, unit = match[1], unit_of([match[2].lower()])
        if not unit:
            return None
    if (number := to_number(text, decimal)) is None or not 0 <= number < math.inf:
        return None
    return number / _known(fps) if unit == FRAMES else round(number * _SECONDS[unit], 9)


def is_time(cell: str) -> bool:
    return seconds_of(cell, fps=1) is not None


def _known(fps: float) -> float:
    if not fps:
        raise RateNeededError
    return fps


def _clock_seconds(text: str, fps: float) -> float | None:
    if code := _TIMECODE.fullmatch(text):
        hours, minutes, seconds, frames = (int(code[group]) for group in (1, 2, 3, 5))
        minutes, nominal = 60 * hours + minutes, round(_known(fps))
        dropped = nominal // 15 * (minutes - minutes // 10) if code[4] == ";" else 0
        return ((60 * minutes + seconds) * nominal + frames - dropped) / fps
    parts = [to_number(part) for part in text.removesuffix("s").split(":", 3)]
    numbers = [part for part in parts if part is not None and 0 <= part < math.inf]
    if len(numbers) < len(parts) or len(parts) > 3 or text.startswith("-"):
        return None
    return sum(number * 60**power for power, number in enumerate(reversed(numbers)))
