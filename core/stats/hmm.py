"""The dual-input hidden Markov model (Zheng 2008, 6.2, 6.3.1, 6.3.2 and 7.4).

Its states are learned on the partner. Each then gets a second Gaussian, over what the leader did
while the partner was in that state, so that the leader's motion alone tells the state.
"""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job

MOST_STATES = 64
FRAMES_A_STATE = 12  # The fewest; with less data there are fewer states.
ROUNDS = 6
PRIOR = 8.0  # Frames' worth of the overall spread in each covariance, so that none is singular.
PRIOR_SPREAD = 0.15
UNSEEN = 1e-4  # The chance of a transition that no take holds.


class Gaussians(NamedTuple):
    means: Array
    """(states, n)"""
    whiteners: Array
    """(states, n, n): each the inverse of a Cholesky factor of the covariance."""

    def squares(self, samples: Array) -> Array:
        """(samples, states): squared Mahalanobis distances."""
        offsets = samples.T - self.means[..., None]
        return ((self.whiteners @ offsets) ** 2).sum(axis=1).T

    def log_densities(self, samples: Array) -> Array:
        scales = np.log(np.diagonal(self.whiteners, axis1=1, axis2=2)).sum(axis=1)
        return scales - (self.squares(samples) + self.means.shape[1] * np.log(2 * np.pi)) / 2


class DualHmm(NamedTuple):
    log_start: Array
    log_transitions: Array
    partner: Gaussians
    leader: Gaussians


def state_count(frames: int) -> int:
    return int(np.clip(min(np.sqrt(frames), frames / FRAMES_A_STATE), 1, MOST_STATES))


def _weighted(samples: Array, shares: Array, spread: Array) -> tuple[Array, Array]:
    """Means and covariances under (samples, states) shares: Equations 6.2.3 and 6.2.4."""
    totals = shares.sum(axis=0) + 1e-9
    means = shares.T @ samples / totals[:, None]
    products = (samples[:, :, None] * samples[:, None]).reshape(len(samples), -1)
    scatter = (shares.T @ products).reshape(len(means), *spread.shape)
    scatter -= totals[:, None, None] * means[:, :, None] * means[:, None]
    return means, (scatter + PRIOR * spread) / (totals + PRIOR)[:, None, None]


def _gaussians(means: Array, covariances: Array) -> Gaussians:
    return Gaussians(means, np.linalg.inv(np.linalg.cholesky(covariances)))


def _spread(samples: Array) -> Array:
    return np.diag(PRIOR_SPREAD * samples.var(axis=0) + 1e-6)


def _model(means: Array, covariances: Array, transitions: Array, params: str, **prior: Any) -> Any:
    from hmmlearn.hmm import GaussianHMM

    logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # It remarks on every small data set.
    count = len(means)
    model = GaussianHMM(
        count, "full", n_iter=ROUNDS, params=params, init_params="", transmat_prior=1.01, **prior
    )
    model.startprob_, model.transmat_ = np.full(count, 1 / count), transitions
    model.n_features, model.means_, model.covars_ = means.shape[1], means, covariances
    return model


def _fitted(parts: Sequence[Array], count: int, spread: Array) -> Any:
    """An HMM of one activity, started from k-means."""
    from sklearn.cluster import kmeans_plusplus

    samples = np.concatenate(parts)
    count = min(count, len(np.unique(samples.round(4), axis=0)))
    means = kmeans_plusplus(samples, count, random_state=0)[0]
    for _ in range(8):
        nearest = ((means**2).sum(axis=1) - 2 * samples @ means.T).argmin(axis=1)
        means, covariances = _weighted(samples, np.eye(count)[nearest], spread)
    prior = {"covars_prior": PRIOR * spread, "covars_weight": len(spread) + PRIOR}
    prior |= {"means_prior": means, "means_weight": 0.01}
    model = _model(means, covariances, 0.9 * np.eye(count) + 0.1 / count, "tmc", **prior)
    return model.fit(samples, list(map(len, parts)))


def training_hmm(
    partners: Sequence[Array], leaders: Array, activities: Sequence[Sequence[Array]]
) -> Job[DualHmm]:
    """One HMM for the parts of each activity, joined by Baum-Welch over the whole takes."""
    from scipy.linalg import block_diag

    samples, lengths = np.concatenate(partners), list(map(len, partners))
    spread, states, models = _spread(samples), state_count(len(samples)), []
    for parts in activities:
        share = sum(map(len, parts)) / len(samples)
        models.append(_fitted(parts, max(1, round(states * share)), spread))
        yield 0.6 * len(models) / len(activities)
    # Baum-Welch never raises a zero, so the way between two activities starts just above it.
    transitions = block_diag(*(own.transmat_ for own in models)) + 10 * UNSEEN
    means = np.concatenate([own.means_ for own in models])
    covariances = np.concatenate([(own.covars_ + own.covars_.swapaxes(1, 2)) / 2 for own in models])
    model = _model(means, covariances, transitions / transitions.sum(axis=1, keepdims=True), "t")
    model.n_iter = 2
    shares = model.fit(samples, lengths).predict_proba(samples, lengths)
    yield 0.9
    transitions = model.transmat_ + UNSEEN
    return DualHmm(
        np.log(shares.mean(axis=0) + 1e-9),  # A leader may start anywhere in an activity.
        np.log(transitions / transitions.sum(axis=1, keepdims=True)),
        _gaussians(means, covariances),
        _gaussians(*_weighted(leaders, shares, _spread(leaders))),
    )
