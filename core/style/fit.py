"""The fewest Gaussians that add up to a curve (Etemad, 7.3)."""

import numpy as np

from ..arrays import Array
from .features import gaussian

GRID_PLACES, GRID_WIDTHS = 48, 8  # The grid on which each new Gaussian is sought.
MAX_ITERATIONS = 12
RIDGE = 1e-3  # A cost on amounts, so that no two large Gaussians cancel each other.
RIDGE_SAMPLES = 10  # The cost counts once for so many samples.
WIDEST_PERIODIC, WIDEST = 0.25, 0.5  # Shares of the span.
FIRST_DAMPING, DAMPING_DOWN, DAMPING_UP = 1e-2, 0.3, 5  # Its factors after a gain and a loss.
LEAST_GAIN = 0.01  # Share of the squared residual. An iteration that removes less is the last.


def fit_gaussians(
    places: Array,
    values: Array,
    tolerance: float,
    max_count: int,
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
    limits = (max(narrowest / span, 1 / len(x)), WIDEST_PERIODIC if periodic else WIDEST)
    limits = (min(limits), max(limits))
    grid = np.array(np.meshgrid(np.linspace(0, 1, GRID_PLACES), np.geomspace(*limits, GRID_WIDTHS)))
    grid = grid.reshape(2, -1).T
    atoms = _basis(x, grid, periodic)[0]
    if periodic:
        atoms -= atoms.mean(axis=0)
    atoms /= np.linalg.norm(atoms, axis=0) + 1e-12

    gaussians, offset = np.zeros((0, 3)), float(y.mean()) * periodic
    residual = y - offset
    while len(gaussians) < max_count and np.sqrt(np.mean(residual**2)) * scale > tolerance:
        best = grid[np.abs(residual @ atoms).argmax()]
        shapes = np.vstack([gaussians[:, 1:], best])
        offset, gaussians, residual = _refined(x, y, shapes, limits, periodic)
    gaussians = gaussians * [scale, span, span] + [0, low, 0]
    gaussians[:, 1] = gaussians[:, 1] % 1 if periodic else gaussians[:, 1]
    sizes = np.abs(gaussians[:, 0]) * np.sqrt(gaussians[:, 2])
    return offset * scale, gaussians[np.argsort(-sizes)]


def _basis(x: Array, shapes: Array, periodic: bool) -> tuple[Array, Array]:
    """(samples, n): the Gaussians of (n, 2) places and widths, and the distances from them."""
    distances, widths = x[:, None] - shapes[:, 0], shapes[:, 1]
    if not periodic:
        return np.exp(-0.5 * (distances / widths) ** 2), distances
    distances -= distances.round()
    images = np.add.outer([-1, 0, 1], distances)
    peak = 1 + 2 * gaussian(1 / widths, 1.0, False)
    return gaussian(images / widths, 1.0, False).sum(axis=0) / peak, distances


def _refined(
    x: Array, y: Array, shapes: Array, limits: tuple[float, float], periodic: bool
) -> tuple[float, Array, Array]:
    """Levenberg-Marquardt on places and widths, with the amounts solved for at each step."""
    count = len(shapes)
    ridge = np.sqrt(RIDGE * len(x) / RIDGE_SAMPLES) * np.eye(count, count + periodic)

    def solved(trial: Array) -> tuple[Array, Array]:
        design = np.vstack(
            [np.c_[_basis(x, trial, periodic)[0], np.ones((len(x), int(periodic)))], ridge]
        )
        targets = np.r_[y, np.zeros(count)]
        amounts = np.linalg.solve(design.T @ design, design.T @ targets)
        return amounts, targets - design @ amounts

    (amounts, residual), damping = solved(shapes), FIRST_DAMPING
    for _ in range(MAX_ITERATIONS):
        basis, distances = _basis(x, shapes, periodic)
        by_place = basis * amounts[:count] * distances / shapes[:, 1] ** 2
        by_width = by_place * distances / shapes[:, 1]
        jacobian = np.c_[by_place, by_width, basis, np.ones((len(x), int(periodic)))]
        normal = jacobian.T @ jacobian
        normal += np.diag(damping * normal.diagonal() + 1e-12)
        step = np.linalg.solve(normal, jacobian.T @ residual[: len(x)])
        trial = shapes + step[: 2 * count].reshape(2, -1).T
        trial[:, 1] = np.clip(trial[:, 1], *limits)
        trial[:, 0] = trial[:, 0] if periodic else np.clip(trial[:, 0], 0, 1)
        new_amounts, new_residual = solved(trial)
        gain = 1 - (new_residual @ new_residual) / (residual @ residual + 1e-30)
        damping *= DAMPING_DOWN if gain > 0 else DAMPING_UP
        if gain > 0:
            shapes, amounts, residual = trial, new_amounts, new_residual
        if 0 < gain < LEAST_GAIN:
            break
    return float(amounts[count:].sum()), np.c_[amounts[:count], shapes], residual[: len(x)]
