"""Cubic Hermite curves on shared keys, fitted by least squares.

They are Bézier curves whose handles are aligned and reach a third of the way to the next key.
"""

from typing import Any, NamedTuple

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
    loose: Array
    """(keys, 2): whether the values, and the slopes, were free to be fitted."""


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


def fit_splines(samples: Samples, keys: Array) -> tuple[Splines, Array]:
    """The closest curves with these keys, and their values in each frame."""
    from scipy.linalg import solveh_banded

    unknowns = 2 * len(keys)
    spans, basis = _basis(samples.times, keys)
    columns = 2 * spans[:, None] + np.arange(4)
    bands = np.zeros((4, unknowns))
    for band in range(4):
        products = basis[:, : 4 - band] * basis[:, band:]
        bands[band] = np.bincount(columns[:, : 4 - band].ravel(), products.ravel(), unknowns)
    exact = np.c_[samples.exact_values[keys], samples.exact_slopes[keys]]
    pulls = np.where(exact, _FIXED, [_KEY_POSE, _OWN_SLOPE]).reshape(-1, 1)
    own = np.stack([samples.values[keys], samples.slopes[keys]], axis=1).reshape(unknowns, -1)
    bands[0] += pulls[:, 0]
    matrix = _sparse(spans, basis, len(keys))
    sums = matrix.T @ samples.values
    solved = solveh_banded(bands, sums + pulls * own, lower=True, check_finite=False)
    solved[exact.ravel()] = own[exact.ravel()]
    played = matrix @ solved
    return Splines(keys, solved[::2], solved[1::2], ~exact), played


def values_and_slopes(times: Array, splines: Splines) -> tuple[Array, Array]:
    """Each (frames, channels)."""
    from scipy.interpolate import CubicHermiteSpline

    curves = CubicHermiteSpline(times[splines.keys], splines.values, splines.slopes)
    values, slopes = curves(times), curves(times, 1)
    values[splines.keys], slopes[splines.keys] = splines.values, splines.slopes  # Without rounding.
    return values, slopes


def basis_matrix(times: Array, keys: Array) -> Any:
    """Sparse, from the value and the slope of each key in turn to each frame's value."""
    return _sparse(*_basis(times, keys), len(keys))


def _sparse(spans: Array, shares: Array, keys: int) -> Any:
    from scipy.sparse import csr_matrix

    columns, starts = 2 * spans[:, None] + np.arange(4), 4 * np.arange(len(spans) + 1)
    return csr_matrix((shares.ravel(), columns.ravel(), starts), (len(spans), 2 * keys))


def _basis(times: Array, keys: Array) -> tuple[Array, Array]:
    """Each frame's span, and the shares of the value and slope at its start and at its end."""
    spans = np.minimum(np.searchsorted(keys, np.arange(len(times)), "right"), len(keys) - 1) - 1
    widths = np.diff(times[keys])[spans]
    along = (times - times[keys[spans]]) / widths
    left = 1 - along
    arrived = along * along * (3 - 2 * along)
    swing = widths * along * left
    return spans, np.stack([1 - arrived, swing * left, arrived, -swing * along], axis=1)
