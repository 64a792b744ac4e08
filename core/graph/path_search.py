"""The sequence of pieces that suits a route best (after Okwechime 2011, 4.3.4).

The body is taken to stay on the route, so a state is a cut point and a distance, and what a step
costs is how much it would have to be bent. Level by level in time, the trellis keeps the best way
to each cut point: the work is linear in the route's length.
"""

from collections import defaultdict
from itertools import pairwise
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
from .locomotion_steps import STEP_SECONDS, Steps, steps_of, stops_of
from .model import Graph

BEAM_WIDTH = 160  # States kept in each level.
BEND_SECONDS = 0.6  # In which a difference in direction is bent away.
BEND_COST = 60.0  # A second, for each squared radian not yet bent away.
# A second. High, since a slower label lengthens the take, and that is worth `usual_rate`.
WRONG_LABEL_COST = 300.0
SPEED_COST = 12.0  # A second, for a speed off by its own size, squared.
LATE_COST = 6.0  # A second, for each squared second behind or ahead of the arrival time.
COST_NOISE = 2.5  # The most that a take costs a second by chance.
COST_NOISE_SECONDS = 2.0  # How long a take keeps its noise, on average.
MISS_COST = 40.0  # For each squared leg length by which a stop misses the end.
NO_STOP_COST = 150.0
APPROACH_SECONDS = 5.0  # How long before the end the cost of getting to a stop counts.
DURATION_COST = 400  # A second, for a duration off by its own size, squared.
MAX_MISS_SHARE = 0.12  # Of the route's length.
DIRECTION_SMOOTHING_SECONDS = 0.2
TIMEOUT_FACTOR = 4  # The search gives up after the plan and this many times the usual duration,
TIMEOUT_MARGIN_SECONDS = 5  # which is taken to be this much longer.
LEVELS_PER_YIELD = 25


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

    def where(self, keep: Array | slice) -> "_States":
        return _States(*[column[keep] for column in self])


class _Search:
    def __init__(
        self, graph: Graph, route: Route, pace: Pace, stop: bool, rng: np.random.Generator
    ) -> None:
        library = graph.library
        self.graph, self.route, self.pace, self.rng = graph, route, pace, rng
        self.fps, self.size = library.clip.fps, body_map(graph.skeleton).size
        self.steps, self.stops = steps_of(graph), stops_of(graph)
        self.stop_at = np.full(len(graph.cuts), -1)
        if stop and not pace.ends_at_rest:
            label_stops = np.flatnonzero(self.stops.label == pace.wanted[-1])
            self.stop_at[self.stops.source[label_stops]] = label_stops
        # How far a stop may miss. On a short route more would stretch the steps out of shape.
        self.slack = min(MAX_MISS_SHARE * route.length, self.size)
        self.to_stop = self._costs_to_stop()
        self.speed = float(max(pace.speeds.mean(), SLOWEST_TRAVEL * self.size))
        self.directions = smooth(
            route.directions, DIRECTION_SMOOTHING_SECONDS * self.speed / route.spacing
        )
        self.distance_due = np.r_[0, np.cumsum(pace.speeds)] * pace.stride / self.fps
        self.stretch = library.stretch_of(np.arange(len(library.clip)))
        wrong = pace.wanted != np.arange(len(library.labels))[:, None]
        self.wrong_frames = np.pad(np.cumsum(wrong, axis=1), [(0, 0), (1, 0)])
        self.cost_noise = np.zeros(len(library.stretches))

    def _costs_to_stop(self) -> Array:
        costs = np.where(self.stop_at >= 0, 0.0, NO_STOP_COST)
        for _ in range(round(APPROACH_SECONDS / STEP_SECONDS)):
            onward = self.graph.min_per_cut(self.steps.cost + costs[self.steps.target])
            costs = np.minimum(costs, np.where(self.graph.core, onward, np.inf))
        return costs - costs.min()  # With no stop to reach, nearing the end is to cost nothing.

    def first_states(self) -> _States:
        graph = self.graph
        cuts = np.flatnonzero(graph.core & (graph.cut_labels == self.pace.wanted[0]))
        zeros, none = np.zeros(len(cuts)), np.full(len(cuts), -1)
        slip = graph.library.travel.slip[graph.cuts[cuts]]
        cost = BEND_COST * slip**2 + self.rng.uniform(0, COST_NOISE, len(cuts))
        return _States(cuts, none + 1, zeros, zeros, cost, none, none, none)

    def advance(self, states: _States, state_ids: Array, steps: Steps, chosen: Array) -> _States:
        """Each of `states` after its step of `chosen`."""
        seconds, travelled = steps.seconds[chosen], steps.distance[chosen]
        start, stop = steps.start[chosen], steps.stop[chosen]
        frame = states.frame + stop - start
        distance = states.distance + travelled * self.pace.stride
        turn = self._direction_at(distance) - self._direction_at(states.distance)
        bend = states.bend * np.exp(-seconds / BEND_SECONDS) + turn - steps.turn[chosen]
        rate = BEND_COST * bend**2 + self.cost_noise[self.stretch[start]]
        if steps is self.steps:
            middle = np.minimum((frame + states.frame) // 2, len(self.pace.wanted) - 1)
            if len(self.wrong_frames) > 1:
                wrong = self._wrong_share(steps.label[chosen], states.frame, frame)
                rate += WRONG_LABEL_COST * wrong
            speed_error = (travelled / seconds - self.pace.speeds[middle]) / self.speed
            rate += SPEED_COST * speed_error**2
            if self.pace.frames:
                due = self.distance_due[np.minimum(frame, len(self.distance_due) - 1)]
                seconds_late = (due - distance) / self.speed
                rate += LATE_COST * np.minimum(seconds_late**2, np.abs(seconds_late))
        cost = states.cost + steps.cost[chosen] + rate * seconds
        return _States(steps.target[chosen], frame, distance, bend, cost, state_ids, start, stop)

    def _wrong_share(self, labels: Array, start: Array, stop: Array) -> Array:
        """Of these frames of the result, the share in which another label is wanted."""
        planned, last = len(self.pace.wanted), self.pace.wanted[-1]
        since, until = (
            self.wrong_frames[labels, np.minimum(frame, planned)]
            + (labels != last) * np.maximum(frame - planned, 0)
            for frame in (start, stop)
        )
        return np.asarray((until - since) / (stop - start))

    def _direction_at(self, distance: Array) -> Array:
        return self.directions[
            np.minimum(distance / self.route.spacing, len(self.directions) - 1).astype(int)
        ]

    def prune(self, states: _States, usual_rate: float) -> _States:
        """The best state at each cut point, and of those the best `BEAM_WIDTH`."""
        score = states.cost - usual_rate * states.frame / self.fps
        seconds_left = (self.route.length - states.distance) / self.speed
        score += np.clip(2 - 2 * seconds_left / APPROACH_SECONDS, 0, 1) * self.to_stop[states.cut]
        best = np.full(len(self.graph.cuts), np.inf)
        np.minimum.at(best, states.cut, score)
        leaders = np.flatnonzero(score == best[states.cut])
        return states.where(leaders[np.argsort(score[leaders], kind="stable")[:BEAM_WIDTH]])

    def endings(self, states: _States, state_ids: Array, arrived: _States) -> _States:
        """The ways to end: a stop that lands near the end, walking through it, or resting there."""
        if self.pace.ends_at_rest:
            miss = (arrived.distance - self.route.length) / self.size
            return arrived._replace(
                frame=np.minimum(arrived.frame, self.pace.frames),
                stop=arrived.stop - (arrived.frame - self.pace.frames),
                cost=arrived.cost + MISS_COST * miss**2,
            )
        can_stop = np.flatnonzero(self.stop_at[states.cut] >= 0)
        stopped = self.advance(
            states.where(can_stop),
            state_ids[can_stop],
            self.stops,
            self.stop_at[states.cut[can_stop]],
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
        return _concatenate_states([stopped, through])


def _concatenate_states(parts: list[_States]) -> _States:
    return _States(*map(np.concatenate, zip(*parts, strict=True)))


def search_route(
    graph: Graph, route: Route, pace: Pace, stop: bool, rng: np.random.Generator
) -> Job[Pieces]:
    search = _Search(graph, route, pace, stop, rng)
    tick = max(1, round(STEP_SECONDS * search.fps))
    longest_stop = search.stops.distance.max(initial=0) * pace.stride + search.slack
    usual_seconds = route.length / search.speed + TIMEOUT_MARGIN_SECONDS
    last_level = (len(pace.wanted) + TIMEOUT_FACTOR * search.fps * usual_seconds) // tick
    pending: dict[int, list[_States]] = defaultdict(list, {0: [search.first_states()]})
    kept: list[_States] = []
    endings: list[_States] = []
    count, usual_rate = 0, 0.0
    while pending and (level := min(pending)) <= last_level:
        states = search.prune(_concatenate_states(pending.pop(level)), usual_rate)
        state_ids = count + np.arange(len(states.cut))
        kept.append(states)
        count += len(state_ids)
        if not endings:  # Later, the best states have arrived and those left are dawdling.
            usual_rate = states.cost[0] / (states.frame[0] / search.fps + 1)
        renewed = rng.random(len(search.cost_noise)) < (
            STEP_SECONDS / COST_NOISE_SECONDS if level else 1
        )
        search.cost_noise[renewed] = rng.uniform(0, COST_NOISE, renewed.sum())

        first = graph.first_move[states.cut]
        counts = graph.first_move[states.cut + 1] - first
        parents = np.repeat(np.arange(len(counts)), counts)
        successors = search.advance(
            states.where(parents), state_ids[parents], search.steps, ranges(first, counts)
        )
        if pace.ends_at_rest:
            arrived = successors.frame >= pace.frames
        else:
            arrived = successors.distance >= route.length
        if arrived.any() or states.distance.max() > route.length - longest_stop:
            new_endings = search.endings(states, state_ids, successors.where(arrived))
            endings += [new_endings] * bool(len(new_endings.cut))
        levels = np.where(arrived, -1, np.maximum(successors.frame // tick, level + 1))
        order = np.argsort(levels, kind="stable")
        successors, levels = successors.where(order), levels[order]
        edges = np.r_[0, np.flatnonzero(levels[1:] != levels[:-1]) + 1, len(levels)].tolist()
        for start, end in pairwise(edges if len(levels) else ()):
            if levels[start] >= 0:
                pending[int(levels[start])].append(successors.where(slice(start, end)))
        if endings and _is_settled(endings, states, search.fps):
            break
        if len(kept) % LEVELS_PER_YIELD == 0:
            yield min(states.distance[0] / route.length, 1.0)
    return _best_pieces(kept, endings, usual_rate / search.fps, pace.frames, search.fps)


def _is_settled(endings: list[_States], states: _States, fps: float) -> bool:
    """Whatever still has not arrived is dawdling."""
    earliest = min(ending.frame.min() for ending in endings)
    return bool(states.frame.min() > earliest + 2 * APPROACH_SECONDS * fps)


def _best_pieces(
    kept: list[_States], endings: list[_States], usual_rate: float, frames: int, fps: float
) -> Pieces:
    if not endings:
        raise MotionLoomError("The takes never reach the end of the path. Add takes that travel.")
    states, ends = _concatenate_states(kept), _concatenate_states(endings)
    score = ends.cost - usual_rate * ends.frame
    if frames:
        score += DURATION_COST * (ends.frame / frames - 1) ** 2 * frames / fps
    best = int(score.argmin())
    spans, parent = [(ends.start[best], ends.stop[best])], ends.parent[best]
    while states.parent[parent] >= 0:
        spans.append((states.start[parent], states.stop[parent]))
        parent = states.parent[parent]
    return Pieces(*np.array(spans[::-1]).T).merged()
