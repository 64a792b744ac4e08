"""Poses to start from, found in one frame alone."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, length
from ..motion.root_motion import rotate_2d
from .filter import BUILD, PLACE, POSE, View, refined, residuals, unsure
from .prior import Prior

HEADINGS = 12
ALIKE = 0.08  # Leg lengths: nearer than this, two poses lead to the same account.


def apart(prior: Prior, particles: Array, others: Array) -> Array:
    """(particles, others): the root mean square between their bodies' points, in leg lengths."""
    both = np.vstack([particles, others])
    points = prior.solids.points(prior.posed(both[:, POSE], both[:, PLACE]))
    gaps = points[: len(particles), None] - points[len(particles) :]
    return np.sqrt((gaps**2).sum(axis=3).mean(axis=2)) / prior.solids.size


def guesses(
    prior: Prior, views: Sequence[View], count: int, known: Sequence[Array] = ()
) -> list[tuple[Array, int]]:
    """Of all states and headings, the best particles with their states.

    They are unlike each other and unlike the `known` ones, the first of which gives the build.
    """
    centres = prior.hmm.leader.means[:, : prior.components]
    states = np.repeat(np.arange(len(centres)), HEADINGS)
    particles = np.c_[np.zeros((len(states), POSE.start)), centres[states]]
    particles[:, :2] = _standing_at(prior, views)
    particles[:, 2] = np.arange(len(states)) * 2 * np.pi / HEADINGS % (2 * np.pi)
    if known:
        particles[:, BUILD] = known[0][BUILD]
        particles[:, :2] = (particles[:, :2] + known[0][:2]) / 2
    costs = (residuals(prior, particles, views) ** 2).sum(axis=1)

    def rule_out(particle: Array) -> None:
        alike = length(centres[states] - particle[POSE]) < 0.8 * centres[:, 0].std()
        costs[alike & (np.cos(particles[:, 2] - particle[2]) > 0.4)] += 1e6

    for particle in known:
        rule_out(particle)
    fits = []
    for _ in range(2 * count):
        best = int(costs.argmin())
        start, precision = particles[best], unsure(prior, states[best], bool(known))
        fits.append((refined(prior, start, start, precision, views, 4), int(states[best])))
        rule_out(start)
    found: list[tuple[Array, int]] = []
    for fit, state in sorted(fits, key=lambda own: own[0].cost):
        others = np.array([*known, *(own for own, _ in found)])
        if not len(others) or apart(prior, fit.particle[None], others).min() > ALIKE:
            found.append((fit.particle, state))
    return found[:count]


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
        rows += [rotate_2d(ahead, np.pi / 2), 0.2 * ahead]
        values += [rows[-2] @ centre[:2], rows[-1] @ (centre[:2] + distance * ahead)]
    return np.linalg.lstsq(np.array(rows), np.array(values), rcond=None)[0]
