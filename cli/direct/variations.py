"""Making a command's variations: one after another, or many on all cores."""

import os
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import reporting_warnings, warn
from ...core.jobs import run
from ...core.motion.clip import Clip
from ...core.performance.directing import directing, repertoire_of
from ...core.performance.model_kinds import MODEL_KINDS
from ...core.performance.request import Request
from ..console import progress
from ..shutdown import end_with

WORTH_A_WORKER = 8  # Variations that make up for starting one more process.
MOST_WORKERS = 8  # More would wait for the files to be written.


def made(method: str, model: Any, path: Path, requests: Sequence[Request]) -> Iterator[Clip]:
    """In order, and the same however they are made. `model` was loaded from `path`."""
    workers = min(len(requests) // WORTH_A_WORKER, MOST_WORKERS)
    # A worker could not import the extension from inside Blender.
    if workers > 1 and "bpy" not in sys.modules:
        from joblib import Parallel, cpu_count, delayed

        if (workers := min(workers, cpu_count())) > 1:
            stamp = path.resolve(), path.stat().st_mtime_ns
            parallel = Parallel(
                workers,
                return_as="generator",
                batch_size=1,
                max_nbytes=None,
                initializer=end_with,
                initargs=(os.getpid(),),
            )
            for clip, messages in parallel(delayed(_make)(method, *stamp, one) for one in requests):
                for message in messages:
                    warn(message)
                yield clip
            return
    repertoire = repertoire_of(method, model)
    for request in requests:
        yield run(directing(method, model, request, repertoire), progress("Generating"))


def _make(method: str, path: Path, changed: int, request: Request) -> tuple[Clip, list[str]]:
    model, repertoire = _loaded(method, path, changed)
    messages: list[str] = []
    with reporting_warnings(messages.append):
        return run(directing(method, model, request, repertoire)), messages


@cache
def _loaded(method: str, path: Path, changed: int) -> tuple[Any, Any]:
    model = MODEL_KINDS[method].load(path)
    return model, repertoire_of(method, model)
