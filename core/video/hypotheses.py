"""Tracking with several hypotheses, forward and backward.

A silhouette fits a pose as well as its mirror image in depth, and one filter that takes the wrong
one never finds out. So new hypotheses keep competing with the best, and a backward pass mends the
frames before the winner began.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from ..playback.frame_search import Edges, FrameSearch
from .evidence import View
from .initial_poses import SAME_POSE, initial_poses, pose_distances
from .particle_filter import POSE, Estimate, ParticleFilter, smoothed_history
from .prior import Prior

FIRST_HYPOTHESES, KEPT_HYPOTHESES, NEW_HYPOTHESES = 6, 2, 2
RESEED_SECONDS = 0.33  # From one round of new hypotheses to the next.
SWITCH_COST = 25.0  # Of changing to a new hypothesis, for each camera.
BEAM_WIDTH = 60.0  # The cost over the best at which a hypothesis is given up, for each camera.
JUMP_SCALE = 0.03  # Leg lengths from one frame to the next that cost 1.
GOOD_MISFIT, BAD_MISFIT = 0.04, 0.07  # Leg lengths at which confidence is 1, and 0.
LOST_MISFIT = (GOOD_MISFIT + BAD_MISFIT) / 2
LOST_FRAMES = 4  # Frames without confidence after which the person is looked for afresh.

ViewsAt = Callable[[int], Sequence[View]]


def estimating(
    prior: Prior, views_at: ViewsAt, times: Array, rng: np.random.Generator
) -> Job[tuple[Array, Array, Array]]:
    """Particles, misfits (NaN for nobody) and prior costs at `times`, in the prior's steps."""
    particles = np.zeros((len(times), POSE.start + prior.components))
    misfits, prior_costs, start = np.full(len(times), np.nan), np.zeros(len(times)), 0
    while start < len(times):
        forward = yield from _forward_pass(prior, views_at, times, start, rng)
        if not forward:
            start += 1
            continue
        steps = range(start, start := start + len(forward))
        done = (0.8 * steps.stop + 0.2 * steps.start) / len(times)
        job = _backward_pass(prior, views_at, times, steps, forward, rng)
        backward = yield from part(job, done, start / len(times))
        chosen = _best_of_both(prior, forward, backward)
        particles[steps] = [estimate.particle for estimate in chosen]
        misfits[steps] = [estimate.misfit for estimate in chosen]
        prior_costs[steps] = [estimate.prior_cost for estimate in chosen]
    return particles, misfits, prior_costs


def _forward_pass(
    prior: Prior, views_at: ViewsAt, times: Array, start: int, rng: np.random.Generator
) -> Job[list[Estimate]]:
    """The best hypothesis from `start` until the person is lost."""
    filters: list[ParticleFilter] = []
    bad_frames = 0
    for step in range(start, len(times)):
        yield (done := (0.8 * step + 0.2 * start) / len(times))
        if bad_frames >= LOST_FRAMES or not (views := views_at(step)):
            break
        # Evidence that leaves the filter more slack also leaves it fewer wrong accounts.
        leeway = float(np.sqrt(views[0].slack))
        if not filters:
            guesses = initial_poses(prior, views, FIRST_HYPOTHESES)
            filters = [ParticleFilter(prior, *guess, rng) for guess in guesses]
        elif (step - start) % max(round(RESEED_SECONDS * leeway * prior.fps), 2) == 0:
            filters = filters[:KEPT_HYPOTHESES]
            known = [candidate.particle for candidate in filters]
            for guess in initial_poses(prior, views, NEW_HYPOTHESES, known):
                filters.append(ParticleFilter(prior, *guess, rng, filters[0].latest))
                filters[-1].cost = filters[0].cost + SWITCH_COST * len(views)
        for candidate in filters:
            candidate.step(views, times[step] - times[step - 1])
            yield done
        filters = _pruned(prior, filters, BEAM_WIDTH * len(views))
        latest = filters[0].latest
        is_bad = latest and latest.misfit > LOST_MISFIT * leeway
        bad_frames = bad_frames + 1 if is_bad else 0
    return smoothed_history(filters[0].latest) if filters else []


def _pruned(prior: Prior, filters: list[ParticleFilter], beam_width: float) -> list[ParticleFilter]:
    """The best first. Of two that have come to agree, only the better one goes on."""
    filters = sorted(filters, key=lambda candidate: candidate.cost)
    particles = np.array([candidate.particle for candidate in filters])
    duplicates = np.tril(pose_distances(prior, particles, particles) < SAME_POSE, -1).any(axis=1)
    return [
        candidate
        for candidate, duplicate in zip(filters, duplicates, strict=True)
        if not duplicate and candidate.cost < filters[0].cost + beam_width
    ]


def _backward_pass(
    prior: Prior,
    views_at: ViewsAt,
    times: Array,
    steps: range,
    forward: Sequence[Estimate],
    rng: np.random.Generator,
) -> Job[list[Estimate]]:
    """One hypothesis from the end, restarted from `forward` wherever it does much worse."""
    tracker, excess_cost = ParticleFilter(prior, forward[-1].particle, forward[-1].state, rng), 0.0
    for step, estimate in zip(steps[::-1], forward[::-1], strict=True):
        views, last_cost = views_at(step), tracker.cost
        if excess_cost > BEAM_WIDTH * len(views):
            tracker = ParticleFilter(prior, estimate.particle, estimate.state, rng, tracker.latest)
            excess_cost = last_cost = 0.0
        tracker.step(views, times[step] - times[min(step + 1, len(times) - 1)])
        excess_cost = max(excess_cost + tracker.cost - last_cost - estimate.cost, 0.0)
        yield (steps.stop - step) / len(steps)
    return smoothed_history(tracker.latest)[::-1]


def _best_of_both(
    prior: Prior, forward: Sequence[Estimate], backward: Sequence[Estimate]
) -> list[Estimate]:
    """The cheapest way through both passes; a jump costs, within one as between them."""
    pairs = list(zip(forward, backward, strict=True))
    particles = np.array([[estimate.particle for estimate in pair] for pair in pairs])
    costs = np.array([[estimate.cost for estimate in pair] for pair in pairs])
    search = FrameSearch(costs[0])
    for step in range(1, len(pairs)):
        jumps = (pose_distances(prior, particles[step], particles[step - 1]) / JUMP_SCALE) ** 2
        search.step(Edges.between_all(jumps), costs[step])
    return [pair[pick] for pair, pick in zip(pairs, search.backtrack()[0], strict=True)]
