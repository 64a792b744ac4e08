"""Tracking as published (Zheng 2008, 5.2): annealed particles alone, in one forward pass."""

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..motion.root_motion import compose, rotate_2d
from .hypotheses import FIRST_HYPOTHESES, ViewsAt
from .initial_poses import initial_poses
from .particle_filter import (
    MOVE_INFLATION,
    PLACE,
    PLACE_NOISE,
    POSE,
    TOLERANCE,
    annealed_weights,
    residuals,
)
from .prior import Prior

PARTICLES, LAYERS = 100, 5  # About as many poses a frame as the default tries.
DIFFUSION_DECAY = 0.7


def annealing(
    prior: Prior, views_at: ViewsAt, times: Array, rng: np.random.Generator
) -> Job[tuple[Array, Array, Array]]:
    """As `estimating`. The paper's first pose is set by hand; here it is searched for."""
    estimates = np.zeros((len(times), POSE.start + prior.components))
    misfits, particles, states = np.full(len(times), np.nan), np.zeros(0), np.zeros(0, int)
    for step in range(len(times)):
        yield step / len(times)
        if not (views := views_at(step)):
            particles = np.zeros(0)
            continue
        if len(particles):
            particles, states = _moved(prior, particles, states, times[step] - times[step - 1], rng)
        else:
            first, state = initial_poses(prior, views, FIRST_HYPOTHESES)[0]
            particles, states = np.tile(first, (PARTICLES, 1)), np.full(PARTICLES, state)
        for layer in range(LAYERS):
            particles += DIFFUSION_DECAY**layer * _noise(prior, particles, states, rng)
            weights = annealed_weights((residuals(prior, particles, views) ** 2).sum(axis=1))
            estimates[step], drawn = (
                weights @ particles,
                rng.choice(PARTICLES, PARTICLES, p=weights),
            )
            particles, states = particles[drawn], states[drawn]
        squares = residuals(prior, estimates[step, None], views) ** 2
        misfits[step] = np.sqrt(squares.mean()) * TOLERANCE
    return estimates, misfits, np.zeros(len(times))


def _moved(
    prior: Prior, particles: Array, states: Array, elapsed: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each particle draws its next state, among those that hold its pose, and moves by it."""
    (precisions, gains, _), count = prior.moves, prior.components
    centres, mean_moves = np.split(prior.hmm.leader.means, [count], axis=1)
    offsets = particles[:, None, POSE] - centres
    unlike = np.einsum("psi,sij,psj->ps", offsets, precisions, offsets, optimize=True)
    odds = prior.hmm.log_transitions[states] + (np.linalg.slogdet(precisions)[1] - unlike) / 2
    states = (odds + rng.gumbel(size=odds.shape)).argmax(axis=1)
    own = offsets[np.arange(len(states)), states]
    moves = elapsed * (mean_moves[states] + (gains[states] @ own[..., None])[..., 0])
    particles[:, PLACE] = compose(particles[:, PLACE], moves[:, count:])
    particles[:, POSE] += moves[:, :count]
    return particles, states


def _noise(prior: Prior, particles: Array, states: Array, rng: np.random.Generator) -> Array:
    """As the moves of each particle's state vary. The build stays that of the first frame."""
    count, size = prior.components, prior.body.size
    factors = np.linalg.cholesky(MOVE_INFLATION * prior.moves[2])[states]
    moves = (factors @ rng.normal(size=(len(states), count + 3, 1)))[..., 0]
    noise = np.zeros_like(particles)
    noise[:, POSE], noise[:, 2] = moves[:, :count], moves[:, -1]
    noise[:, :2] = rotate_2d(moves[:, count:-1], particles[:, 2])
    noise[:, PLACE] += rng.normal(size=(len(states), 3)) * PLACE_NOISE * [size, size, 1]
    return noise
