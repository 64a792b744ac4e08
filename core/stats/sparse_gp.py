"""Gaussian processes on inducing points, with gradients for their inputs and outputs too.

The kernel is radial plus linear. Its four settings are logarithms: the radial part's variance
and width, the linear part's variance, and the noise's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .gp import radial

JITTER = 1e-6  # Of the kernel's variances. Inducing points may coincide.


class Cost(NamedTuple):
    """The negative of Titsias's bound on the log likelihood, and its gradients."""

    value: float
    inputs: Array
    outputs: Array
    settings: Array


@dataclass(frozen=True, eq=False)
class Predictor:
    inducing: Array
    weights: Array
    settings: Array

    @cached_property
    def _terms(self) -> tuple[float, Array, Array, Array, Array]:
        """All that does not depend on a query, since dynamics ask for one at a time."""
        variance, width, linear, _ = np.exp(self.settings)
        scaled = self.inducing.T / width
        halves, slopes = (scaled**2).sum(axis=0) / 2, linear * self.inducing.T @ self.weights
        return width, scaled, halves, variance * self.weights, slopes

    def predict(self, queries: Array) -> Array:
        """The mean output at (n, inputs) queries."""
        width, scaled, halves, weights, slopes = self._terms
        own = queries / width
        logs = own @ scaled - halves - (own * own).sum(axis=1, keepdims=True) / 2
        return np.exp(logs.clip(-40, 0)) @ weights + queries @ slopes


def kernel(a: Array, b: Array, settings: Array) -> Array:
    variance, width, linear, _ = np.exp(settings)
    return variance * radial(a / width, b / width) + linear * (a @ b.T)


def _factored(own: Array, across: Array, settings: Array) -> tuple[Array, Array, Array]:
    """The inverse root of the inducing points' kernel, `across` whitened by it, and its system."""
    from scipy.linalg import solve_triangular

    variance, _, linear, noise = np.exp(settings)
    identity = np.eye(len(own))
    root = np.linalg.cholesky(own + JITTER * (variance + linear) * identity)
    whitener = solve_triangular(root, identity, lower=True)
    whitened = whitener @ across
    return whitener, whitened, identity + whitened @ whitened.T / noise


def predictor(inputs: Array, outputs: Array, chosen: Array, settings: Array) -> Predictor:
    """The inducing points are the inputs `chosen`."""
    across = kernel(inputs[chosen], inputs, settings)
    whitener, whitened, system = _factored(across[:, chosen], across, settings)
    weights = whitener.T @ np.linalg.solve(system, whitened @ outputs) / np.exp(settings[3])
    return Predictor(inputs[chosen], weights, settings)


def cost(inputs: Array, outputs: Array, chosen: Array, settings: Array) -> Cost:
    (count, columns), inducing = outputs.shape, inputs[chosen]
    variance, width, linear, noise = np.exp(settings)
    near, products = variance * radial(inducing / width, inputs / width), inducing @ inputs.T
    across = near + linear * products
    whitener, whitened, system = _factored(across[:, chosen], across, settings)
    inverse, identity = np.linalg.inv(system), np.eye(len(chosen))
    fitted = inverse @ (whitened @ outputs) / noise
    misses = outputs - whitened.T @ fitted
    squares = float((inputs**2).sum())
    unexplained = count * variance + linear * squares - noise * (np.trace(system) - len(chosen))
    value = columns * (np.linalg.slogdet(system)[1] + count * np.log(noise) + unexplained / noise)
    value += (misses**2).sum() / noise + (fitted**2).sum()

    # How the cost changes with each entry of the kernel between inducing points and inputs.
    weights = whitener.T @ fitted
    slopes = (columns * whitener.T @ (inverse - identity) @ whitened - weights @ misses.T) / noise
    own = columns * whitener.T @ (inverse + system - 2 * identity) @ whitener + weights @ weights.T
    slopes[:, chosen] += own / 2
    diagonal, jitter = columns / noise / 2, JITTER * np.trace(own) / 2

    pulls = slopes * near
    to_inputs = (pulls.T @ inducing - pulls.sum(axis=0)[:, None] * inputs) / width**2
    to_inducing = (pulls @ inputs - pulls.sum(axis=1)[:, None] * inducing) / width**2
    widening = -(to_inputs * inputs).sum() - (to_inducing * inducing).sum()
    to_inputs += linear * (slopes.T @ inducing + 2 * diagonal * inputs)
    to_inputs[chosen] += to_inducing + linear * slopes @ inputs
    explained = len(chosen) - np.trace(inverse)
    to_settings = [
        pulls.sum() + variance * (diagonal * count + jitter),
        widening,
        linear * ((slopes * products).sum() + diagonal * squares + jitter),
        (columns * (count - explained - unexplained / noise) - (misses**2).sum() / noise) / 2,
    ]
    return Cost(float(value) / 2, to_inputs, misses / noise, np.array(to_settings))


def spread_out(inputs: Array, count: int) -> Array:
    """Indices of up to `count` inputs, each the farthest from those before it."""
    chosen, nearest = [0], ((inputs - inputs[0]) ** 2).sum(axis=1)
    while len(chosen) < count and nearest.max() > 1e-8:
        chosen.append(int(nearest.argmax()))
        np.minimum(nearest, ((inputs - inputs[chosen[-1]]) ** 2).sum(axis=1), out=nearest)
    return np.array(chosen)
