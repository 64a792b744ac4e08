"""The fewest Gaussians that add up to a curve (Etemad, 7.3)."""

import numpy as np

from ..arrays import Array
from .features import gaussian

PLACES, WIDTHS = 48, 8  # The grid on which each new Gaussian is sought.
ROUNDS = 12
CANCELLING = 1e-3  # A cost on amounts, so that no two large Gaussians cancel each other.


def fit_gaussians(
    places: Array,
    values: Array,
    tolerance: float,
    most: int,
    periodic: bool = False,
    narrowest: float = 0.0,
) -> tuple[float, Array]:
    """An offset and (n, 3) amounts, places and widths that miss `values` by `tolerance` or less.

    The miss is a root mean square. Only a `periodic` curve, whose period is 1, gets an offset.
    """
    span = 1.0 if periodic else float(np.ptp(places))
    scale = float(np.abs(values).max())
    if span <= 0 or scale <= 0:
        return 0.0, np.zeros((0, 3))
    low = 0.0 if periodic else float(places.min())
    x, y = (places - low) / span, values / scale
    limits = (max(narrowest / span, 1 / len(x)), 0.25 if periodic else 0.5)
    limits = (min(limits), max(limits))
    grid = np.array(np.meshgrid(np.linspace(0, 1, PLACES), np.geomspace(*limits, WIDTHS)))
    grid = grid.reshape(2, -1).T
    atoms = _bells(x, grid, periodic)[0]
    if periodic:
        atoms -= atoms.mean(axis=0)
    atoms /= np.linalg.norm(atoms, axis=0) + 1e-12

    found, offset = np.zeros((0, 3)), float(y.mean()) * periodic
    missed = y - offset
    while len(found) < most and np.sqrt(np.mean(missed**2)) * scale > tolerance:
        best = grid[np.abs(missed @ atoms).argmax()]
        offset, found, missed = _polished(x, y, np.vstack([found[:, 1:], best]), limits, periodic)
    found = found * [scale, span, span] + [0, low, 0]
    found[:, 1] = found[:, 1] % 1 if periodic else found[:, 1]
    return offset * scale, found[np.argsort(-np.abs(found[:, 0]) * np.sqrt(found[:, 2]))]


def _bells(x: Array, shapes: Array, periodic: bool) -> tuple[Array, Array]:
    """(samples, n): the Gaussians of (n, 2) places and widths, and the distances from them."""
    distances, widths = x[:, None] - shapes[:, 0], shapes[:, 1]
    if not periodic:
        return np.exp(-0.5 * (distances / widths) ** 2), distances
    distances -= distances.round()
    images = np.add.outer([-1, 0, 1], distances)
    peak = 1 + 2 * gaussian(1 / widths, 1.0, False)
    return gaussian(images / widths, 1.0, False).sum(axis=0) / peak, distances


def _polished(
    x: Array, y: Array, shapes: Array, limits: tuple[float, float], periodic: bool
) -> tuple[float, Array, Array]:
    """Levenberg-Marquardt on places and widths, with the amounts solved for at each step."""
    count = len(shapes)
    cost = np.sqrt(CANCELLING * len(x) / 10) * np.eye(count, count + periodic)

    def solved(tried: Array) -> tuple[Array, Array]:
        basis = np.vstack(
            [np.c_[_bells(x, tried, periodic)[0], np.ones((len(x), int(periodic)))], cost]
        )
        wanted = np.r_[y, np.zeros(count)]
        amounts = np.linalg.solve(basis.T @ basis, basis.T @ wanted)
        return amounts, wanted - basis @ amounts

    (amounts, missed), damping = solved(shapes), 1e-2
    for _ in range(ROUNDS):
        bells, distances = _bells(x, shapes, periodic)
        along = bells * amounts[:count] * distances / shapes[:, 1] ** 2
        slopes = np.c_[
            along, along * distances / shapes[:, 1], bells, np.ones((len(x), int(periodic)))
        ]
        normal = slopes.T @ slopes
        normal += np.diag(damping * normal.diagonal() + 1e-12)
        tried = (
            shapes
            + np.linalg.solve(normal, slopes.T @ missed[: len(x)])[: 2 * count].reshape(2, -1).T
        )
        tried[:, 1] = np.clip(tried[:, 1], *limits)
        tried[:, 0] = tried[:, 0] if periodic else np.clip(tried[:, 0], 0, 1)
        new_amounts, new_missed = solved(tried)
        gain = 1 - (new_missed @ new_missed) / (missed @ missed + 1e-30)
        damping *= 0.3 if gain > 0 else 5
        if gain > 0:
            shapes, amounts, missed = tried, new_amounts, new_missed
        if 0 < gain < 0.01:
            break
    return float(amounts[count:].sum()), np.c_[amounts[:count], shapes], missed[: len(x)]
