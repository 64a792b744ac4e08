"""The annealed particle filter (Zheng 2008, 5.2).

A particle is a place, the logarithms of size, girth and shoulder width, and a pose's components.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length
from ..formats.cameras import Camera
from ..motion.ground import compose, turned
from .prior import Prior
from .silhouettes import Silhouette
from .solids import misfits

View = tuple[Camera, Silhouette]
PLACE, BUILD, POSE = slice(0, 3), slice(3, 6), slice(6, None)
PARTICLES, LAYERS = 48, 3
SURVIVAL = 0.3  # The share of the particles that carries a layer's weight.
TOLERANCE = 0.03  # Leg lengths of misfit that cost 1, since many points share each error.
OUTLIER = 0.05  # Leg lengths past which a point's misfit counts less and less.
LOOSENESS = (2.0, 4.0)  # On the takes' variance of a move, and on that of a pose in its state.
SLIP = np.array([0.012, 0.012, 0.03])  # Leg lengths and radians a frame, beyond the takes' own.
BUILDS = np.array([0.08, 0.2, 0.2])  # How much size, girth and shoulders differ between people.
FORGETTING = 1.05  # On the variance, each frame: errors of the solids last, and must not add up.
HEADINGS = 12


class Fit(NamedTuple):
    particle: Array
    cost: float
    misfit: float
    """The root mean square, in leg lengths."""
    precision: Array


def residuals(prior: Prior, particles: Array, views: Sequence[View]) -> Array:
    """(particles, n), whose squares add up to the cost of the fit."""
    size, scales = prior.solids.size, np.exp(particles[:, BUILD])
    local = (
        prior.solids.points(prior.posed(particles[:, POSE], np.zeros(3)), scales[:, 2:])
        * scales[:, :1, None]
    )
    ground = turned(local[..., :2], particles[:, 2:3]) + particles[:, None, :2]
    points, girths = np.dstack([ground, local[..., 2]]), size * scales[:, :2].prod(axis=1)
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
    cost = squares.sum() + (best - expected) @ precision @ (best - expected)
    return Fit(best, float(cost), float(np.sqrt(squares.mean())) * TOLERANCE, sureness)


class Filter:
    """One account of the person, from a first guess on."""

    def __init__(self, prior: Prior, first: Array, state: int, rng: np.random.Generator) -> None:
        self._prior, self._rng, self._last = prior, rng, first
        self._belief = 0.9 * np.eye(len(prior.hmm.log_start))[state] + 0.1 * np.exp(
            prior.hmm.log_start
        )
        self.found: list[Array] = []
        self.misfits: list[float] = []
        self.cost, self._precision = 0.0, _unsure(prior, state)

    def step(self, views: Sequence[View], elapsed: float) -> None:
        """`elapsed` is in the prior's steps."""
        expected, precision = self._expected(elapsed if self.found else 0.0)
        root = np.linalg.cholesky(np.linalg.inv(precision))
        particles = np.tile(expected, (PARTICLES, 1))
        for layer in range(LAYERS):
            particles[1:] += 0.6**layer * 0.7 * self._rng.normal(size=particles[1:].shape) @ root.T
            apart = particles - expected
            costs = (residuals(self._prior, particles, views) ** 2).sum(axis=1)
            weights = _annealed(costs + ((apart @ precision) * apart).sum(axis=1))
            mean = weights @ particles
            particles = np.vstack([mean, self._rng.choice(particles, PARTICLES - 1, p=weights)])
        best, cost, misfit, self._precision = refined(
            self._prior, mean, expected, precision, views, 2
        )
        if self.found:
            hmm, change = self._prior.hmm, (best - self._last)[POSE] / elapsed
            logs = hmm.partner.log_densities(
                self._prior.observation(best[POSE] - change / 2, change)[None]
            )[0]
            belief = (self._belief @ np.exp(hmm.log_transitions)) * np.exp((logs - logs.max()) / 2)
            self._belief = belief / belief.sum()
        self._last, self.cost = best, self.cost + cost
        self.found.append(best)
        self.misfits.append(misfit)

    def _expected(self, elapsed: float) -> tuple[Array, Array]:
        """Where the HMM's likely states take the last particle, and how surely."""

        prior, last, belief = self._prior, self._last, self._belief
        (precisions, gains, spreads), count = prior.moves, prior.components
        centres, usual = np.split(prior.hmm.leader.means, [count], axis=1)
        moves = usual + (gains @ (last[POSE] - centres)[..., None])[..., 0]
        move = belief @ moves
        spread = np.tensordot(belief, spreads, 1) + (moves - move).T * belief @ (moves - move)
        expected = np.r_[compose(last[PLACE], elapsed * move[count:]), last[BUILD], last[POSE]]
        expected[POSE] += elapsed * move[:count]
        # What is unsure stays so. A weak cue, as for distance, can then add up over many frames,
        # and a place that is corrected corrects the heading and the stride that led to it.
        into = np.zeros((len(last), count + 3))
        into[POSE, :count] = np.eye(count)
        into[:2, count : count + 2], into[2, -1] = turned(np.eye(2), last[2]).T, 1
        onward = np.eye(len(last))
        onward[:, POSE] += elapsed * into @ np.tensordot(belief, gains, 1)
        onward[:2, 2] += turned(expected[:2] - last[:2], np.pi / 2)
        slip = np.r_[SLIP * [prior.solids.size, prior.solids.size, 1], np.full(len(last) - 3, 5e-4)]
        variance = FORGETTING * onward @ np.linalg.solve(self._precision, onward.T)
        precision = np.linalg.inv(
            variance + LOOSENESS[0] * into @ spread @ into.T + np.diag(slip**2)
        )
        # The state's own poses hold what one view cannot see.
        apart = centres - belief @ centres
        holding = np.tensordot(belief, np.linalg.inv(precisions), 1) + apart.T * belief @ apart
        holding = np.linalg.inv(LOOSENESS[1] * holding)
        pull = np.r_[np.zeros(POSE.start), holding @ (belief @ centres - expected[POSE])]
        precision[POSE, POSE] += holding
        return expected + np.linalg.solve(precision, pull), precision


def _unsure(prior: Prior, state: int) -> Array:
    """The precision of a first guess."""
    from scipy.linalg import block_diag

    spreads = np.r_[0.3 * prior.solids.size, 0.3 * prior.solids.size, 0.3, BUILDS]
    return block_diag(np.diag(1 / spreads**2), prior.moves[0][state] / LOOSENESS[0])


def _annealed(costs: Array) -> Array:
    """Weights, as sharp as leaves `SURVIVAL` of the particles in effect."""
    weights = np.exp(-np.geomspace(1e-3, 1, 16)[:, None] * (costs - costs.min()))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights[np.abs(1 / (weights**2).sum(axis=1) - SURVIVAL * len(costs)).argmin()]


def first_guesses(prior: Prior, views: Sequence[View], count: int) -> list[tuple[Array, int]]:
    """Of all states and headings, the best particles that are unlike each other, with states."""

    centres = prior.hmm.leader.means[:, : prior.components]
    states = np.repeat(np.arange(len(centres)), HEADINGS)
    particles = np.c_[np.zeros((len(states), POSE.start)), centres[states]]
    particles[:, :2] = _standing_at(prior, views)
    particles[:, 2] = np.arange(len(states)) * 2 * np.pi / HEADINGS % (2 * np.pi)
    costs = (residuals(prior, particles, views) ** 2).sum(axis=1)
    found = []
    for _ in range(2 * count):
        best = int(costs.argmin())
        precision = _unsure(prior, states[best])
        particle, cost, *_ = refined(prior, particles[best], particles[best], precision, views, 5)
        found.append((cost, particle, int(states[best])))
        alike = length(centres[states] - centres[states[best]]) < 0.8 * centres[:, 0].std()
        costs[alike & (np.cos(particles[:, 2] - particles[best, 2]) > 0.4)] += 1e6
    return [own[1:] for own in sorted(found, key=lambda own: own[0])[:count]]


def _standing_at(prior: Prior, views: Sequence[View]) -> Array:
    """The spot under the silhouettes: where their middles' rays meet, and the feet the floor."""
    rows, values = [], []
    for camera, seen in views:
        middle = seen.outline.mean(axis=0)
        ray, centre = camera.ray(np.array([middle[0], seen.outline[:, 1].max()])), camera.centre
        ahead = ray[:2] / length(ray[:2])
        by_height = camera.K[1, 1] * 2 * prior.solids.size / max(np.ptp(seen.outline[:, 1]), 1)
        by_floor = -centre[2] / min(ray[2], -1e-3) * length(ray[:2]) + 0.1 * prior.solids.size
        distance = np.clip(by_floor, 0.75 * by_height, 1.3 * by_height)
        rows += [turned(ahead, np.pi / 2), 0.2 * ahead]
        values += [rows[-2] @ centre[:2], rows[-1] @ (centre[:2] + distance * ahead)]
    return np.linalg.lstsq(np.array(rows), np.array(values), rcond=None)[0]
