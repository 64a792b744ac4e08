"""What the user is told when input is bad."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class MotionLoomError(Exception):
    """Bad input. The message is one line that names the cause and the remedy."""


class Cancelled(MotionLoomError):
    """A progress callback asked to stop."""


class MotionLoomWarning(UserWarning):
    """The job went on, but the result is not quite what was asked for."""


def warn(message: str) -> None:
    warnings.warn(message, MotionLoomWarning, stacklevel=3)


@contextmanager
def reporting_warnings(report: Callable[[str], object]) -> Iterator[None]:
    """Send our warnings to `report`, every time that they occur; others go their usual way."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if issubclass(category, MotionLoomWarning):
                report(str(message))
            else:
                usual(message, category, *place)

        warnings.simplefilter("always", MotionLoomWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def suggest(word: str, valid: Iterable[str]) -> str:
    """The remedy for a word that is not one of `valid`."""
    choices = list(valid)
    listing = f"Use one of: {', '.join(choices)}."
    close = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean '{close[0]}'? {listing}" if close else listing


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
