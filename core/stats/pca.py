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
    variances, axes = np.linalg.eigh(centred.T @ centred / len(samples))
    variances, axes = np.maximum(variances[::-1], 1e-18), axes[:, ::-1]
    count = int(np.searchsorted(np.cumsum(variances), energy * variances.sum())) + 1
    return Eigenspace(mean, axes[:, :count], variances[:count])
