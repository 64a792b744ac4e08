"""Gaussian mixtures whose size is chosen by the Bayesian information criterion."""

import warnings
from typing import NamedTuple

import numpy as np

from ..arrays import Array

MOST_COMPONENTS = 8
FLOOR = 0.02  # Of each direction's variance; no component is narrower.
FEWEST_MEMBERS = 5


class Mixture(NamedTuple):
    weights: Array
    means: Array
    """(components, dimensions)"""
    covariances: Array
    criterion: float
    """The BIC of the chosen size."""


def fit_mixture(samples: Array, leading: int) -> Mixture:
    """The size and the members are found in the `leading` dimensions, which few samples can fill.

    Each covariance is then drawn towards the pooled one, the more the fewer members it has.
    """
    count, dimensions = samples.shape
    shares, criterion = np.ones((count, 1)), 0.0
    if leading and dimensions and count >= 2 * FEWEST_MEMBERS:
        shares, criterion = _members(samples[:, :leading])
    sizes = shares.sum(axis=0)
    means = shares.T @ samples / sizes[:, None]
    apart = samples - means[:, None]
    scatters = (apart * shares.T[..., None]).swapaxes(1, 2) @ apart
    pooled, pull = scatters.sum(axis=0) / count, dimensions / 2
    covariances = (scatters + pull * pooled) / (sizes + pull)[:, None, None]
    floor = np.diag(FLOOR * samples.var(axis=0) + 1e-12)
    return Mixture(sizes / count, means, covariances + floor, criterion)


def _members(samples: Array) -> tuple[Array, float]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    scaled = samples / (samples.std(axis=0) + 1e-12)
    best, least, misses = np.ones((len(samples), 1)), np.inf, 0
    for size in range(1, min(MOST_COMPONENTS, len(samples) // FEWEST_MEMBERS) + 1):
        model = GaussianMixture(
            size, reg_covar=FLOOR / 2, n_init=4, init_params="k-means++", random_state=0
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Such a size scores worse.
            model.fit(scaled)
        shares, criterion = model.predict_proba(scaled), float(model.bic(scaled))
        if criterion < least and shares.sum(axis=0).min() > FEWEST_MEMBERS - 0.5:
            best, least, misses = shares, criterion, 0
        elif (misses := misses + 1) == 2:
            break
    return best, least
