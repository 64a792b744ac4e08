"""Poses to start from, found in one frame alone."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, length
from ..motion.root_motion import rotate_2d
from .body_model import OUTLINED
from .evidence import View
from .particle_filter import BUILD, PLACE, POSE, gauss_newton, initial_precision, residuals
from .prior import Prior

HEADINGS = 12
SAME_POSE = 0.08  # Leg lengths: nearer than this, two poses lead to the same hypothesis.
ITERATIONS = 4  # Of Gauss-Newton, for each guess.
# A start is passed over if it is this near to one that was tried:
TRIED_POSE = 0.8  # Standard deviations of the states' first component.
TRIED_HEADING_COSINE = 0.4
TRIED_COST = 1e6
LEAST_DIP = 1e-3  # Of the ray to the feet, so that it meets the floor.
TOES_TO_ROOT = 0.1  # Leg lengths along that ray.
DEPTH_RANGE = np.array([0.75, 1.3])  # Times the distance that the person's height tells.
DEPTH_WEIGHT = 0.2  # Of a camera's distance to the person, against its bearing.


def pose_distances(prior: Prior, particles: Array, others: Array) -> Array:
    """(particles, others): the root mean square between their bodies' points, in leg lengths."""
    both = np.vstack([particles, others])
    points = prior.body.points(prior.posed(both[:, POSE], both[:, PLACE]))[:, OUTLINED]
    gaps = points[: len(particles), None] - points[len(particles) :]
    return np.sqrt((gaps**2).sum(axis=3).mean(axis=2)) / prior.body.size


def initial_poses(
    prior: Prior, views: Sequence[View], count: int, known: Sequence[Array] = ()
) -> list[tuple[Array, int]]:
    """Of all states and headings, the best particles with their states.

    They are unlike each other and unlike the `known` ones, the first of which gives the build.
    """
    centres = prior.hmm.leader.means[:, : prior.components]
    states = np.repeat(np.arange(len(centres)), HEADINGS)
    particles = np.c_[np.zeros((len(states), POSE.start)), centres[states]]
    particles[:, :2] = _ground_position(prior, views)
    particles[:, 2] = np.arange(len(states)) * 2 * np.pi / HEADINGS % (2 * np.pi)
    if known:
        particles[:, BUILD] = known[0][BUILD]
        particles[:, :2] = (particles[:, :2] + known[0][:2]) / 2
    costs = (residuals(prior, particles, views) ** 2).sum(axis=1)

    def rule_out(particle: Array) -> None:
        alike = length(centres[states] - particle[POSE]) < TRIED_POSE * centres[:, 0].std()
        costs[alike & (np.cos(particles[:, 2] - particle[2]) > TRIED_HEADING_COSINE)] += TRIED_COST

    for particle in known:
        rule_out(particle)
    fits = []
    for _ in range(2 * count):
        best = int(costs.argmin())
        start, precision = particles[best], initial_precision(prior, states[best], bool(known))
        fit = gauss_newton(prior, start, start, precision, views, ITERATIONS)
        fits.append((fit, int(states[best])))
        rule_out(start)
    distinct: list[tuple[Array, int]] = []
    for fit, state in sorted(fits, key=lambda pair: pair[0].cost):
        others = np.array([*known, *(particle for particle, _ in distinct)])
        if not len(others) or pose_distances(prior, fit.particle[None], others).min() > SAME_POSE:
            distinct.append((fit.particle, state))
    return distinct[:count]


def _ground_position(prior: Prior, views: Sequence[View]) -> Array:
    """The spot under the person: where the views' rays meet, and the feet the floor."""
    size, rows, values = prior.body.size, [], []
    for view in views:
        camera, (feet, height) = view.camera, view.extent
        ray, centre = camera.ray(feet), camera.centre
        ahead = ray[:2] / length(ray[:2])
        by_height = camera.K[1, 1] * 2 * size / height
        by_floor = -centre[2] / min(ray[2], -LEAST_DIP) * length(ray[:2]) + TOES_TO_ROOT * size
        distance = np.clip(by_floor, *(DEPTH_RANGE * by_height))
        rows += [rotate_2d(ahead, np.pi / 2), DEPTH_WEIGHT * ahead]
        values += [rows[-2] @ centre[:2], rows[-1] @ (centre[:2] + distance * ahead)]
    return np.linalg.lstsq(np.array(rows), np.array(values), rcond=None)[0]
