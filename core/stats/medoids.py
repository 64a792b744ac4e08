"""k-medoid clustering: centres that are themselves samples."""

import numpy as np

from ..arrays import Array

MAX_ITERATIONS = 10


def distances(a: Array, b: Array) -> Array:
    """(len(a), len(b)) Euclidean distances."""
    squares = squared_distances(a, b)
    return np.sqrt(squares, out=squares)


def squared_distances(a: Array, b: Array) -> Array:
    squares: Array = a @ b.T
    squares *= -2
    squares += (a * a).sum(axis=1)[:, None]
    squares += (b * b).sum(axis=1)
    return np.maximum(squares, 0, out=squares)


def k_medoids(samples: Array, radius: float, most: int) -> Array:
    """Indices of as many medoids as it takes to bring every sample within `radius` of one.

    Seeding with the farthest sample each time reaches sparse regions too, and needs no seed.
    """
    costs = distances(samples, samples)
    medoids = [int(costs.sum(axis=1).argmin())]
    nearest = costs[medoids[0]].copy()
    while nearest.max() > radius and len(medoids) < most:
        medoids.append(int(nearest.argmax()))
        np.minimum(nearest, costs[medoids[-1]], out=nearest)
    for _ in range(MAX_ITERATIONS):
        labels = costs[medoids].argmin(axis=0)
        clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        centres = [int(rows[costs[np.ix_(rows, rows)].sum(axis=1).argmin()]) for rows in clusters]
        if centres == medoids:
            break
        medoids = centres
    return np.array(medoids)
