"""The sequence of pieces that suits a route best (after Okwechime 2011, 4.3.4).

The body is taken to stay on the route, so a state is a cut point and a distance, and what a step
costs is how much it would have to be bent. Level by level in time, the trellis keeps the best way
to each cut point: the work is linear in the route's length.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges
from ..body.body_map import body_map
from ..errors import MotionLoomError
from ..jobs import Job
from ..motion.filters import smooth
from ..motion.route import Route
from ..playback.planning.pace import SLOWEST_TRAVEL, Pace
from ..playback.stitch import Pieces
from .lookahead import WRONG_LABEL
from .model import Graph
from .steps import STEP_SECONDS, Steps, steps_of, stops_of

BEAM = 160  # States kept in each level.
BEND_MEMORY = 0.6  # Seconds in which a difference in direction is bent away.
BEND_COST = 60.0  # A second, for each squared radian not yet bent away.
SPEED_COST = 12.0  # A second, for a speed off by its own size, squared.
LATE_COST = 6.0  # A second, for each squared second behind or ahead of the arrival time.
WHIM = (2.5, 2.0)  # The most that a take costs a second by chance, and for how many seconds.
MISS_COST = 40.0  # For each squared leg length by which a stop misses the end.
NO_STOP_COST = 150.0
APPROACH = 5.0  # Seconds before the end from which the way to a stop counts.


class _States(NamedTuple):
    cut: Array
    frame: Array
    distance: Array
    bend: Array
    cost: Array
    parent: Array
    """The number of the kept state that this one came from; -1 for a first state."""
    start: Array
    stop: Array

    def where(self, keep: Array) -> "_States":
        return _States(*(column[keep] for column in self))


class _Search:
    def __init__(
        self, graph: Graph, route: Route, pace: Pace, stop: bool, rng: np.random.Generator
    ) -> None:
        library = graph.library
        self.graph, self.route, self.pace, self.rng = graph, route, pace, rng
        self.fps, self.size = library.clip.fps, body_map(graph.skeleton).size
        self.steps, self.stops = steps_of(graph), stops_of(graph)
        self.stop_at = np.full(len(graph.cuts), -1)
        if stop:
            own = np.flatnonzero(self.stops.label == pace.wanted[-1])
            self.stop_at[self.stops.source[own]] = own
        # How far a stop may miss. On a short route more would stretch the steps out of shape.
        self.slack = min(0.12 * route.length, self.size)
        self.to_stop = self._costs_to_stop()
        self.speed = float(max(pace.speeds.mean(), SLOWEST_TRAVEL * self.size))
        self.directions = smooth(route.directions, 0.2 * self.speed / route.spacing)
        self.due = np.r_[0, np.cumsum(pace.speeds)] * pace.stride / self.fps
        self.stretch = library.stretch_of(np.arange(len(library.clip)))
        self.whims = np.zeros(len(library.stretches))

    def _costs_to_stop(self) -> Array:
        costs = np.where(self.stop_at >= 0, 0.0, NO_STOP_COST)
        for _ in range(round(APPROACH / STEP_SECONDS)):
            onward = self.graph.least(self.steps.cost + costs[self.steps.target])
            costs = np.minimum(costs, np.where(self.graph.core, onward, np.inf))
        return costs

    def first_states(self) -> _States:
        graph = self.graph
        cuts = np.flatnonzero(graph.core & (graph.cut_labels == self.pace.wanted[0]))
        zeros, none = np.zeros(len(cuts)), np.full(len(cuts), -1)
        askew = graph.library.travel.slip[graph.cuts[cuts]]
        cost = BEND_COST * askew**2 + self.rng.uniform(0, WHIM[0], len(cuts))
        return _States(cuts, none + 1, zeros, zeros, cost, none, none, none)

    def advanced(self, states: _States, numbers: Array, steps: Steps, chosen: Array) -> _States:
        """Each of `states` after its step of `chosen`."""
        seconds, travelled = steps.seconds[chosen], steps.distance[chosen]
        start, stop = steps.start[chosen], steps.stop[chosen]
        frame, distance = (
            states.frame + stop - start,
            states.distance + travelled * self.pace.stride,
        )
        turn = self._direction_at(distance) - self._direction_at(states.distance)
        bend = states.bend * np.exp(-seconds / BEND_MEMORY) + turn - steps.turn[chosen]
        rate = BEND_COST * bend**2 + self.whims[self.stretch[start]]
        if steps is self.steps:
            middle = np.minimum((frame + states.frame) // 2, len(self.pace.wanted) - 1)
            rate += WRONG_LABEL * (steps.label[chosen] != self.pace.wanted[middle])
            rate += (
                SPEED_COST * ((travelled / seconds - self.pace.speeds[middle]) / self.speed) ** 2
            )
            if self.pace.frames:
                behind = self.due[np.minimum(frame, len(self.due) - 1)] - distance
                rate += LATE_COST * np.minimum(
                    (behind / self.speed) ** 2, np.abs(behind / self.speed)
                )
        cost = states.cost + steps.cost[chosen] + rate * seconds
        return _States(steps.target[chosen], frame, distance, bend, cost, numbers, start, stop)

    def _direction_at(self, distance: Array) -> Array:
        return self.directions[
            np.minimum(distance / self.route.spacing, len(self.directions) - 1).astype(int)
        ]

    def survivors(self, states: _States, usual_rate: float) -> _States:
        """The best state at each cut point, and of those the best `BEAM`."""
        score = states.cost - usual_rate * states.frame / self.fps
        left = (self.route.length - states.distance) / self.speed
        score += np.clip(2 - 2 * left / APPROACH, 0, 1) * self.to_stop[states.cut]
        best = np.full(len(self.graph.cuts), np.inf)
        np.minimum.at(best, states.cut, score)
        leaders = np.flatnonzero(score == best[states.cut])
        return states.where(leaders[np.argsort(score[leaders], kind="stable")[:BEAM]])

    def endings(self, states: _States, numbers: Array, arrived: _States) -> _States:
        """The ways to end: a stop that lands near the end, or walking through it."""
        can = np.flatnonzero(self.stop_at[states.cut] >= 0)
        stopped = self.advanced(
            states.where(can), numbers[can], self.stops, self.stop_at[states.cut[can]]
        )
        miss = (stopped.distance - self.route.length) / self.size
        close = np.abs(miss) * self.size < self.slack
        stopped = stopped._replace(cost=stopped.cost + MISS_COST * miss**2).where(close)
        travel = np.r_[0, np.cumsum(self.graph.library.travel.speed)] / self.fps * self.pace.stride
        stop = np.searchsorted(
            travel, travel[arrived.stop] - (arrived.distance - self.route.length)
        )
        stop = np.clip(stop + 1, arrived.start + 1, arrived.stop)
        through = arrived._replace(
            frame=arrived.frame - (arrived.stop - stop), stop=stop, cost=arrived.cost + NO_STOP_COST
        )
        return _joined([stopped, through])


def _joined(parts: list[_States]) -> _States:
    return _States(*map(np.concatenate, zip(*parts, strict=True)))


def search_route(
    graph: Graph, route: Route, pace: Pace, stop: bool, rng: np.random.Generator
) -> Job[Pieces]:
    search = _Search(graph, route, pace, stop, rng)
    tick = max(1, round(STEP_SECONDS * search.fps))
    longest_stop = search.stops.distance.max(initial=0) * pace.stride + search.slack
    last_level = (len(pace.wanted) + 4 * search.fps * (route.length / search.speed + 5)) // tick
    pending: dict[int, list[_States]] = defaultdict(list, {0: [search.first_states()]})
    kept: list[_States] = []
    endings: list[_States] = []
    count, usual_rate = 0, 0.0
    while pending and (level := min(pending)) <= last_level:
        states = search.survivors(_joined(pending.pop(level)), usual_rate)
        numbers = count + np.arange(len(states.cut))
        kept.append(states)
        count += len(numbers)
        if not endings:  # Later, the best states have arrived and those left are dawdling.
            usual_rate = states.cost[0] / (states.frame[0] / search.fps + 1)
        renewed = rng.random(len(search.whims)) < (STEP_SECONDS / WHIM[1] if level else 1)
        search.whims[renewed] = rng.uniform(0, WHIM[0], renewed.sum())

        first = graph.first_move[states.cut]
        counts = graph.first_move[states.cut + 1] - first
        owners = np.repeat(np.arange(len(counts)), counts)
        later = search.advanced(
            states.where(owners), numbers[owners], search.steps, ranges(first, counts)
        )
        arrived = later.distance >= route.length
        if arrived.any() or states.distance.max() > route.length - longest_stop:
            found = search.endings(states, numbers, later.where(arrived))
            endings += [found] * bool(len(found.cut))
        levels = np.where(arrived, -1, np.maximum(later.frame // tick, level + 1))
        for index in np.unique(levels[~arrived]).tolist():
            pending[index].append(later.where(np.flatnonzero(levels == index)))
        if endings and _is_settled(endings, states, search.fps):
            break
        if len(kept) % 25 == 0:
            yield min(states.distance[0] / route.length, 1.0)
    return _best_pieces(kept, endings, usual_rate / search.fps, pace.frames, search.fps)


def _is_settled(endings: list[_States], states: _States, fps: float) -> bool:
    """Whatever still has not arrived is dawdling."""
    earliest = min(ending.frame.min() for ending in endings)
    return bool(states.frame.min() > earliest + 2 * APPROACH * fps)


def _best_pieces(
    kept: list[_States], endings: list[_States], usual_rate: float, frames: int, fps: float
) -> Pieces:
    if not endings:
        raise MotionLoomError("The takes never reach the end of the path. Add takes that travel.")
    states, ends = _joined(kept), _joined(endings)
    score = ends.cost - usual_rate * ends.frame
    if frames:
        score += 400 * (ends.frame / frames - 1) ** 2 * frames / fps
    best = int(score.argmin())
    spans, at = [(ends.start[best], ends.stop[best])], ends.parent[best]
    while states.parent[at] >= 0:
        spans.append((states.start[at], states.stop[at]))
        at = states.parent[at]
    return Pieces(*np.array(spans[::-1]).T).merged()
