"""Gaussian processes on inducing points, with gradients for their inputs and outputs too.

The kernel is radial plus linear. Its four settings are logarithms: the radial part's variance
and width, the linear part's variance, and the noise's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .gp import rbf_kernel

JITTER = 1e-6  # Of the kernel's variances. Inducing points may coincide.
MIN_EXPONENT = -40  # The radial kernel is as good as zero below this.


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
        half_squares = (scaled**2).sum(axis=0) / 2
        slopes = linear * self.inducing.T @ self.weights
        return width, scaled, half_squares, variance * self.weights, slopes

    def predict(self, queries: Array) -> Array:
        """The mean output at (n, inputs) queries."""
        width, scaled, half_squares, weights, slopes = self._terms
        scaled_queries = queries / width
        query_squares = (scaled_queries * scaled_queries).sum(axis=1, keepdims=True)
        exponents = scaled_queries @ scaled - half_squares - query_squares / 2
        return np.exp(exponents.clip(MIN_EXPONENT, 0)) @ weights + queries @ slopes


def kernel(a: Array, b: Array, settings: Array) -> Array:
    variance, width, linear, _ = np.exp(settings)
    return variance * rbf_kernel(a / width, b / width) + linear * (a @ b.T)


def _factored(
    inducing_kernel: Array, cross_kernel: Array, settings: Array
) -> tuple[Array, Array, Array]:
    """The inverse root of `inducing_kernel`, `cross_kernel` whitened by it, and its system."""
    from scipy.linalg import solve_triangular

    variance, _, linear, noise = np.exp(settings)
    identity = np.eye(len(inducing_kernel))
    root = np.linalg.cholesky(inducing_kernel + JITTER * (variance + linear) * identity)
    whitener = solve_triangular(root, identity, lower=True)
    whitened = whitener @ cross_kernel
    return whitener, whitened, identity + whitened @ whitened.T / noise


def fit_predictor(inputs: Array, outputs: Array, chosen: Array, settings: Array) -> Predictor:
    """The inducing points are the inputs `chosen`."""
    cross_kernel = kernel(inputs[chosen], inputs, settings)
    whitener, whitened, system = _factored(cross_kernel[:, chosen], cross_kernel, settings)
    weights = whitener.T @ np.linalg.solve(system, whitened @ outputs) / np.exp(settings[3])
    return Predictor(inputs[chosen], weights, settings)


def cost(inputs: Array, outputs: Array, chosen: Array, settings: Array) -> Cost:
    (count, columns), inducing = outputs.shape, inputs[chosen]
    variance, width, linear, noise = np.exp(settings)
    radial_part = variance * rbf_kernel(inducing / width, inputs / width)
    products = inducing @ inputs.T
    cross_kernel = radial_part + linear * products
    whitener, whitened, system = _factored(cross_kernel[:, chosen], cross_kernel, settings)
    inverse, identity = np.linalg.inv(system), np.eye(len(chosen))
    fitted = inverse @ (whitened @ outputs) / noise
    residuals = outputs - whitened.T @ fitted
    squares = float((inputs**2).sum())
    unexplained = count * variance + linear * squares - noise * (np.trace(system) - len(chosen))
    value = columns * (np.linalg.slogdet(system)[1] + count * np.log(noise) + unexplained / noise)
    value += (residuals**2).sum() / noise + (fitted**2).sum()

    # How the cost changes with each entry of the kernel between inducing points and inputs.
    weights = whitener.T @ fitted
    to_kernel = columns * whitener.T @ (inverse - identity) @ whitened - weights @ residuals.T
    to_kernel /= noise
    to_inducing_kernel = columns * whitener.T @ (inverse + system - 2 * identity) @ whitener
    to_inducing_kernel += weights @ weights.T
    to_kernel[:, chosen] += to_inducing_kernel / 2
    diagonal, jitter = columns / noise / 2, JITTER * np.trace(to_inducing_kernel) / 2

    to_exponent = to_kernel * radial_part
    to_inputs = (to_exponent.T @ inducing - to_exponent.sum(axis=0)[:, None] * inputs) / width**2
    to_inducing = (to_exponent @ inputs - to_exponent.sum(axis=1)[:, None] * inducing) / width**2
    to_width = -(to_inputs * inputs).sum() - (to_inducing * inducing).sum()
    to_inputs += linear * (to_kernel.T @ inducing + 2 * diagonal * inputs)
    to_inputs[chosen] += to_inducing + linear * to_kernel @ inputs
    explained = len(chosen) - np.trace(inverse)
    to_settings = [
        to_exponent.sum() + variance * (diagonal * count + jitter),
        to_width,
        linear * ((to_kernel * products).sum() + diagonal * squares + jitter),
        (columns * (count - explained - unexplained / noise) - (residuals**2).sum() / noise) / 2,
    ]
    return Cost(float(value) / 2, to_inputs, residuals / noise, np.array(to_settings))


def farthest_points(inputs: Array, count: int) -> Array:
    """Indices of up to `count` inputs, each the farthest from those before it."""
    chosen, nearest = [0], ((inputs - inputs[0]) ** 2).sum(axis=1)
    while len(chosen) < count and nearest.max() > 1e-8:
        chosen.append(int(nearest.argmax()))
        np.minimum(nearest, ((inputs - inputs[chosen[-1]]) ** 2).sum(axis=1), out=nearest)
    return np.array(chosen)
