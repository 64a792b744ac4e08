"""Gaussian mixtures whose size is chosen by the Bayesian information criterion."""

import warnings
from typing import NamedTuple

import numpy as np

from ..arrays import Array

MAX_COMPONENTS = 8
VARIANCE_FLOOR = 0.02  # Of each direction's variance; no component is narrower.
MIN_MEMBERS = 5
RESTARTS = 4
PATIENCE = 2  # Sizes in a row that are no better, before the search ends.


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
    posteriors, criterion = np.ones((count, 1)), 0.0
    if leading and dimensions and count >= 2 * MIN_MEMBERS:
        posteriors, criterion = _best_posteriors(samples[:, :leading])
    sizes = posteriors.sum(axis=0)
    means = posteriors.T @ samples / sizes[:, None]
    deviations = samples - means[:, None]
    scatters = (deviations * posteriors.T[..., None]).swapaxes(1, 2) @ deviations
    pooled, prior_weight = scatters.sum(axis=0) / count, dimensions / 2
    covariances = (scatters + prior_weight * pooled) / (sizes + prior_weight)[:, None, None]
    floor = np.diag(VARIANCE_FLOOR * samples.var(axis=0) + 1e-12)
    return Mixture(sizes / count, means, covariances + floor, criterion)


def _best_posteriors(samples: Array) -> tuple[Array, float]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    scaled = samples / (samples.std(axis=0) + 1e-12)
    best, best_criterion, failures = np.ones((len(samples), 1)), np.inf, 0
    for size in range(1, min(MAX_COMPONENTS, len(samples) // MIN_MEMBERS) + 1):
        model = GaussianMixture(
            size,
            reg_covar=VARIANCE_FLOOR / 2,
            n_init=RESTARTS,
            init_params="k-means++",
            random_state=0,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Such a size scores worse.
            model.fit(scaled)
        posteriors, criterion = model.predict_proba(scaled), float(model.bic(scaled))
        if criterion < best_criterion and posteriors.sum(axis=0).min() > MIN_MEMBERS - 0.5:
            best, best_criterion, failures = posteriors, criterion, 0
        elif (failures := failures + 1) == PATIENCE:
            break
    return best, best_criterion
