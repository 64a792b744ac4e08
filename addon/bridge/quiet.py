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
    duplicates = {descriptor: os.dup(descriptor) for descriptor in streams}
    try:
        with Path(os.devnull).open("w") as sink:
            for descriptor in streams:
                os.dup2(sink.fileno(), descriptor)
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        for descriptor, stream in streams.items():
            stream.flush()
            os.dup2(duplicates[descriptor], descriptor)
            os.close(duplicates[descriptor])


def cause_of(error: Exception) -> str:
    lines = [
        line for line in str(error).splitlines() if line.strip() and not line.startswith("Location")
    ]
    return lines[-1].removeprefix("Error: ").strip() if lines else "no reason given"
