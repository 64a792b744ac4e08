"""What goes to the terminal beside the results."""

import re
import sys

from ..core.jobs import Progress

PREFIX = "motionloom: "
INTERRUPTED = 130  # The exit code after Ctrl+C.


def printable(text: str) -> str:
    """One line without control characters, whatever a file or bone is called."""
    plain = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    encoding = sys.stdout.encoding or "utf-8"
    return plain.encode(encoding, "replace").decode(encoding)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def print_diagnostic(kind: str, message: str) -> None:
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{clear}{PREFIX}{kind}: {printable(message)}", file=sys.stderr)


def progress(title: str) -> Progress | None:
    """A progress line on a terminal, and nothing elsewhere. Results overwrite it."""
    if not sys.stderr.isatty():
        return None

    def show(share: float) -> None:
        print(f"{title} {share:4.0%}", end="\r", file=sys.stderr, flush=True)

    return show
