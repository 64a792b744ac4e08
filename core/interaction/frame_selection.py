"""Choosing the partner's frames in long runs.

A dynamic programme weighs the likeness of the leader, the cost of leaving a captured run and, where
the HMM is asked, the likeness of the partner whom it expects.
Costs are for each second, so that they hold at any frame rate.
"""

import numpy as np

from ..arrays import Array, length, smoothstep
from ..jobs import Job
from ..playback.frame_search import Edges, FrameSearch
from .figure import HAND_COLUMNS
from .model import Responder

LEADER_WEIGHT, EXPECTED_WEIGHT = 0.3, 0.7  # Of the two distances, where both count.
HELD_HAND_SLACK = 0.15  # In pose features, from where a held hand was in the take.
HELD_HAND_COST = 1.0  # For each unit beyond that.
BROKEN_COST = 1.0
FAMILIAR_DISTANCE, NOVEL_DISTANCE = 0.3, 0.42  # In pose features, to the nearest training frame.
RESTLESSNESS_COST = 0.1  # For a wholly novel leader,
NOVELTY_DISCOUNT = 0.8  # for whom the other costs lose this share.
JOIN_COST, JOIN_GAP_COST = 0.02, 0.12  # For any join, and for the square of its gap.
TIMING_COST = 0.004  # For holding or skipping a frame.
MID_STEP_HOLD_FACTOR = 2.0  # Holding costs this many times more in the middle of a step.
BLOCK_FRAMES = 256  # Of the leader, whose distances are in memory at once.


def leader_distances(model: Responder, features: Array) -> tuple[Array, Array]:
    """The features in the model's space, and (frames, model's frames) distances."""
    space = model.leader_space
    projected = space.project(features).astype(np.float32)
    # From the features, so that what the space has no axis for counts too.
    norms = ((features - space.mean) ** 2).sum(axis=1, dtype=np.float32)
    squares = norms[:, None] + model.leader_squares - 2 * projected @ model.leaders.T
    distances = np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
    # Whether a hand is still offered hardly shows in the whole body, and matters most.
    frames, weights, constants = model.held_hands
    hands = features[:, HAND_COLUMNS].astype(np.float32)
    hand_distances = np.sqrt(np.maximum(np.c_[hands**2, hands] @ weights + constants, 0))
    distances[:, frames] += HELD_HAND_COST * np.maximum(hand_distances - HELD_HAND_SLACK, 0)
    return projected, distances


def novelty_of(distances: Array) -> Array:
    """How unlike the takes the leader is, 0 to 1."""
    return smoothstep(distances.min(axis=-1), FAMILIAR_DISTANCE, NOVEL_DISTANCE)


def frame_costs(
    model: Responder, distances: Array, expected: Array | None, novelty: Array
) -> Array:
    """(frames, model's frames). The more novel the leader, the more a calm partner is wanted."""
    costs = distances.copy()
    if expected is not None:
        expected = expected.astype(np.float32)
        squares = (expected**2).sum(axis=1, keepdims=True) + model.answer_squares
        squares -= 2 * expected @ model.answers.T
        costs = LEADER_WEIGHT * costs + EXPECTED_WEIGHT * np.sqrt(np.maximum(squares, 0))
    if novelty.any():
        calm = (RESTLESSNESS_COST * model.restlessness).astype(np.float32)
        costs += novelty[:, None].astype(np.float32) * (calm - NOVELTY_DISCOUNT * costs)
    costs[:, model.broken] += BROKEN_COST
    return costs / np.float32(model.clip.fps)


def join_costs(gaps: Array) -> Array:
    return JOIN_COST + JOIN_GAP_COST * gaps**2


def frame_edges(model: Responder) -> Edges:
    """The edges into each frame: playing on, holding, skipping one, and then its joins."""
    frames = np.arange(len(model.clip))
    sources = np.maximum(np.vstack([frames - 1, frames, frames - 2, model.links - 1]), 0)
    gaps = length(model.partners[model.links] - model.partners)
    timing = np.outer([0, TIMING_COST, TIMING_COST], np.ones(len(frames)))
    timing[1] *= 1 + MID_STEP_HOLD_FACTOR * (model.mobility > 0.5)
    costs = np.vstack([timing, join_costs(gaps)]).astype(np.float32)
    destinations = np.vstack([frames, frames, frames, model.links])
    costs[model.take_of[sources] != model.take_of[destinations]] = np.inf
    costs[[0, 2], 0] = costs[2, 1] = np.inf
    return Edges(sources.T, costs.T)


def best_frames(
    model: Responder, features: Array, expected: Array | None, novelty: Array, start_costs: Array
) -> Job[tuple[Array, Array]]:
    """The model's frame for each of the leader's, and whether it is reached by a join."""
    edges, search = frame_edges(model), FrameSearch(start_costs.astype(np.float32))
    for start in range(0, len(features), BLOCK_FRAMES):
        block = slice(start, start + BLOCK_FRAMES)
        distances = leader_distances(model, features[block])[1]
        partners = None if expected is None else expected[block]
        block_costs = frame_costs(model, distances, partners, novelty[block])
        for frame, costs in enumerate(block_costs, start):
            if frame:
                search.step(edges, costs)
            else:
                search.totals += costs
            search.totals -= search.totals.min()  # Single precision has none to spare.
        yield start / len(features)
    frames, edges_taken = search.backtrack()
    return frames, edges_taken > 2
