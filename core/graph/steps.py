"""The graph's moves as steps over the ground, and the stops that its takes hold."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, runs
from ..body.body_map import body_map
from .lookahead import PAUSE_COST, join_costs
from .model import Graph

STEP_SECONDS = 0.2  # Playing on is taken in steps at least this long where it can be.
REST_SPEED = 0.1  # Leg lengths a second.
LONGEST_STOP = 2.5  # Seconds from the last join to standing.
SIDLING_COST = 40.0  # A second, for each squared radian between facing and travel.
ECHO_COST = 4.0  # For going back a few seconds in the same take.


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
    echo = (start < source) & (source - start < 3 * fps)
    echo &= library.stretch_of(start) == library.stretch_of(source)
    paused = np.r_[0, np.cumsum(library.paused)] / fps
    cost = (
        join_costs(moves) + ECHO_COST * echo + PAUSE_COST * (paused[cuts[target]] - paused[start])
    )
    return _measured(graph, moves.source, target, start, cuts[target], cost)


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
            if last - first > 0.4 * fps or last >= stretch.stop - 0.1 * fps:
                still = np.flatnonzero(effort[first:last] < REST_SPEED * size)
                rest = first + (still[0] if len(still) else effort[first:last].argmin())
                stop[(cuts >= max(since, rest - LONGEST_STOP * fps)) & (cuts < first)] = rest + 1
                since = last
    source = np.flatnonzero(graph.core & (stop >= 0))
    return _measured(graph, source, source, cuts[source], stop[source], np.zeros(len(source)))


def _measured(
    graph: Graph, source: Array, target: Array, start: Array, stop: Array, cost: Array
) -> Steps:
    library, travel = graph.library, graph.library.travel
    fps, end = library.clip.fps, np.minimum(stop, len(library.clip) - 1)
    end = np.where(library.stretch_of(end) == library.stretch_of(start), end, stop - 1)
    distance, sidling = (np.r_[0, np.cumsum(rate)] / fps for rate in (travel.speed, travel.slip**2))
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
        cost + SIDLING_COST * (sidling[stop] - sidling[start]),
    )
