"""The annealed particle filter (Zheng 2008, 5.2).

A particle is a place, a build and a pose's components. A build is the logarithms of size, girth,
shoulder width, trunk length, head size and arm length.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..formats.cameras import Camera
from ..motion.root_motion import compose, rotate_2d
from .prior import Prior
from .silhouettes import Silhouette
from .solids import misfits

View = tuple[Camera, Silhouette]
PLACE, BUILD, POSE = slice(0, 3), slice(3, 9), slice(9, None)
PARTICLES, LAYERS = 32, 2
SURVIVAL = 0.3  # The share of the particles that carries a layer's weight.
TOLERANCE = 0.04  # Leg lengths of misfit that cost 1, since many points share each error.
OUTLIER = 0.1  # Leg lengths past which a point's misfit counts less and less.
LOOSENESS = (2.0, 4.0)  # On the takes' variance of a move, and on that of a pose in its state.
SLIP = np.array([0.008, 0.008, 0.03])  # Leg lengths and radians a frame, beyond the takes' own.
BUILDS = np.array([0.08, 0.2, 0.2, 0.1, 0.2, 0.1])  # How much people differ.
USUAL_BUILD = np.array(
    [0.15, 0.4, 0.15, 0.2, 0.6, 0.3]
)  # What each frame is taken to say for the usual build.
FORGETTING = 1.05  # On the variance, each frame: errors of the solids last, and must not add up.


class Fit(NamedTuple):
    particle: Array
    cost: float
    misfit: float
    """The root mean square, in leg lengths."""
    surprise: float
    """The part of the cost that is owed to moving unlike the takes."""
    precision: Array


def residuals(prior: Prior, particles: Array, views: Sequence[View]) -> Array:
    """(particles, n), whose squares add up to the cost of the fit."""
    size, scales = prior.solids.size, np.exp(particles[:, BUILD])
    local = (
        prior.solids.points(prior.posed(particles[:, POSE], np.zeros(3)), scales[:, 2:])
        * scales[:, :1, None]
    )
    ground = rotate_2d(local[..., :2], particles[:, 2:3]) + particles[:, None, :2]
    points = np.dstack([ground, local[..., 2]])
    girths = size * scales[:, :1] * np.c_[scales[:, 4], np.ones(len(scales)), scales[:, 1]]
    found = np.hstack([misfits(points, girths, *view) for view in views]) / size
    return found / (1 + (found / OUTLIER) ** 2) ** 0.25 / TOLERANCE


def refined(
    prior: Prior,
    start: Array,
    expected: Array,
    precision: Array,
    views: Sequence[View],
    rounds: int,
) -> Fit:
    """Gauss-Newton steps, which do more in twenty dimensions than further layers would."""
    best, nudge = start, 0.004
    for _ in range(rounds):
        found = residuals(prior, best + nudge * np.eye(len(best) + 1, len(best), -1), views)
        slopes = (found[1:] - found[0]) / nudge
        pull = slopes @ found[0] + precision @ (best - expected)
        sureness = 1.1 * slopes @ slopes.T + precision
        best = best - np.linalg.solve(sureness, pull)
    squares = residuals(prior, best[None], views)[0] ** 2
    surprise = float((best - expected) @ precision @ (best - expected))
    misfit = float(np.sqrt(squares.mean())) * TOLERANCE
    return Fit(best, float(squares.sum()) + surprise, misfit, surprise, sureness)


class Moment(NamedTuple):
    """One frame of an account. Accounts that part share their earlier moments."""

    particle: Array
    state: int
    cost: float
    misfit: float
    surprise: float
    foreseen: Array
    gain: Array
    """How the moment before is corrected when this one turns out other than `foreseen`."""
    before: "Moment | None"


def in_hindsight(last: Moment | None) -> list[Moment]:
    """An account from its start, each particle corrected by the later ones (Rauch et al. 1965)."""
    moments, change = [], np.zeros(1)
    while last:
        moments.append(last._replace(particle=last.particle + change, before=None))
        change, last = last.gain @ (moments[-1].particle - last.foreseen), last.before
    return moments[::-1]


class Filter:
    """One account of the person, from a first guess on. It may take over the `past` of another."""

    def __init__(
        self,
        prior: Prior,
        first: Array,
        state: int,
        rng: np.random.Generator,
        past: Moment | None = None,
    ) -> None:
        self._prior, self._rng, self.particle = prior, rng, first
        self._belief = 0.9 * np.eye(len(prior.hmm.log_start))[state] + 0.1 * np.exp(
            prior.hmm.log_start
        )
        self.now, self.age, self.cost = past, 0, 0.0
        self._precision = unsure(prior, state, known_build=past is not None)

    def step(self, views: Sequence[View], elapsed: float) -> None:
        """`elapsed` is in the prior's steps, and negative on the way back."""
        foreseen, precision, gain = self._foreseen(elapsed if self.age else 0.0)
        expected, precision = self._held(foreseen, precision)
        root = np.linalg.cholesky(np.linalg.inv(precision))
        particles = np.tile(expected, (PARTICLES, 1))
        for layer in range(LAYERS):
            particles[1:] += 0.6**layer * 0.7 * self._rng.normal(size=particles[1:].shape) @ root.T
            apart = particles - expected
            costs = (residuals(self._prior, particles, views) ** 2).sum(axis=1)
            weights = _annealed(costs + ((apart @ precision) * apart).sum(axis=1))
            mean = weights @ particles
            particles = np.vstack([mean, self._rng.choice(particles, PARTICLES - 1, p=weights)])
        best, cost, misfit, surprise, self._precision = refined(
            self._prior, mean, expected, precision, views, 2
        )
        if self.age:
            hmm, change = self._prior.hmm, (best - self.particle)[POSE] / elapsed
            logs = hmm.partner.log_densities(
                self._prior.observation(best[POSE] - change / 2, change)[None]
            )[0]
            transitions = np.exp(hmm.log_transitions)
            posterior = self._belief @ transitions if elapsed > 0 else transitions @ self._belief
            posterior *= np.exp((logs - logs.max()) / 2)
            self._belief = posterior / posterior.sum()
        state, gain = int(self._belief.argmax()), gain.astype(np.float32) * (self.age > 0)
        self.now = Moment(best, state, cost, misfit, surprise, foreseen, gain, self.now)
        self.particle, self.cost, self.age = best, self.cost + cost, self.age + 1

    def _foreseen(self, elapsed: float) -> tuple[Array, Array, Array]:
        """Where the HMM's likely states take the last particle, how surely, and the gain back."""
        prior, last, posterior = self._prior, self.particle, self._belief
        (_, gains, spreads), count = prior.moves, prior.components
        centres, usual = np.split(prior.hmm.leader.means, [count], axis=1)
        moves = usual + (gains @ (last[POSE] - centres)[..., None])[..., 0]
        move = posterior @ moves
        spread = np.tensordot(posterior, spreads, 1) + (moves - move).T * posterior @ (moves - move)
        expected = np.r_[compose(last[PLACE], elapsed * move[count:]), last[BUILD], last[POSE]]
        expected[POSE] += elapsed * move[:count]
        # What is unsure stays so. A weak cue, as for distance, can then add up over many frames,
        # and a place that is corrected corrects the heading and the stride that led to it.
        into = np.zeros((len(last), count + 3))
        into[POSE, :count] = np.eye(count)
        into[:2, count : count + 2], into[2, -1] = rotate_2d(np.eye(2), last[2]).T, 1
        onward = np.eye(len(last))
        onward[:, POSE] += elapsed * into @ np.tensordot(posterior, gains, 1)
        onward[:2, 2] += rotate_2d(expected[:2] - last[:2], np.pi / 2)
        slip = np.r_[SLIP * [prior.solids.size, prior.solids.size, 1], np.full(len(last) - 3, 5e-4)]
        carried = np.linalg.solve(self._precision, onward.T)
        precision = np.linalg.inv(
            FORGETTING * onward @ carried + LOOSENESS[0] * into @ spread @ into.T + np.diag(slip**2)
        )
        return expected, precision, FORGETTING * carried @ precision

    def _held(self, foreseen: Array, precision: Array) -> tuple[Array, Array]:
        """The states' own poses and the usual build hold what one view cannot see."""
        from scipy.linalg import block_diag

        prior, posterior = self._prior, self._belief
        centres = prior.hmm.leader.means[:, : prior.components]
        apart = centres - posterior @ centres
        spread = (
            np.tensordot(posterior, np.linalg.inv(prior.moves[0]), 1) + apart.T * posterior @ apart
        )
        holding = block_diag(
            np.zeros((3, 3)), np.diag(USUAL_BUILD**-2), np.linalg.inv(LOOSENESS[1] * spread)
        )
        pull = holding @ (np.r_[np.zeros(POSE.start), posterior @ centres] - foreseen)
        return foreseen + np.linalg.solve(precision + holding, pull), precision + holding


def unsure(prior: Prior, state: int, known_build: bool) -> Array:
    """The precision of a first guess."""
    from scipy.linalg import block_diag

    place = 0.3 * prior.solids.size
    spreads = np.r_[place, place, 0.3, BUILDS * (0.1 if known_build else 1)]
    return block_diag(np.diag(1 / spreads**2), prior.moves[0][state] / LOOSENESS[0])


def _annealed(costs: Array) -> Array:
    """Weights, as sharp as leaves `SURVIVAL` of the particles in effect."""
    weights = np.exp(-np.geomspace(1e-3, 1, 16)[:, None] * (costs - costs.min()))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights[np.abs(1 / (weights**2).sum(axis=1) - SURVIVAL * len(costs)).argmin()]
