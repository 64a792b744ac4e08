"""Array types and the few helpers that every package needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> Array:
    """A read-only array that the caller can no longer change."""
    array = np.asarray(values, dtype=dtype)
    if array.flags.writeable:
        array = array.copy(order="K")
        array.flags.writeable = False
    return array


def sealed(array: Array) -> Array:
    """An array that was just made and is done with, so that `frozen` need not copy it."""
    array.flags.writeable = False
    return array


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Vectors of length one; a zero vector stays zero."""
    return vectors / np.maximum(length(vectors), 1e-12)[..., None]


def smoothstep(values: Any, low: Any = 0.0, high: Any = 1.0) -> Array:
    """0 at `low`, 1 at `high`, level at both. `high` may lie below `low`."""
    share = np.clip((values - low) / (high - low), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def runs(mask: Array) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def ranges(starts: Array, counts: Array) -> Array:
    """`arange(start, start + count)` for each pair, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def held_over_zeros(rows: Array) -> Array:
    """Where keyed weights all pass through zero, the mix before holds. Some row is not zero."""
    weighted = np.flatnonzero(rows.any(axis=1))
    before = np.searchsorted(weighted, np.arange(len(rows)), "right") - 1
    return rows[weighted[np.maximum(before, 0)]]
