"""Drawing each step of a sequence so that it fits the last one, the route and the goals."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...jobs import Job
from ...motion.root_motion import compose, rotate_2d
from ...motion.route import Route
from .model import MARGIN, TRANSITION_INPUTS, Primitive, Primitives, sample_times
from .posterior import LatentPosterior
from .sequence import MAX_STRETCH, Milestone, StepSequence

SEAM_LOOSENESS = 0.05  # Share of a pose's variance by which a step may miss the last one's end.
END_POSE_LOOSENESS = SEAM_LOOSENESS / 10
TURN_TOLERANCE = 0.04  # Radians.
PLACE_TOLERANCE = 0.025  # Leg lengths.
FREE_STEP_TOLERANCE = 1.5  # Standard deviations: how far a step with no route strays.
TIME_TOLERANCE = 0.03  # As a share.
MAX_HEADING_LAG = 0.2  # Radians of missed turn that the next step helps to make up.
JACOBIAN_STEP = 0.1  # Standard deviations, for finite differences.


class Step(NamedTuple):
    label: int
    shape: Array
    times: Array
    """(samples,), from the opening keyframe."""
    shares: Array | None = None
    """As in `Primitive`."""


def sampling_steps(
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
    progress, values, lag = np.zeros(2), np.zeros(0), 0.0
    for number, primitive in enumerate(chain):
        posterior, last = LatentPosterior(primitive), primitive.last
        if steps:
            pair = (sequence.steps[number - 1], sequence.steps[number])
            if pair in model.transitions:
                posterior.add_forecast(*model.transitions[pair].predict(values[:TRANSITION_INPUTS]))
            _constrain_pose(
                posterior, primitive, MARGIN, steps[-1].shape[-1 - MARGIN, :-3], SEAM_LOOSENESS
            )
        for following in chain[number + 1 : number + 2]:
            if not following.cyclic or following.kind.label != primitive.kind.label:
                _constrain_pose(
                    posterior, primitive, last, following.shape[MARGIN, :-3], SEAM_LOOSENESS
                )
        if end_pose is not None and number == len(chain) - 1:
            _constrain_pose(
                posterior, primitive, sequence.milestones[-1].sample, end_pose, END_POSE_LOOSENESS
            )

        ahead = next(milestone for milestone in sequence.milestones if milestone.step >= number)
        goal_primitive = chain[ahead.step]
        remaining = usual[ahead.step] - usual[number]
        remaining += (goal_primitive.distances[ahead.sample], goal_primitive.seconds[ahead.sample])
        stride, tempo = _stretch_factors(ahead, progress, remaining)
        turn = 0.0
        if route is not None:
            ends = progress[0] + np.array([0, stride * primitive.distances[last]])
            turn = float(np.diff(route.direction_at(ends))[0]) + lag / 2
            _constrain_travel(posterior, primitive, stride, turn, model.limits.size)
            if ahead.goal.seconds is not None:
                shares = np.exp(primitive.timing) / primitive.seconds[last]
                posterior.add_targets(
                    shares[None] @ primitive.timing_axes, np.log([tempo]), TIME_TOLERANCE
                )
            for milestone in sequence.milestones:
                if milestone.step == number and milestone.goal.mark:
                    _constrain_mark(posterior, model, primitive, milestone, route, progress[0])
        else:
            # Transitions alone can hold on to an extreme for minutes.
            place = np.vstack([primitive.shape_axes[last, -3:], primitive.timing_axes.sum(axis=0)])
            posterior.add_targets(place, np.zeros(4), FREE_STEP_TOLERANCE * length(place) + 1e-9)

        values = posterior.draw(variation, rng)
        steps.append(step := _step(primitive, values))
        progress += (length(step.shape[last, -3:-1]), step.times[last])
        lag = float(np.clip(turn - step.shape[last, -1], -MAX_HEADING_LAG, MAX_HEADING_LAG))
        yield number / len(chain)
    return steps


def published_steps(
    model: Primitives, chain: list[int], variation: float, rng: np.random.Generator
) -> Job[list[Step]]:
    """Each step from its transition alone (Du, Eq. 3.51), or without one from its mixture."""
    steps, values = [], np.zeros(0)
    for number, index in enumerate(chain):
        primitive = model.primitives[index]
        if number and (transition := model.transitions.get((chain[number - 1], index))):
            means, variances = transition.predict(values[:TRANSITION_INPUTS])
            values = means + variation * np.sqrt(variances) * rng.normal(size=len(means))
        else:
            values = LatentPosterior(primitive).draw(variation, rng)
        steps.append(_step(primitive, values))
        yield number / len(chain)
    return steps


def _step(primitive: Primitive, values: Array) -> Step:
    shape = primitive.shape + primitive.shape_axes @ values.astype(np.float32)
    times = sample_times(np.exp(primitive.timing + primitive.timing_axes @ values), len(shape))
    return Step(primitive.kind.label, shape, times, primitive.shares)


def _constrain_pose(
    posterior: LatentPosterior, primitive: Primitive, sample: int, code: Array, looseness: float
) -> None:
    pose = (sample, slice(len(code)))
    posterior.add_pose_target(primitive.shape_axes[pose], code - primitive.shape[pose], looseness)


def _stretch_factors(ahead: Milestone, progress: Array, remaining: Array) -> Array:
    """How much longer than usual the steps up to a milestone must be, in distance and in time."""
    distance = None if ahead.goal.distance is None else ahead.goal.distance - ahead.lead
    wanted = np.array([distance, ahead.goal.seconds], float) - progress
    return np.nan_to_num(wanted / np.maximum(remaining, 1e-6), nan=1.0).clip(
        1 / MAX_STRETCH, MAX_STRETCH
    )


def _constrain_travel(
    posterior: LatentPosterior, primitive: Primitive, stride: float, turn: float, size: float
) -> None:
    usual = primitive.shape[primitive.last, -3:]
    wanted = np.r_[stride * rotate_2d(usual[:2], (turn - usual[2]) / 2), turn]
    tolerance = np.array([PLACE_TOLERANCE * size, 2 * PLACE_TOLERANCE * size, TURN_TOLERANCE])
    posterior.add_targets(primitive.shape_axes[primitive.last, -3:], wanted - usual, tolerance)


def _constrain_mark(
    posterior: LatentPosterior,
    model: Primitives,
    primitive: Primitive,
    milestone: Milestone,
    route: Route,
    distance: float,
) -> None:
    """Kinematics are not linear, so their slopes are taken at the mean."""
    assert milestone.goal.mark is not None
    usual = primitive.shape[primitive.last, -3:]
    axes = np.vstack([np.zeros(primitive.shape.shape[1]), primitive.shape_axes[milestone.sample].T])
    rows = primitive.shape[milestone.sample] + JACOBIAN_STEP * axes
    heading = route.direction_at(np.array(distance)) - np.arctan2(usual[1], usual[0]) + usual[2] / 2
    places = compose(np.r_[route.at(np.array(distance)), heading], rows[:, -3:])
    gaps = milestone.goal.mark.gaps(model.profile.coding.decode(rows, places))
    tolerance = 2 * PLACE_TOLERANCE * model.limits.size
    posterior.add_targets((gaps[0] - gaps[1:]).T / JACOBIAN_STEP, gaps[0], tolerance)
