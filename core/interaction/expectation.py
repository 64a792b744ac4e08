"""What the HMM expects of the partner: the forward-backward algorithm over the captured frames.

Viterbi stakes everything on one path, though a leader often leaves several answers open. Here each
captured frame is a part of its state. Belief plays on through the takes, and moves between them by
the HMM's transitions. The partner who is expected is the mean under that belief; where the leader
is not known yet, the transitions alone foresee them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep
from ..jobs import Job
from ..motion.filters import average
from ..motion.root_motion import relative, root_velocity, rotate_2d
from .figure import VELOCITY_COLUMNS, Figure
from .frame_selection import BLOCK_FRAMES, leader_distances
from .model import LEADER_COMPONENTS, Responder

TRANSITION_RATE = 1.5  # A second: how often belief leaves its take by the HMM's transitions.
RETIMING_CHANCE = 0.15  # Of holding a frame, and of skipping one.
# Frames follow each other too closely to be independent, so each one's evidence is tempered.
LIKENESS_RATE = 70.0  # A second: the power of the leader's distance from a frame's own,
DENSITY_RATE = 1.0  # and that of the leader's density in the frame's state.
TELLING_SPEED = 0.2  # In pose features. The density counts less for a slower leader.
LEAST_DISTANCE = 0.01  # In pose features. Nearer than this is no better evidence.
LEAST_CHANCE = 1e-12  # Of a frame, so that belief recovers from any surprise.
START_COST_SCALE = 0.004  # The cost that makes a first frame e times less likely.
LEAST_DOUBT = 0.03  # Leg lengths squared.
RECKONING_SECONDS = 0.6  # Over which steps are trusted more than a place
USUAL_DOUBT = 0.1  # that is this doubtful.
FACING_SECONDS = 0.4  # The same for turns and the facing.
HINDSIGHT_SECONDS = 1.0  # Of the leader after a frame; more says nothing new about it.


class Expectation(NamedTuple):
    partners: Array
    """(frames, n): in the terms of the model's `answers`."""
    offsets: Array
    """(frames, 4): x and y as in its `offsets`, and the mean of the facing directions."""
    steps: Array
    """(frames, 3): from the frame before, in leg lengths along the leader's axes, and the turn."""
    doubts: Array
    """(frames,): the variance of x and y together."""


class Belief:
    """Chances for each of the model's frames, carried along the leader's."""

    def __init__(self, model: Responder, start_costs: Array) -> None:
        self._model, self._states = model, model.state_of
        self._prior = np.exp((start_costs.min() - start_costs) / START_COST_SCALE)
        self._leaving = 1 - np.exp(-TRANSITION_RATE / model.clip.fps)
        counts = np.bincount(self._states, minlength=len(model.hmm.log_start))
        self._transitions = self._leaving * np.exp(model.hmm.log_transitions) / counts.clip(1)
        """From a state to one frame of another."""
        staying = 1 - self._leaving
        self._hold = staying * RETIMING_CHANCE
        self._play = (staying - 2 * self._hold) * (model.frames_left[:-1] > 0)
        self._skip = self._hold * (model.frames_left[:-2] > 1)
        x, y, heading = model.offsets.T
        steps = np.c_[rotate_2d(model.steps[:, :2], heading) / model.size, model.steps[:, 2]]
        self._outcomes = np.c_[
            x, y, np.cos(heading), np.sin(heading), steps, x**2 + y**2, model.answers
        ]

    def expect(self, likelihoods: Sequence[Array], count: int, advance: int) -> Expectation:
        """For the next `count` frames, known or not. The next call begins `advance` later."""
        chances, prior = np.empty((count, len(self._states))), self._prior
        for frame, row in enumerate(chances):
            row[:] = prior + LEAST_CHANCE
            if frame < len(likelihoods):
                row *= likelihoods[frame]
            row /= row.sum()
            prior = self._forward(row)
            if frame + 1 == advance:
                self._prior = prior
        later = np.ones(len(prior))
        for frame in range(len(likelihoods) - 1, 0, -1):
            later = later * likelihoods[frame]
            later = self._backward(later / later.sum()) + LEAST_CHANCE
            if frame <= count:
                chances[frame - 1] *= later
        means = chances @ self._outcomes / chances.sum(axis=1, keepdims=True)
        offsets, steps, squares, answers = np.split(means, [4, 7, 8], axis=1)
        doubts = squares[:, 0] - (offsets[:, :2] ** 2).sum(axis=1) + LEAST_DOUBT
        return Expectation(answers, offsets, steps, doubts)

    def _forward(self, chances: Array) -> Array:
        states = np.bincount(self._states, chances, len(self._transitions))
        moved = (states @ self._transitions).take(self._states) + self._hold * chances
        moved[1:] += self._play * chances[:-1]
        moved[2:] += self._skip * chances[:-2]
        return moved

    def _backward(self, chances: Array) -> Array:
        states = np.bincount(self._states, chances, len(self._transitions))
        moved = (self._transitions @ states).take(self._states) + self._hold * chances
        moved[:-1] += self._play * chances[1:]
        moved[:-2] += self._skip * chances[2:]
        return moved


def likelihoods_of(model: Responder, projected: Array, distances: Array) -> Array:
    """(frames, model's frames), up to a factor in each row; from `leader_distances`."""
    densities = model.hmm.leader.log_densities(projected[:, :LEADER_COMPONENTS])
    # A leader who stands shows one pose again and again, and a state's slight edge must not add up.
    space = model.leader_space
    speeds = length(projected @ space.axes[VELOCITY_COLUMNS].T + space.mean[VELOCITY_COLUMNS])
    densities *= smoothstep(speeds, 0, TELLING_SPEED)[:, None]
    logs = (DENSITY_RATE * densities).astype(np.float32).take(model.state_of, axis=1)
    logs -= LIKENESS_RATE * np.log(distances + LEAST_DISTANCE)
    logs = (logs - logs.max(axis=1, keepdims=True)) / np.float32(model.clip.fps)
    return np.exp(np.maximum(logs, np.float32(np.log(LEAST_CHANCE))))


def expecting(model: Responder, features: Array, start_costs: Array) -> Job[Expectation]:
    """For a whole take of the leader."""
    belief, blocks = Belief(model, start_costs), []
    hindsight = round(HINDSIGHT_SECONDS * model.clip.fps)
    for start in range(0, len(features), BLOCK_FRAMES):
        seen = features[start : start + BLOCK_FRAMES + hindsight]
        count = min(BLOCK_FRAMES, len(seen))
        likelihoods = likelihoods_of(model, *leader_distances(model, seen))
        blocks.append(belief.expect(list(likelihoods), count, count))
        yield start / len(features)
    return Expectation(*map(np.concatenate, zip(*blocks, strict=True)))


def reckoned(model: Responder, leader: Figure, expected: Expectation) -> Expectation:
    """With the offsets and velocities of the one path that best agrees with its places and steps.

    Where the HMM is in doubt about the place, as while the leader spins, the steps carry the path.
    """
    from scipy.linalg import solveh_banded

    ground, heading, fps = leader.places[:, :2], leader.places[:, 2], model.clip.fps
    if len(ground) < 2:
        return expected
    size = (leader.size + model.size) / 2
    places = ground + size * rotate_2d(expected.offsets[:, :2], heading)
    stepped = np.cumsum(model.size * rotate_2d(expected.steps[:, :2], heading), axis=0)
    weights = (USUAL_DOUBT / expected.doubts / (RECKONING_SECONDS * fps)) ** 2
    bands = np.array([-np.ones(len(weights)), weights + 2])
    bands[1, [0, -1]] -= 1
    path = stepped + solveh_banded(bands, weights[:, None] * (places - stepped))

    # A mean of directions is the shorter the more doubtful it is, and so weighs less.
    turned = np.cumsum(expected.steps[:, 2])
    unturned = rotate_2d(expected.offsets[:, 2:], heading - turned)
    cos, sin = average(unturned, FACING_SECONDS * fps).T
    trajectory = np.c_[path, turned + np.unwrap(np.arctan2(sin, cos))]

    x, y, facing = relative(trajectory, leader.places).T
    velocity = model.velocity_features(root_velocity(trajectory, fps))
    return expected._replace(
        partners=np.c_[expected.partners[:, : -velocity.shape[1]], velocity],
        offsets=np.c_[x / size, y / size, np.cos(facing), np.sin(facing)],
    )
