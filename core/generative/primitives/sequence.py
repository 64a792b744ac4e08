"""Which primitives to play in which order, judged by their means."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, unit
from ...motion.kinematics import world_positions
from ...motion.root_motion import rotate_2d
from ...playback.planning.settings import LONGEST_SECONDS
from ..draft import FIRM_CONTACT, contacts_of
from .keyframes import STAND
from .marks import Mark
from .model import MARGIN, Dance, Primitive, Primitives

MAX_STRETCH = 1.2  # Factor by which the steps up to a goal may be longer or shorter than usual.
STRETCH_SLACK = 0.1  # Leg lengths more, over all of them.
GOAL_SLACK = 0.3  # Seconds, or leg lengths, by which any goal may be off.
BACKWARDS_COST = 1e6  # For meeting a goal before the last one.
OVERSTRETCH_COST = 1e3  # For each unit of log tempo beyond `MAX_STRETCH`.
RAISED_POINT_COST = 0.01  # For a marked foot's ankle, and for its ball, out of contact.
TRAILING_HAND_COST = 0.02  # For each metre that a marked hand is behind its foremost.


class Goal(NamedTuple):
    """To have come `distance` metres at `seconds`; either may be left open."""

    distance: float | None
    seconds: float | None
    mark: Mark | None = None


class Milestone(NamedTuple):
    """The moment at which a goal is met."""

    step: int
    sample: int
    goal: Goal
    lead: float = 0.0
    """How far the marked part is ahead of the hips then."""


class Ending(NamedTuple):
    primitive: int
    sample: int


def random_walk(model: Primitives, wanted: Array, rng: np.random.Generator) -> Iterator[int]:
    """Primitives without end, of the label that is `wanted` in each frame."""
    primitives, fps = model.primitives, model.limits.fps
    key, seconds, half_step = None, 0.0, 0.0
    while True:
        label = wanted[min(int((seconds + half_step) * fps), len(wanted) - 1)]
        if dance := model.dances.get(label):  # Changes of label are made between walks.
            yield from _dance_walk(dance, fps, rng)
        in_label = [i for i, p in enumerate(primitives) if p.cyclic and p.kind.label == label]
        entries = {primitives[index].kind.start for index in in_label}
        choices = [index for index in in_label if primitives[index].kind.start == key]
        # A start or a stop, of any label, leads to where the wanted one can take over.
        choices = choices or [
            i for i, p in enumerate(primitives) if p.kind.start == key and p.kind.end in entries
        ]
        counts = np.array([primitives[index].segments for index in choices or in_label])
        yield (chosen := int(rng.choice(choices or in_label, p=counts / counts.sum())))
        played = primitives[chosen]
        key, half_step = played.kind.end, played.seconds[played.last] / 2
        seconds += 2 * half_step


def _dance_walk(dance: Dance, fps: float, rng: np.random.Generator) -> Iterator[int]:
    tour = dance.tour
    for move in tour.walk(fps, 1.0, rng):
        cuts = np.arange(tour.moves.entry[move], tour.moves.target[move])
        yield from (dance.first + np.searchsorted(tour.segments, cuts)).tolist()


def stops(model: Primitives, label: int) -> list[Ending]:
    return [
        Ending(index, primitive.last)
        for index, primitive in enumerate(model.primitives)
        if primitive.kind.label == label
        and primitive.kind.end == STAND
        and not primitive.kind.start.startswith(STAND)
    ]


def nearest_ending(model: Primitives, label: int, code: Array) -> Ending:
    """Where the label's means come closest to a pose."""
    candidates = []
    for index, primitive in enumerate(model.primitives):
        if primitive.kind.label == label and (
            primitive.cyclic or Ending(index, primitive.last) in stops(model, label)
        ):
            distances = (
                (primitive.shape[MARGIN + 2 : primitive.last + 1, : len(code)] - code) ** 2
            ).sum(axis=1)
            candidates.append(
                (distances.min(), Ending(index, MARGIN + 2 + int(distances.argmin())))
            )
    return min(candidates)[1]


class StepSequence:
    """Takes steps from a random walk until each goal is met."""

    def __init__(self, model: Primitives, walk: Iterator[int]) -> None:
        self._model, self._walk = model, walk
        self.steps: list[int] = []
        self.milestones: list[Milestone] = []
        self._starts = [np.zeros(2)]  # The mean distance and time at which each step begins.
        self._last_milestone = self._last_goal = np.zeros(2)  # Distance and time too.

    @property
    def seconds(self) -> float:
        """The mean time up to the last milestone."""
        return float(self._last_milestone[1])

    def visit(self, goal: Goal) -> None:
        assert goal.mark is not None
        options, moments = [], {}
        for step in self._steps_around(goal):
            if (index := self.steps[step]) not in moments:
                moments[index] = _mark_samples(
                    self._model, self._model.primitives[index], goal.mark
                )
            options += [(step, index, *moment) for moment in moments[index]]
        self._choose(goal, options or [(len(self.steps) - 1, self.steps[-1], MARGIN, 0.0, 0.0)])

    def end(self, goal: Goal, endings: Sequence[Ending]) -> None:
        """With one of `endings`; without any, wherever the goal is met."""
        primitives, around = self._model.primitives, self._steps_around(goal)
        after = self.milestones[-1].step if self.milestones else -1
        options = [
            (step, index, sample, 0.0, 0.0)
            for step in around
            for index, sample in endings
            if step > after
            and primitives[index].kind.start == primitives[self.steps[step]].kind.start
        ] or [
            (step, self.steps[step], sample, 0.0, 0.0)
            for step in around
            for sample in range(MARGIN + 1, primitives[self.steps[step]].last + 1)
        ]
        self._choose(goal, options)
        del self.steps[self.milestones[-1].step + 1 :]

    def _steps_around(self, goal: Goal) -> range:
        """From the last milestone to well past the goal."""
        first = self.milestones[-1].step if self.milestones else 0
        column, value = (0, goal.distance) if goal.seconds is None else (1, goal.seconds)
        needed = (
            MAX_STRETCH * ((value or 0) - self._last_goal[column]) + self._last_milestone[column]
        )
        while len(self.steps) < first + 4 or self._starts[-3][column] < needed:
            self.steps.append(next(self._walk))
            primitive = self._model.primitives[self.steps[-1]]
            self._starts.append(self._starts[-1] + _progress(primitive, primitive.last))
            if self._starts[-1][1] > 2 * LONGEST_SECONDS:
                break
        return range(first, len(self.steps))

    def _choose(self, goal: Goal, options: list[tuple[int, int, int, float, float]]) -> None:
        """Each option is a step, a primitive for it, a sample, the part's lead, and a cost."""
        size, primitives = self._model.limits.size, self._model.primitives
        reached = np.array(
            [self._starts[o[0]] + _progress(primitives[o[1]], o[2]) for o in options]
        )
        leads, costs = np.transpose([option[3:] for option in options])
        since = reached - self._last_milestone
        costs += BACKWARDS_COST * (since[:, 1] < 0)
        if goal.seconds is not None:
            tempo = _misfit(since[:, 1], goal.seconds - self._last_goal[1], GOAL_SLACK)
            # The time is kept even where the distance then cannot be.
            costs += tempo**2 + OVERSTRETCH_COST * np.maximum(tempo - np.log(MAX_STRETCH), 0)
        if goal.distance is not None:
            remaining = goal.distance - leads - self._last_goal[0]
            costs += _misfit(since[:, 0], remaining, GOAL_SLACK * size) ** 2
        step, index, sample, lead, _ = options[best := int(costs.argmin())]
        self.steps[step] = index
        self.milestones.append(Milestone(step, sample, goal, lead))
        self._last_goal = self._last_goal + since[best]
        if goal.distance is not None:
            natural = since[best, 0]
            self._last_goal[0] += reachable_distance(remaining[best], natural, size) - natural
        if goal.seconds is not None:
            self._last_goal[1] = goal.seconds
        self._last_milestone = reached[best]


def reachable_distance(wanted: float, natural: float, size: float) -> float:
    """The distance nearest to `wanted` to which steps that cover `natural` can be stretched."""
    slack = STRETCH_SLACK * size
    return float(np.clip(wanted, natural / MAX_STRETCH - slack, natural * MAX_STRETCH + slack))


def _progress(primitive: Primitive, sample: int) -> Array:
    return np.array([primitive.distances[sample], primitive.seconds[sample]])


def _misfit(natural: Array, wanted: Array | float, slack: float) -> Array:
    return np.abs(np.log((np.maximum(wanted, 0) + slack) / (np.maximum(natural, 0) + slack)))


def _mark_samples(
    model: Primitives, primitive: Primitive, mark: Mark
) -> list[tuple[int, float, float]]:
    """The samples at which the part may be on its mark, its lead then, and how poor each is."""
    shape = primitive.shape
    clip = model.profile.coding.decode(shape, np.zeros(3))
    points = world_positions(clip, [mark.limb(clip.skeleton).end])[:, 0, :2]
    leads = dot(points, rotate_2d(unit(shape[-1, -3:-1]), -shape[-1, -1] / 2))
    samples = np.arange(MARGIN, primitive.last)
    if mark.is_foot:
        planted = contacts_of(shape[:, :-3])[:, mark.side]
        samples = samples[planted[samples].max(axis=1) > FIRM_CONTACT]
        costs = RAISED_POINT_COST * (2 - planted[:, :2].sum(axis=1))  # Flat on the floor is best.
    else:
        # An arm reaches out best as it swings forward.
        costs = TRAILING_HAND_COST * (leads.max() - leads)
    return [(int(sample), float(leads[sample]), float(costs[sample])) for sample in samples]
