"""Drawing each step of an itinerary so that it fits the last one, the route and the goals."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...jobs import Job
from ...motion.root_motion import compose, rotate_2d
from ...motion.route import Route
from .build import LEADING
from .model import MARGIN, Primitive, Primitives, sample_times
from .posterior import LatentPosterior
from .sequence import TEMPO, Milestone, StepSequence

SEAM = 0.05  # How loosely a step begins in the pose in which the last one ended.
TURN_TOLERANCE = 0.04  # Radians.
PLACE_TOLERANCE = 0.025  # Leg lengths.
ROAMING = 1.5  # Standard deviations: how loosely a wandering step keeps to the usual one.
TIME_TOLERANCE = 0.03  # As a share.


class Step(NamedTuple):
    label: int
    shape: Array
    times: Array
    """(samples,), from the opening keyframe."""


def drawing(
    model: Primitives,
    sequence: StepSequence,
    route: Route | None,
    end_pose: Array | None,
    variation: float,
    rng: np.random.Generator,
) -> Job[list[Step]]:
    chain = [model.primitives[index] for index in sequence.steps]
    usual = np.cumsum([(0, 0), *((p.distances[p.last], p.seconds[p.last]) for p in chain)], axis=0)
    steps: list[Step] = []
    come, values, lag = np.zeros(2), np.zeros(0), 0.0
    for number, primitive in enumerate(chain):
        posterior, last = LatentPosterior(primitive), primitive.last
        if steps:
            pair = (sequence.steps[number - 1], sequence.steps[number])
            if pair in model.transitions:
                posterior.expect(*model.transitions[pair].predict(values[:LEADING]))
            _meet(posterior, primitive, MARGIN, steps[-1].shape[-1 - MARGIN, :-3], SEAM)
        for after in chain[number + 1 : number + 2]:
            if not after.cyclic or after.kind.label != primitive.kind.label:
                _meet(posterior, primitive, last, after.shape[MARGIN, :-3], SEAM)
        if end_pose is not None and number == len(chain) - 1:
            _meet(posterior, primitive, sequence.milestones[-1].sample, end_pose, SEAM / 10)

        ahead = next(stone for stone in sequence.milestones if stone.step >= number)
        own = chain[ahead.step]
        left = usual[ahead.step] - usual[number]
        left += (own.distances[ahead.sample], own.seconds[ahead.sample])
        stride, tempo = _stretches(ahead, come, left)
        turn = 0.0
        if route is not None:
            ends = come[0] + np.array([0, stride * primitive.distances[last]])
            turn = float(np.diff(route.direction_at(ends))[0]) + lag / 2
            _go(posterior, primitive, stride, turn, model.limits.size)
            if ahead.goal.seconds is not None:
                shares = np.exp(primitive.timing) / primitive.seconds[last]
                posterior.wish(
                    shares[None] @ primitive.timing_axes, np.log([tempo]), TIME_TOLERANCE
                )
            for stone in sequence.milestones:
                if stone.step == number and stone.goal.mark:
                    _reach(posterior, model, primitive, stone, route, come[0])
        else:
            # Transitions alone can hold on to an extreme for minutes.
            place = np.vstack([primitive.shape_axes[last, -3:], primitive.timing_axes.sum(axis=0)])
            posterior.wish(place, np.zeros(4), ROAMING * length(place) + 1e-9)

        values = posterior.draw(variation, rng)
        shape = primitive.shape + primitive.shape_axes @ values.astype(np.float32)
        times = sample_times(np.exp(primitive.timing + primitive.timing_axes @ values), len(shape))
        steps.append(Step(primitive.kind.label, shape, times))
        come += (length(shape[last, -3:-1]), times[last])
        lag = float(np.clip(turn - shape[last, -1], -0.2, 0.2))
        yield number / len(chain)
    return steps


def _meet(
    posterior: LatentPosterior, primitive: Primitive, sample: int, code: Array, looseness: float
) -> None:
    own = (sample, slice(len(code)))
    posterior.resemble(primitive.shape_axes[own], code - primitive.shape[own], looseness)


def _stretches(ahead: Milestone, come: Array, left: Array) -> Array:
    """How much longer than usual the steps up to a milestone must be, in distance and in time."""
    distance = None if ahead.goal.distance is None else ahead.goal.distance - ahead.lead
    wanted = np.array([distance, ahead.goal.seconds], float) - come
    return np.nan_to_num(wanted / np.maximum(left, 1e-6), nan=1.0).clip(1 / TEMPO, TEMPO)


def _go(
    posterior: LatentPosterior, primitive: Primitive, stride: float, turn: float, size: float
) -> None:
    usual = primitive.shape[primitive.last, -3:]
    wanted = np.r_[stride * rotate_2d(usual[:2], (turn - usual[2]) / 2), turn]
    tolerance = np.array([PLACE_TOLERANCE * size, 2 * PLACE_TOLERANCE * size, TURN_TOLERANCE])
    posterior.wish(primitive.shape_axes[primitive.last, -3:], wanted - usual, tolerance)


def _reach(
    posterior: LatentPosterior,
    model: Primitives,
    primitive: Primitive,
    stone: Milestone,
    route: Route,
    come: float,
) -> None:
    """Kinematics are not linear, so their slopes are taken at the mean."""
    assert stone.goal.mark is not None
    nudge, usual = 0.1, primitive.shape[primitive.last, -3:]
    axes = np.vstack([np.zeros(primitive.shape.shape[1]), primitive.shape_axes[stone.sample].T])
    rows = primitive.shape[stone.sample] + nudge * axes
    heading = route.direction_at(np.array(come)) - np.arctan2(usual[1], usual[0]) + usual[2] / 2
    places = compose(np.r_[route.at(np.array(come)), heading], rows[:, -3:])
    gaps = stone.goal.mark.gaps(model.material.coding.decode(rows, places))
    tolerance = 2 * PLACE_TOLERANCE * model.limits.size
    posterior.wish((gaps[0] - gaps[1:]).T / nudge, gaps[0], tolerance)
