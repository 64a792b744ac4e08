"""Long work as generators.

A job yields the share done and returns its result. Python callers run it to the end with a
progress callback; Blender steps it from a timer, because it allows no threads.
"""

from collections.abc import Callable, Generator
from typing import TypeVar

from .errors import Cancelled

T = TypeVar("T")
Job = Generator[float, None, T]
Progress = Callable[[float], bool | None]
"""Called with the share done, 0 to 1. Returning False cancels the job."""


def run(job: Job[T], progress: Progress | None = None) -> T:
    while True:
        try:
            share = next(job)
        except StopIteration as finished:
            return finished.value
        if progress is not None and progress(share) is False:
            job.close()
            raise Cancelled("Cancelled; nothing was changed.")


def part(job: Job[T], start: float, end: float) -> Job[T]:
    """`job` as the stretch from `start` to `end` of a larger one."""
    try:
        while True:
            try:
                share = next(job)
            except StopIteration as finished:
                return finished.value
            yield start + share * (end - start)
    finally:
        job.close()
