"""Who speaks when, as speech tools write it: RTTM, and Praat's TextGrid."""

import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import MotionLoomError
from .elan import Annotation
from .numbers import to_number

_RTTM_FIELDS = 8  # Up to the speaker's name.
_OTHER_RTTM_TYPES = {
    *("SPKR-INFO", "SEGMENT", "NOSCORE", "NO_RT_METADATA", "LEXEME", "NON-LEX", "NON-SPEECH"),
    *("FILLER", "EDIT", "IP", "SU", "CB", "A/P"),
}
# Praat's long and short forms hold the same texts and numbers. The long one adds names to them.
_TOKEN = re.compile(
    r'"(?P<text>[^"]*(?:""[^"]*)*)"|\[\s*\d*\s*\]|![^\n]*|(?P<number>(?<![^\s=])[-+.\d]\S*)'
)


def is_rttm(text: str) -> bool:
    return bool(re.search(r"(?m)^SPEAKER\s+\S+\s+\d+\s+[\d.]+\s+[\d.]+\s+<NA>", text[:4000]))


def is_textgrid(text: str) -> bool:
    return "ooTextFile" in text[:200]


def parse_rttm(text: str, path: Path) -> list[Annotation]:
    """Each SPEAKER line as `talk`."""
    turns, recordings = [], {}
    for line, content in enumerate(text.splitlines(), 1):
        fields = content.split()
        if not fields or fields[0][0] in ";#" or fields[0].upper() in _OTHER_RTTM_TYPES:
            continue
        times = [to_number(field, "," if "," in field else ".") for field in fields[3:5]]
        if fields[0].upper() != "SPEAKER" or len(fields) < _RTTM_FIELDS:
            mistake = "it is no turn. Give 'SPEAKER file 1 START LENGTH <NA> <NA> NAME'"
        elif times[0] is None or times[1] is None or min(times[0], times[1]) < 0:
            mistake = f"'{' '.join(fields[3:5])[:40]}' is no start and length. Give seconds"
        else:
            # Against the format, people do put spaces into names.
            name = " ".join(fields[_RTTM_FIELDS - 1 : max(len(fields) - 2, _RTTM_FIELDS)])
            end = round(times[0] + times[1], 9)
            name = name.replace("<NA>", "").strip()
            turns.append(Annotation(f"line {line}", "", name, "talk", times[0], end))
            recordings[fields[1]] = line
            continue
        raise MotionLoomError(f"{path}: line {line}: {mistake}.")
    if len(recordings) > 1:
        first, second, *_ = recordings
        raise MotionLoomError(
            f"{path}: it holds the turns of several recordings, such as '{first[:30]}' and "
            f"'{second[:30]}'. Keep the lines of one."
        )
    return turns


def parse_textgrid(text: str, path: Path) -> list[Annotation]:
    """The intervals that hold a text, and the points, which end where they start."""
    tokens = (match for match in _TOKEN.finditer(text) if match.lastgroup)
    try:
        annotations = list(_intervals(tokens))
        if extra := next(tokens, None):
            raise ValueError(extra)
    except ValueError as error:
        found = error.args[0]
        line = text.count("\n", 0, found.start() if found else len(text.rstrip())) + 1
        raise MotionLoomError(
            f"{path}: line {line}: this is no whole TextGrid. Save it from Praat as a text file."
        ) from None
    return annotations


def _intervals(tokens: Iterator[re.Match[str]]) -> Iterator[Annotation]:
    """A `ValueError` holds the token that is wrong, or None at the end of the file."""

    def word(*allowed: str) -> str:
        token = next(tokens, None)
        if not token or token["text"] is None or (allowed and token["text"] not in allowed):
            raise ValueError(token)
        return token["text"].replace('""', '"').strip()

    def number() -> float:
        token = next(tokens, None)
        digits = (token and token["number"]) or ""
        if (value := to_number(digits, "," if "," in digits else ".")) is None:
            raise ValueError(token)
        return value

    word("ooTextFile", "ooTextFile short"), word("TextGrid"), number(), number()
    for _ in range(int(number())):
        has_ends, tier = word("IntervalTier", "TextTier") == "IntervalTier", word()
        number(), number()
        for index in range(1, int(number()) + 1):
            start = number()
            end = number() if has_ends else start
            if value := word():
                location = f"interval {index} of '{tier[:30]}'"
                yield Annotation(location, tier, "", value, max(start, 0), max(end, 0))
