"""The graph's moves as steps over the ground, and the stops that its takes hold."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, runs
from ..body.body_map import body_map
from ..playback.variety.moves import join_costs
from .lookahead import PAUSE_COST
from .model import Graph

STEP_SECONDS = 0.2  # Playing on is taken in steps at least this long where it can be.
REST_SPEED = 0.1  # Leg lengths a second.
LONGEST_STOP_SECONDS = 2.5  # From the last join to standing.
SHORTEST_REST_SECONDS = 0.4
TAKE_END_SECONDS = 0.1  # A rest that ends this near the end of its take may be shorter.
SLIP_COST = 40.0  # A second, for each squared radian between facing and travel.
REPEAT_COST = 4.0  # For going back in the same take,
REPEAT_SECONDS = 3  # by less than this.


class Steps(NamedTuple):
    """Edges sorted by `source`. It and `target` are cut points; `start` and `stop` are frames."""

    source: Array
    target: Array
    start: Array
    stop: Array
    label: Array
    seconds: Array
    distance: Array
    turn: Array
    """The change in the direction of travel, that of the join included."""
    cost: Array


def steps_of(graph: Graph) -> Steps:
    library, moves, cuts = graph.library, graph.moves, graph.cuts
    fps = library.clip.fps
    goes_on = np.zeros(len(cuts) + 1, bool)
    goes_on[moves.source[moves.entry == moves.source]] = True
    target = moves.target.copy()
    while (
        short := goes_on[target] & (cuts[target] - cuts[moves.entry] < STEP_SECONDS * fps)
    ).any():
        target += short
    start, source = cuts[moves.entry], cuts[moves.source]
    repeats = (start < source) & (source - start < REPEAT_SECONDS * fps)
    repeats &= library.stretch_of(start) == library.stretch_of(source)
    paused = np.r_[0, np.cumsum(library.paused)] / fps
    cost = (
        join_costs(moves)
        + REPEAT_COST * repeats
        + PAUSE_COST * (paused[cuts[target]] - paused[start])
    )
    return _measure_steps(graph, moves.source, target, start, cuts[target], cost)


def stops_of(graph: Graph) -> Steps:
    """From each cut point that can, playing on until the performer stands. No `target`."""
    library, cuts = graph.library, graph.cuts
    fps, size = library.clip.fps, body_map(graph.skeleton).size
    effort = library.travel.effort
    standing = (effort < 2 * REST_SPEED * size) & (library.contacts.max(axis=2).min(axis=1) > 0.5)
    stop = np.full(len(cuts), -1)
    for stretch in library.stretches:
        since = stretch.start
        for first, last in stretch.start + np.array(
            runs(standing[stretch.start : stretch.stop]), int
        ):
            # A passing hesitation is no stop: the performer must stay, or the take end.
            ends_take = last >= stretch.stop - TAKE_END_SECONDS * fps
            if last - first > SHORTEST_REST_SECONDS * fps or ends_take:
                still = np.flatnonzero(effort[first:last] < REST_SPEED * size)
                rest = first + (still[0] if len(still) else effort[first:last].argmin())
                earliest = max(since, rest - LONGEST_STOP_SECONDS * fps)
                stop[(cuts >= earliest) & (cuts < first)] = rest + 1
                since = last
    source = np.flatnonzero(graph.core & (stop >= 0))
    return _measure_steps(graph, source, source, cuts[source], stop[source], np.zeros(len(source)))


def _measure_steps(
    graph: Graph, source: Array, target: Array, start: Array, stop: Array, cost: Array
) -> Steps:
    library, travel = graph.library, graph.library.travel
    fps, end = library.clip.fps, np.minimum(stop, len(library.clip) - 1)
    end = np.where(library.stretch_of(end) == library.stretch_of(start), end, stop - 1)
    distance = np.r_[0, np.cumsum(travel.speed)] / fps
    squared_slip = np.r_[0, np.cumsum(travel.slip**2)] / fps
    turn = library.trajectory[end, 2] - library.trajectory[start, 2]
    return Steps(
        source,
        target,
        start,
        stop,
        library.label_of(start),
        (stop - start) / fps,
        distance[stop] - distance[start],
        turn + travel.slip[end] - travel.slip[graph.cuts[source]],
        cost + SLIP_COST * (squared_slip[stop] - squared_slip[start]),
    )
