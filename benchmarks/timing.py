"""The time and the memory that some work takes."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np


def seconds(
    work: Callable[[], object], before: Callable[[], object] = lambda: None, runs: int = 5
) -> float:
    """The median of the runs."""
    times = []
    for _ in range(runs):
        before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20
