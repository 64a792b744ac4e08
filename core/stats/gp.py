"""Gaussian processes with a radial kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .medoids import squared_distances

WIDTHS = (0.5, 1.0, 2.0, 4.0)  # Times the usual distance between two inputs.
SIGNAL_TO_NOISE = np.array([0.0, 0.25, 1.0, 3.0, 10.0, 30.0])  # Ratios of variances.


def rbf_kernel(a: Array, b: Array) -> Array:
    """(len(a), len(b)): the kernel of inputs that are already divided by its width."""
    squares = squared_distances(a, b)
    squares *= -0.5
    return np.exp(squares, out=squares)


@dataclass(frozen=True, eq=False)
class Regression:
    """Outputs that share a kernel, each with its own share of signal."""

    inputs: Array
    outputs: Array
    width: float
    signals: Array

    @cached_property
    def _solved(self) -> tuple[Array, Array, Array, Array]:
        scaled = self.inputs / self.width
        eigenvalues, basis = np.linalg.eigh(rbf_kernel(scaled, scaled))
        projected = basis.T @ self.outputs
        gains = 1 / (np.maximum(eigenvalues, 0)[:, None] * self.signals + 1)
        return basis, gains, projected * gains * self.signals, (projected**2 * gains).mean(axis=0)

    def predict(self, query: Array) -> tuple[Array, Array]:
        """The mean and the variance of each output at one input."""
        basis, gains, weights, noise = self._solved
        covariances = rbf_kernel(query[None] / self.width, self.inputs / self.width)[0] @ basis
        explained = self.signals**2 * (covariances**2 @ gains)
        return covariances @ weights, noise * (1 + self.signals - explained)


def fit_regression(inputs: Array, outputs: Array) -> Regression:
    """The width and the signals with the best marginal likelihood."""
    typical_distance = float(np.sqrt(2 * inputs.var(axis=0).sum())) + 1e-9
    fits = []
    for width in typical_distance * np.array(WIDTHS):
        eigenvalues, basis = np.linalg.eigh(rbf_kernel(inputs / width, inputs / width))
        variances = np.outer(SIGNAL_TO_NOISE, np.maximum(eigenvalues, 0)) + 1
        noise = (1 / variances) @ (basis.T @ outputs) ** 2 / len(inputs) + 1e-12
        costs = len(inputs) * np.log(noise) + np.log(variances).sum(axis=1, keepdims=True)
        fits.append((costs.min(axis=0).sum(), float(width), SIGNAL_TO_NOISE[costs.argmin(axis=0)]))
    return Regression(inputs, outputs, *min(fits, key=lambda fit: fit[0])[1:])
