"""Keeping Blender's own messages out of ours."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path


@contextmanager
def quiet() -> Iterator[None]:
    """Blender's importers and exporters chatter where our results and errors go."""
    streams = {1: sys.stdout, 2: sys.stderr}
    for stream in streams.values():
        stream.flush()
    kept = {number: os.dup(number) for number in streams}
    try:
        with Path(os.devnull).open("w") as sink:
            for number in streams:
                os.dup2(sink.fileno(), number)
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        for number, stream in streams.items():
            stream.flush()
            os.dup2(kept[number], number)
            os.close(kept[number])


def cause_of(error: Exception) -> str:
    lines = [
        line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")
    ]
    return lines[-1].removeprefix("Error: ").strip() if lines else "no reason given"
