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

MAX_STATES = 64
MIN_FRAMES_PER_STATE = 12  # The fewest; with less data there are fewer states.
DISTINCT_DECIMALS = 4  # Samples that agree this far count as one.
K_MEANS_ITERATIONS = 8
EM_ITERATIONS = 6  # For each activity.
JOINING_ITERATIONS = 2  # For the transitions of the whole model.
PRIOR_FRAMES = 8.0  # The weight of the prior in each covariance, so that none is singular.
PRIOR_VARIANCE = 0.15  # Of the variance of all samples.
MEANS_PRIOR_FRAMES = 0.01
TRANSITION_PRIOR = 1.01  # Dirichlet concentration; above 1, no transition falls to zero.
START_STAY, START_JUMP = 0.9, 0.1  # Chances before EM; a jump goes to any state.
UNSEEN_TRANSITION = 1e-4  # The chance of a transition that no take holds.
START_SWITCH = 10 * UNSEEN_TRANSITION  # Between activities. Baum-Welch never raises a zero.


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
    return int(np.clip(min(np.sqrt(frames), frames / MIN_FRAMES_PER_STATE), 1, MAX_STATES))


def _moments(samples: Array, posteriors: Array, prior: Array) -> tuple[Array, Array]:
    """Means and covariances under (samples, states) posteriors: Equations 6.2.3 and 6.2.4."""
    totals = posteriors.sum(axis=0) + 1e-9
    means = posteriors.T @ samples / totals[:, None]
    products = (samples[:, :, None] * samples[:, None]).reshape(len(samples), -1)
    scatter = (posteriors.T @ products).reshape(len(means), *prior.shape)
    scatter -= totals[:, None, None] * means[:, :, None] * means[:, None]
    return means, (scatter + PRIOR_FRAMES * prior) / (totals + PRIOR_FRAMES)[:, None, None]


def _gaussians(means: Array, covariances: Array) -> Gaussians:
    return Gaussians(means, np.linalg.inv(np.linalg.cholesky(covariances)))


def _prior_covariance(samples: Array) -> Array:
    return np.diag(PRIOR_VARIANCE * samples.var(axis=0) + 1e-6)


def _model(means: Array, covariances: Array, transitions: Array, params: str, **priors: Any) -> Any:
    from hmmlearn.hmm import GaussianHMM

    logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # It remarks on every small data set.
    count = len(means)
    options = {"n_iter": EM_ITERATIONS, "transmat_prior": TRANSITION_PRIOR, **priors}
    model = GaussianHMM(count, "full", params=params, init_params="", **options)
    model.startprob_, model.transmat_ = np.full(count, 1 / count), transitions
    model.n_features, model.means_, model.covars_ = means.shape[1], means, covariances
    return model


def _fit_activity(segments: Sequence[Array], count: int, prior: Array) -> Any:
    """An HMM of one activity, started from k-means."""
    from sklearn.cluster import kmeans_plusplus

    samples = np.concatenate(segments)
    count = min(count, len(np.unique(samples.round(DISTINCT_DECIMALS), axis=0)))
    means = kmeans_plusplus(samples, count, random_state=0)[0]
    for _ in range(K_MEANS_ITERATIONS):
        nearest = ((means**2).sum(axis=1) - 2 * samples @ means.T).argmin(axis=1)
        means, covariances = _moments(samples, np.eye(count)[nearest], prior)
    priors = {"covars_prior": PRIOR_FRAMES * prior, "covars_weight": len(prior) + PRIOR_FRAMES}
    priors |= {"means_prior": means, "means_weight": MEANS_PRIOR_FRAMES}
    transitions = START_STAY * np.eye(count) + START_JUMP / count
    model = _model(means, covariances, transitions, "tmc", **priors)
    return model.fit(samples, list(map(len, segments)))


def training_hmm(
    partners: Sequence[Array], leaders: Array, activities: Sequence[Sequence[Array]]
) -> Job[DualHmm]:
    """One HMM for the segments of each activity, joined by Baum-Welch over the whole takes."""
    from scipy.linalg import block_diag

    samples, lengths = np.concatenate(partners), list(map(len, partners))
    prior, states, models = _prior_covariance(samples), state_count(len(samples)), []
    for segments in activities:
        share = sum(map(len, segments)) / len(samples)
        models.append(_fit_activity(segments, max(1, round(states * share)), prior))
        yield 0.6 * len(models) / len(activities)
    transitions = block_diag(*(hmm.transmat_ for hmm in models)) + START_SWITCH
    means = np.concatenate([hmm.means_ for hmm in models])
    covariances = np.concatenate([(hmm.covars_ + hmm.covars_.swapaxes(1, 2)) / 2 for hmm in models])
    model = _model(means, covariances, transitions / transitions.sum(axis=1, keepdims=True), "t")
    model.n_iter = JOINING_ITERATIONS
    posteriors = model.fit(samples, lengths).predict_proba(samples, lengths)
    yield 0.9
    transitions = model.transmat_ + UNSEEN_TRANSITION
    return DualHmm(
        np.log(posteriors.mean(axis=0) + 1e-9),  # A leader may start anywhere in an activity.
        np.log(transitions / transitions.sum(axis=1, keepdims=True)),
        _gaussians(means, covariances),
        _gaussians(*_moments(leaders, posteriors, _prior_covariance(leaders))),
    )
