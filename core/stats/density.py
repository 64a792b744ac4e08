"""Kernel density in an eigenspace (Okwechime 2011, 3.3.1 and 3.3.2)."""

import numpy as np

from ..arrays import Array

KERNEL_WIDTH = 0.25  # Times each component's standard deviation.
NEIGHBOURS = 16


def log_density(samples: Array, variances: Array, queries: Array) -> Array:
    """Log density at `queries`, up to a constant, from the nearest kernels only."""
    from scipy.spatial import KDTree

    width = KERNEL_WIDTH * np.sqrt(variances)
    nearest = list(range(1, min(NEIGHBOURS, len(samples)) + 1))
    distances = KDTree(samples / width).query(queries / width, k=nearest)[0]
    return np.logaddexp.reduce(-0.5 * distances**2, axis=1)
