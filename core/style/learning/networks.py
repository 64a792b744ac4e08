"""Networks of Gaussian radial basis functions (Etemad, 8.4), many at a time."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

NEURONS = 8  # The thesis finds five to ten enough, and more to overfit.
RIDGE = 0.3


class Ensemble(NamedTuple):
    """Far from all that it was trained on, each network answers with its mean target."""

    centres: Array
    """(networks, neurons, inputs)"""
    widths: Array
    """(networks,)"""
    weights: Array
    """(networks, neurons, outputs)"""
    means: Array
    """(networks, outputs)"""

    def __call__(self, inputs: Array) -> Array:
        """(networks, samples, outputs) from (networks, samples, inputs)."""
        return self.means[:, None] + _firing(inputs, self.centres, self.widths) @ self.weights


def _squares(inputs: Array, centres: Array) -> Array:
    products = inputs @ centres.swapaxes(1, 2)
    return (inputs**2).sum(axis=2)[..., None] + (centres**2).sum(axis=2)[:, None] - 2 * products


def _firing(inputs: Array, centres: Array, widths: Array) -> Array:
    return np.exp(-np.maximum(_squares(inputs, centres), 0) / (2 * widths[:, None, None] ** 2))


def train_ensemble(inputs: Array, targets: Array) -> Ensemble:
    """From (networks, samples, n) arrays. Each new neuron sits on the sample missed most."""
    count, rows = len(inputs), np.arange(len(inputs))
    widths = 2 * np.sqrt(inputs.var(axis=1).sum(axis=1)) + 1e-6
    means = targets.mean(axis=1)
    wanted = missed = targets - means[:, None]
    centres = np.zeros((count, NEURONS, inputs.shape[2]))
    weights = np.zeros((count, NEURONS, targets.shape[2]))
    unused = np.ones(inputs.shape[:2])
    for neurons in range(1, min(NEURONS, inputs.shape[1]) + 1):
        worst = (((missed**2).sum(axis=2) + 1e-30) * unused).argmax(axis=1)
        centres[:, neurons - 1], unused[rows, worst] = inputs[rows, worst], 0
        firing = _firing(inputs, centres[:, :neurons], widths)
        normal = firing.swapaxes(1, 2) @ firing + RIDGE * np.eye(neurons)
        weights[:, :neurons] = np.linalg.solve(normal, firing.swapaxes(1, 2) @ wanted)
        missed = wanted - firing @ weights[:, :neurons]
    return Ensemble(centres, widths, weights, means)
