"""The social signals, and the ways in which people spell them."""

import re
import unicodedata
from functools import lru_cache

GAZES = ("gaze_at", "gaze_other", "gaze_away")
SIGNALS = ("talk", "voiced", "laugh", "nod", "shake", "gesture", *GAZES)
_FORMS = {
    "talk": "talk(?:s|ing)?",
    "voiced": "voiced",
    "laugh": "laugh(?:s|ing|ter)?",
    "nod": "(?:head[ _-]?)?nod(?:s|ding)?",
    "shake": "(?:head[ _-]?)?shak(?:es?|ing)",
    "gesture": "gestur(?:es?|ing)",
} | {gaze: gaze.replace("_", "[ _-]?") for gaze in GAZES}
SIGNAL_PATTERN = re.compile(
    rf"(?<![^\W\d_])(?:{'|'.join(f'(?P<{name}>{form})' for name, form in _FORMS.items())})"
    r"(?![^\W\d_])",
    re.IGNORECASE,
)


@lru_cache(maxsize=256)
def signal_in(cell: str) -> str:
    """The signal that `cell` is, in any of its spellings, or none."""
    match = SIGNAL_PATTERN.fullmatch(
        " ".join(unicodedata.normalize("NFKC", cell).split()).rstrip(".")
    )
    return (match.lastgroup or "") if match else ""
