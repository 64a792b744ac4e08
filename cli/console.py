"""What goes to the terminal beside the results."""

import codecs
import io
import re
import sys
from contextlib import suppress
from typing import TextIO

from ..core.jobs import Progress

PREFIX = "motionloom: "
INTERRUPTED = 130  # The exit code after Ctrl+C.


def printable(text: str) -> str:
    """One line without control characters, whatever a file or bone is called."""
    # Bytes of a name that the locale could not decode are most likely UTF-8.
    with suppress(UnicodeEncodeError):
        text = text.encode(errors="surrogateescape").decode(errors="replace")
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def _print(line: str, stream: TextIO) -> None:
    """In UTF-8 if the stream has no more than ASCII; what another lacks is spelt as an escape."""
    encoding = codecs.lookup(stream.encoding or "utf-8").name
    if encoding == "ascii" and isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(encoding=(encoding := "utf-8"))
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(*lines: str) -> None:
    for line in lines:
        _print(printable(line), sys.stdout)


def print_diagnostic(kind: str, message: str) -> None:
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    _print(f"{clear}{PREFIX}{kind}: {printable(message)}", sys.stderr)


def progress(title: str) -> Progress | None:
    """A progress line on a terminal, and nothing elsewhere. Results overwrite it."""
    if not sys.stderr.isatty():
        return None

    def show(share: float) -> None:
        print(f"{title} {share:4.0%}", end="\r", file=sys.stderr, flush=True)

    return show
