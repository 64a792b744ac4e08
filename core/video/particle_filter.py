"""The annealed particle filter (Zheng 2008, 5.2).

A particle is a place, a build and a pose's components. A build is the logarithms of size, girth,
shoulder width, trunk length, head size and arm length.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..motion.root_motion import compose, rotate_2d
from .evidence import View
from .prior import Prior

PLACE, BUILD, POSE = slice(0, 3), slice(3, 9), slice(9, None)
PARTICLES, LAYERS = 32, 2
SURVIVAL = 0.3  # The share of the particles that carries a layer's weight.
EXPONENTS = np.geomspace(1e-3, 1, 16)  # Of the likelihood: a layer picks one.
DIFFUSION = 0.7  # Of the first layer, in standard deviations of the prediction.
DIFFUSION_DECAY = 0.6  # From one layer to the next.
ITERATIONS = 2  # Of Gauss-Newton, after the layers.
DIFFERENCE_STEP = 0.004  # Of the Jacobian, in each coordinate's unit.
DAMPING = 1.1  # On the misfits' Hessian, for shorter steps.
TOLERANCE = 0.04  # Leg lengths of misfit that cost 1, since many points share each error.
OUTLIER = 0.1  # Leg lengths past which a point's misfit counts less and less.
MOVE_INFLATION, POSE_INFLATION = 2.0, 4.0  # On the takes' variances within a state.
PLACE_NOISE = np.array([0.008, 0.008, 0.03])  # Leg lengths and radians a frame, beyond the takes'.
BODY_NOISE = 5e-4  # The same for each coordinate of build and pose.
FORGETTING = 1.05  # On the variance, each frame: the body model's errors last, and must not add up.
FIRST_STATE_SHARE, OTHER_STATES_SHARE = 0.9, 0.1  # Of the belief at the start.
FIRST_POSITION_SIGMA, FIRST_HEADING_SIGMA = 0.3, 0.3  # Leg lengths, and radians.
FIRST_BUILD_SIGMAS = np.array([0.08, 0.2, 0.2, 0.1, 0.2, 0.1])  # How much people differ.
KNOWN_BUILD_SHARE = 0.1  # Of those, if another hypothesis gives the build.
USUAL_BUILD_SIGMAS = np.array([0.15, 0.4, 0.15, 0.2, 0.6, 0.3])  # Each frame's pull to the usual.


class Fit(NamedTuple):
    particle: Array
    cost: float
    misfit: float
    """The root mean square, in leg lengths."""
    prior_cost: float
    """The part of the cost that is owed to moving unlike the takes."""
    precision: Array


def residuals(prior: Prior, particles: Array, views: Sequence[View]) -> Array:
    """(particles, n), whose squares add up to the cost of the fit."""
    size, scales = prior.body.size, np.exp(particles[:, BUILD])
    posed = prior.posed(particles[:, POSE], np.zeros(3))
    local = prior.body.points(posed, scales[:, 2:]) * scales[:, :1, None]
    ground = rotate_2d(local[..., :2], particles[:, 2:3]) + particles[:, None, :2]
    points = np.dstack([ground, local[..., 2]])
    girths = girths_of(scales, size)
    return robust(np.hstack([view.misfits(points, girths) for view in views]) / size)


def girths_of(builds: Array, leg_length: float) -> Array:
    """(bodies, 3), from builds that are no logarithms."""
    return leg_length * builds[:, :1] * np.c_[builds[:, 4], np.ones(len(builds)), builds[:, 1]]


def robust(errors: Array) -> Array:
    """From leg lengths."""
    return errors / (1 + (errors / OUTLIER) ** 2) ** 0.25 / TOLERANCE


def gauss_newton(
    prior: Prior,
    start: Array,
    expected: Array,
    precision: Array,
    views: Sequence[View],
    iterations: int,
) -> Fit:
    """A few steps do more in twenty dimensions than further layers would."""
    best = start
    for _ in range(iterations):
        probes = best + DIFFERENCE_STEP * np.eye(len(best) + 1, len(best), -1)
        errors = residuals(prior, probes, views)
        jacobian = (errors[1:] - errors[0]) / DIFFERENCE_STEP
        gradient = jacobian @ errors[0] + precision @ (best - expected)
        hessian = DAMPING * jacobian @ jacobian.T + precision
        best = best - np.linalg.solve(hessian, gradient)
    squares = residuals(prior, best[None], views)[0] ** 2
    prior_cost = float((best - expected) @ precision @ (best - expected))
    misfit = float(np.sqrt(squares.mean())) * TOLERANCE
    return Fit(best, float(squares.sum()) + prior_cost, misfit, prior_cost, hessian)


class Estimate(NamedTuple):
    """One frame of a hypothesis. Hypotheses that branch share their earlier estimates."""

    particle: Array
    state: int
    cost: float
    misfit: float
    prior_cost: float
    predicted: Array
    gain: Array
    """How the previous estimate is corrected when this one turns out other than `predicted`."""
    previous: "Estimate | None"


def smoothed_history(last: Estimate | None) -> list[Estimate]:
    """From the start, each particle corrected by the later ones (Rauch et al. 1965)."""
    history, correction = [], np.zeros(1)
    while last:
        history.append(last._replace(particle=last.particle + correction, previous=None))
        correction, last = last.gain @ (history[-1].particle - last.predicted), last.previous
    return history[::-1]


class ParticleFilter:
    """One hypothesis, from a first guess on. It may take over the `past` of another."""

    def __init__(
        self,
        prior: Prior,
        particle: Array,
        state: int,
        rng: np.random.Generator,
        past: Estimate | None = None,
    ) -> None:
        self._prior, self._rng, self.particle = prior, rng, particle
        self._belief = FIRST_STATE_SHARE * np.eye(len(prior.hmm.log_start))[state]
        self._belief += OTHER_STATES_SHARE * np.exp(prior.hmm.log_start)
        self.latest, self.age, self.cost = past, 0, 0.0
        self._precision = initial_precision(prior, state, known_build=past is not None)

    def step(self, views: Sequence[View], elapsed: float) -> None:
        """`elapsed` is in the prior's steps, and negative in the backward pass."""
        predicted, precision, gain = self._predict(elapsed if self.age else 0.0, views[0].slack)
        expected, precision = self._regularise(predicted, precision)
        cholesky = np.linalg.cholesky(np.linalg.inv(precision))
        particles = np.tile(expected, (PARTICLES, 1))
        for layer in range(LAYERS):
            diffusion = DIFFUSION_DECAY**layer * DIFFUSION
            particles[1:] += diffusion * self._rng.normal(size=particles[1:].shape) @ cholesky.T
            deviations = particles - expected
            costs = (residuals(self._prior, particles, views) ** 2).sum(axis=1)
            weights = annealed_weights(costs + ((deviations @ precision) * deviations).sum(axis=1))
            mean = weights @ particles
            particles = np.vstack([mean, self._rng.choice(particles, PARTICLES - 1, p=weights)])
        best, cost, misfit, prior_cost, self._precision = gauss_newton(
            self._prior, mean, expected, precision, views, ITERATIONS
        )
        if self.age:
            hmm, change = self._prior.hmm, (best - self.particle)[POSE] / elapsed
            observation = self._prior.observation(best[POSE] - change / 2, change)
            log_likelihoods = hmm.partner.log_densities(observation[None])[0]
            transitions = np.exp(hmm.log_transitions)
            posterior = self._belief @ transitions if elapsed > 0 else transitions @ self._belief
            posterior *= np.exp((log_likelihoods - log_likelihoods.max()) / 2)
            self._belief = posterior / posterior.sum()
        state, gain = int(self._belief.argmax()), gain.astype(np.float32) * (self.age > 0)
        self.latest = Estimate(best, state, cost, misfit, prior_cost, predicted, gain, self.latest)
        self.particle, self.cost, self.age = best, self.cost + cost, self.age + 1

    def _predict(self, elapsed: float, slack: float) -> tuple[Array, Array, Array]:
        """Where the HMM's likely states take the last particle, how surely, and the gain back."""
        prior, last, posterior = self._prior, self.particle, self._belief
        (_, gains, covariances), count = prior.moves, prior.components
        centres, mean_moves = np.split(prior.hmm.leader.means, [count], axis=1)
        moves = mean_moves + (gains @ (last[POSE] - centres)[..., None])[..., 0]
        move = posterior @ moves
        covariance = _mixture_covariance(posterior, covariances, moves - move)
        predicted = np.r_[compose(last[PLACE], elapsed * move[count:]), last[BUILD], last[POSE]]
        predicted[POSE] += elapsed * move[:count]
        # What is unsure stays so. A weak cue, as for distance, can then add up over many frames,
        # and a place that is corrected corrects the heading and the stride that led to it.
        move_jacobian = np.zeros((len(last), count + 3))
        move_jacobian[POSE, :count] = np.eye(count)
        move_jacobian[:2, count : count + 2] = rotate_2d(np.eye(2), last[2]).T
        move_jacobian[2, -1] = 1
        jacobian = np.eye(len(last))
        jacobian[:, POSE] += elapsed * move_jacobian @ np.tensordot(posterior, gains, 1)
        jacobian[:2, 2] += rotate_2d(predicted[:2] - last[:2], np.pi / 2)
        size = prior.body.size
        noise = np.r_[PLACE_NOISE * [size, size, 1], np.full(len(last) - 3, BODY_NOISE)]
        noise[PLACE] *= slack
        noise[POSE] *= slack**2
        cross = np.linalg.solve(self._precision, jacobian.T)
        move_noise = MOVE_INFLATION * move_jacobian @ covariance @ move_jacobian.T
        precision = np.linalg.inv(FORGETTING * jacobian @ cross + move_noise + np.diag(noise**2))
        return predicted, precision, FORGETTING * cross @ precision

    def _regularise(self, predicted: Array, precision: Array) -> tuple[Array, Array]:
        """The states' own poses and the usual build hold what one view cannot see."""
        from scipy.linalg import block_diag

        prior, posterior = self._prior, self._belief
        centres = prior.hmm.leader.means[:, : prior.components]
        covariances = np.linalg.inv(prior.moves[0])
        covariance = _mixture_covariance(posterior, covariances, centres - posterior @ centres)
        pose_precision = np.linalg.inv(POSE_INFLATION * covariance)
        stiffness = block_diag(np.zeros((3, 3)), np.diag(USUAL_BUILD_SIGMAS**-2), pose_precision)
        pull = stiffness @ (np.r_[np.zeros(POSE.start), posterior @ centres] - predicted)
        return predicted + np.linalg.solve(precision + stiffness, pull), precision + stiffness


def initial_precision(prior: Prior, state: int, known_build: bool) -> Array:
    from scipy.linalg import block_diag

    position = FIRST_POSITION_SIGMA * prior.body.size
    build = FIRST_BUILD_SIGMAS * (KNOWN_BUILD_SHARE if known_build else 1)
    sigmas = np.r_[position, position, FIRST_HEADING_SIGMA, build]
    return block_diag(np.diag(1 / sigmas**2), prior.moves[0][state] / MOVE_INFLATION)


def _mixture_covariance(weights: Array, covariances: Array, deviations: Array) -> Array:
    return np.tensordot(weights, covariances, 1) + deviations.T * weights @ deviations


def annealed_weights(costs: Array) -> Array:
    """Weights, as sharp as leaves `SURVIVAL` of the particles in effect."""
    weights = np.exp(-EXPONENTS[:, None] * (costs - costs.min()))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights[np.abs(1 / (weights**2).sum(axis=1) - SURVIVAL * len(costs)).argmin()]
