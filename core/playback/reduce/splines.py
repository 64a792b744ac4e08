"""Cubic Hermite curves on shared keys, fitted by least squares.

They are Bézier curves whose handles are aligned and reach a third of the way to the next key.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

# Weights, against 1 for a frame's error.
_KEY_POSE = 0.5  # Added on a key, so that it stays close to the pose of its frame.
_OWN_SLOPE = 0.02  # Towards the motion's own slope, or close keys would swing between the frames.
_FIXED = 1e9


class Splines(NamedTuple):
    keys: Array
    """Indices of frames, the first and the last among them."""
    values: Array
    """(keys, channels)"""
    slopes: Array
    """(keys, channels): change in one frame."""


class Samples(NamedTuple):
    """What is to be fitted."""

    times: Array
    """(frames,): in frames."""
    values: Array
    """(frames, channels)"""
    slopes: Array
    exact_values: Array
    """(frames,): where a key has just the frame's values,"""
    exact_slopes: Array
    """and where just its slopes."""


def fit_splines(samples: Samples, keys: Array, weights: Array) -> tuple[Splines, Array]:
    """The closest curves with these keys, and their values in each frame."""
    from scipy.linalg import solveh_banded
    from scipy.sparse import csr_matrix

    count, unknowns = len(samples.times), 2 * len(keys)
    spans, basis = _basis(samples.times, keys)
    columns = 2 * spans[:, None] + np.arange(4)
    layout = columns.ravel(), 4 * np.arange(count + 1)
    weighted = basis * weights[:, None]
    bands = np.zeros((4, unknowns))
    for band in range(4):
        products = weighted[:, : 4 - band] * basis[:, band:]
        bands[band] = np.bincount(columns[:, : 4 - band].ravel(), products.ravel(), unknowns)
    exact = np.c_[samples.exact_values[keys], samples.exact_slopes[keys]]
    pulls = np.where(exact, _FIXED, [_KEY_POSE, _OWN_SLOPE]).reshape(-1, 1)
    own = np.stack([samples.values[keys], samples.slopes[keys]], axis=1).reshape(unknowns, -1)
    bands[0] += pulls[:, 0]
    sums = csr_matrix((weighted.ravel(), *layout), (count, unknowns)).T @ samples.values
    solved = solveh_banded(bands, sums + pulls * own, lower=True, check_finite=False)
    solved[exact.ravel()] = own[exact.ravel()]
    played = csr_matrix((basis.ravel(), *layout), (count, unknowns)) @ solved
    return Splines(keys, solved[::2], solved[1::2]), played


def _basis(times: Array, keys: Array) -> tuple[Array, Array]:
    """Each frame's span, and the shares of the value and slope at its start and at its end."""
    spans = np.minimum(np.searchsorted(keys, np.arange(len(times)), "right"), len(keys) - 1) - 1
    widths = np.diff(times[keys])[spans]
    along = (times - times[keys[spans]]) / widths
    left = 1 - along
    arrived = along * along * (3 - 2 * along)
    swing = widths * along * left
    return spans, np.stack([1 - arrived, swing * left, arrived, -swing * along], axis=1)
