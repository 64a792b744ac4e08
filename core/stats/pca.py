"""Principal components."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Eigenspace(NamedTuple):
    mean: Array
    axes: Array
    """(features, components), the most important first."""
    variances: Array

    def project(self, samples: Array) -> Array:
        return (samples - self.mean) @ self.axes


def fit_eigenspace(samples: Array, energy: float) -> Eigenspace:
    """The fewest components that keep the share `energy` of the variance of (n, features)."""
    mean = samples.mean(axis=0)
    centred = samples - mean
    if len(samples) < samples.shape[1] / 2:
        _, singular, rows = np.linalg.svd(centred, full_matrices=False)
        variances, axes = singular**2 / len(samples), rows.T
    else:
        variances, axes = np.linalg.eigh(centred.T @ centred / len(samples))
        variances, axes = variances[::-1], axes[:, ::-1]
    variances = np.maximum(variances, 1e-18)
    count = int(np.searchsorted(np.cumsum(variances), energy * variances.sum())) + 1
    return Eigenspace(mean, axes[:, :count], variances[:count])
