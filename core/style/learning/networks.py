"""Networks of Gaussian radial basis functions (Etemad, 8.4), many at a time."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

NEURONS = 8  # The thesis finds five to ten enough, and more to overfit.


class Tuning(NamedTuple):
    neurons: int = NEURONS
    """With none, a network answers with its mean target."""
    spread: float = 2.0
    """A neuron's width, in deviations of the inputs."""
    ridge: float = 0.3
    """The cost of squared weights, against that of squared residuals."""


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
        return self.means[:, None] + _activations(inputs, self.centres, self.widths) @ self.weights


def _squared_distances(inputs: Array, centres: Array) -> Array:
    products = inputs @ centres.swapaxes(1, 2)
    return (inputs**2).sum(axis=2)[..., None] + (centres**2).sum(axis=2)[:, None] - 2 * products


def _activations(inputs: Array, centres: Array, widths: Array) -> Array:
    squares = np.maximum(_squared_distances(inputs, centres), 0)
    return np.exp(-squares / (2 * widths[:, None, None] ** 2))


def train_ensemble(inputs: Array, targets: Array, tuning: Tuning) -> Ensemble:
    """From (networks, samples, n) arrays. Each new neuron sits on the sample missed most."""
    count, rows = len(inputs), np.arange(len(inputs))
    widths = tuning.spread * np.sqrt(inputs.var(axis=1).sum(axis=1)) + 1e-6
    means = targets.mean(axis=1)
    centred = residual = targets - means[:, None]
    centres = np.zeros((count, NEURONS, inputs.shape[2]))
    weights = np.zeros((count, NEURONS, targets.shape[2]))
    unused = np.ones(inputs.shape[:2])
    for neurons in range(1, min(tuning.neurons, inputs.shape[1]) + 1):
        worst = (((residual**2).sum(axis=2) + 1e-30) * unused).argmax(axis=1)
        centres[:, neurons - 1], unused[rows, worst] = inputs[rows, worst], 0
        activations = _activations(inputs, centres[:, :neurons], widths)
        normal = activations.swapaxes(1, 2) @ activations + tuning.ridge * np.eye(neurons)
        weights[:, :neurons] = np.linalg.solve(normal, activations.swapaxes(1, 2) @ centred)
        residual = centred - activations @ weights[:, :neurons]
    return Ensemble(centres, widths, weights, means)
