"""Gaussian processes with a radial kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .medoids import squared_distances

WIDTHS = (0.5, 1.0, 2.0, 4.0)  # Times the usual distance between two inputs.
SIGNALS = np.array([0.0, 0.25, 1.0, 3.0, 10.0, 30.0])  # Variance of the signal over the noise's.


def radial(a: Array, b: Array) -> Array:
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
        strengths, basis = np.linalg.eigh(radial(scaled, scaled))
        seen = basis.T @ self.outputs
        gains = 1 / (np.maximum(strengths, 0)[:, None] * self.signals + 1)
        return basis, gains, seen * gains * self.signals, (seen**2 * gains).mean(axis=0)

    def predict(self, query: Array) -> tuple[Array, Array]:
        """The mean and the variance of each output at one input."""
        basis, gains, weights, noise = self._solved
        near = radial(query[None] / self.width, self.inputs / self.width)[0] @ basis
        return near @ weights, noise * (1 + self.signals - self.signals**2 * (near**2 @ gains))


def fit_regression(inputs: Array, outputs: Array) -> Regression:
    """The width and the signals with the best marginal likelihood."""
    usual = float(np.sqrt(2 * inputs.var(axis=0).sum())) + 1e-9
    found = []
    for width in usual * np.array(WIDTHS):
        strengths, basis = np.linalg.eigh(radial(inputs / width, inputs / width))
        spreads = np.outer(SIGNALS, np.maximum(strengths, 0)) + 1
        noise = (1 / spreads) @ (basis.T @ outputs) ** 2 / len(inputs) + 1e-12
        costs = len(inputs) * np.log(noise) + np.log(spreads).sum(axis=1, keepdims=True)
        found.append((costs.min(axis=0).sum(), float(width), SIGNALS[costs.argmin(axis=0)]))
    return Regression(inputs, outputs, *min(found, key=lambda entry: entry[0])[1:])
