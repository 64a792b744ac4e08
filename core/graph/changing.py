"""Changes of label as moves of a graph. They are not stored: a plan gets those that it needs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges
from ..jobs import Job
from ..playback.changes.passage import passage_of
from ..playback.changes.reading import Change, spread
from ..playback.stitch import VELOCITY_RATE
from ..playback.variety.moves import (
    SHORTEST_PIECE_SECONDS,
    Joins,
    Moves,
    concatenate_joins,
    moves_of,
)
from ..stats.medoids import distances
from .joins import distances_to_costs
from .model import Graph

CLEAN_JOIN = 0.1  # Leg lengths between two frames whose join costs as one at a label's threshold.
CLEAN_JOIN_SLACK = 0.03  # How much wider than the best a join may be.
LONGEST_WAIT = 0.2  # Seconds from one cut point to the next, at which a change can begin.
LIVE_WAIT = 0.1  # The same after a key press.
LATEST_ENTRY = 0.5  # Share of the way from a change's beginning to its switch.
LEAD_IN_COST = 0.03  # Leg lengths for each second before that: of like frames, take the later.
LIVE_LEAD_IN_COST = 0.6  # The same after a key press, where it also decides between changes.
EXIT_SECONDS = 0.1  # Between two ways out of a change.
JOINS_PER_EXIT = 3
MAX_EXIT_ENDS = 4000  # Cut points that the way out is sought among.
BLOCK_SIZE = 2000  # Cut points whose ways in are sought at once.

Pair = tuple[int, int]


class _Exits(NamedTuple):
    label: int
    frames: Array
    joins: Joins


def pairs_in(wanted: Array) -> list[Pair]:
    """The changes of label that a schedule asks for."""
    at = np.flatnonzero(np.diff(wanted))
    return list(dict.fromkeys(zip(wanted[at].tolist(), wanted[at + 1].tolist(), strict=True)))


def with_changes(graph: Graph, pairs: Iterable[Pair], live: bool = False) -> Job[Graph]:
    """`graph` with ways from the first label of each pair to the second, and no others.

    With `live` they are quicker. Earlier pairs keep their frames' numbers when more are added.
    """
    if not (pairs := list(pairs)):
        return graph
    for done, pair in enumerate(pairs):
        yield done / len(pairs)
        graph.changes.between(*pair, live)
    library, known = graph.changes.library_with(pairs, live), graph.changes.features
    graph = _with_close_cuts(graph, LIVE_WAIT if live else LONGEST_WAIT)
    whole, fps = passage_of(library), library.clip.fps
    parts = [whole.at(slice(change.start, change.stop)).features() for change in library.changes]
    features = np.concatenate([known, *parts], dtype=np.float32)

    # Live, a piece may be broken off at cut points at which it could not otherwise end.
    leavable = graph.core | (live & np.isin(np.arange(len(graph.cuts)), graph.segments))

    def cuts_of(label: int) -> Array:
        return graph.cuts[leavable & (graph.cut_labels == label)]

    ends = _enterable(graph)
    exits = [
        _exits(change, features, ends[library.label_of(ends) == change.target], fps)
        for change in library.changes
    ]
    entries = []
    for pair in pairs:
        # One change may lead straight into the next, for a label that is wanted only briefly.
        starts = np.concatenate(
            [cuts_of(pair[0]), *(e.frames for e in exits if e.label == pair[0])]
        )
        changes = [change for change in library.changes if change[:2] == pair]
        entries.append(_entries(changes, features, starts, fps, live))
    ways_in, ways_out = concatenate_joins(entries), concatenate_joins([e.joins for e in exits])
    switches = np.array([change.switch for change in library.changes])
    inner = np.unique(np.r_[switches, ways_out.start])
    cuts = np.r_[graph.cuts, np.union1d(inner, ways_in.to)]
    core = np.pad(graph.core, (0, len(cuts) - len(graph.cuts)))

    def moves(start: Array, to: Array, until: Array, cost: Array) -> Moves:
        source, entry, target = np.searchsorted(cuts, [start, to, until])
        return Moves(source, entry, target, cost, np.zeros(len(cost)))

    goes_on = np.flatnonzero(np.diff(library.stretch_of(inner)) == 0)
    its_switch = switches[library.stretch_of(ways_in.to) - len(graph.library.stretches)]
    out = moves_of(library, cuts, ways_out)
    groups = [
        graph.moves,
        moves(ways_in.start, ways_in.to, its_switch, ways_in.cost),
        moves(inner[goes_on], inner[goes_on], inner[goes_on + 1], np.zeros(len(goes_on))),
        out.where(out.source != out.entry),
    ]
    clusters = np.pad(graph.clusters, (0, len(cuts) - len(graph.cuts)))
    return Graph(library, cuts, clusters, _merged(groups), core, free_labels=graph.free_labels)


def _with_close_cuts(graph: Graph, seconds: float) -> Graph:
    """With more cut points where there are few, as in a slow idle, and without bridges."""
    moves, fps = graph.moves.where(~graph.is_bridge), graph.library.clip.fps
    segments = graph.segments
    starts, spans = graph.cuts[segments], graph.cuts[segments + 1] - graph.cuts[segments]
    counts = np.ceil(spans / max(seconds * fps, 1)).astype(int) - 1
    shares = ranges(np.ones_like(counts), counts) / np.repeat(counts + 1, counts)
    added = np.repeat(starts, counts) + (shares * np.repeat(spans, counts)).astype(int)
    cuts = np.union1d(graph.cuts, added)
    source, entry, target = np.searchsorted(cuts, graph.cuts[np.array(moves[:3])])
    added = added[np.repeat(graph.core[segments + 1], counts)]  # The others lead nowhere.
    new = np.searchsorted(cuts, added)
    core = np.isin(cuts, np.r_[graph.cuts[graph.core], added])
    settled = np.searchsorted(cuts, cuts[entry] + SHORTEST_PIECE_SECONDS * fps)
    sooner = np.minimum(np.where(source == entry, entry + 1, settled), target)
    target, none = np.where(core[sooner], sooner, target), np.zeros(len(new))
    moves = _merged(
        [Moves(source, entry, target, *moves[3:]), Moves(new, new, new + 1, none, none)]
    )
    clusters = graph.clusters[np.searchsorted(graph.cuts, cuts, side="right") - 1]
    return Graph(graph.library, cuts, clusters, moves, core, free_labels=graph.free_labels)


def _merged(groups: list[Moves]) -> Moves:
    moves = Moves(*map(np.concatenate, zip(*groups, strict=True)))
    return moves.where(np.argsort(moves.source, kind="stable"))


def _enterable(graph: Graph) -> Array:
    """The frames of the cut points from which a piece can be played and the graph go on."""
    moves, cuts = graph.moves, graph.cuts
    is_join = moves.entry != moves.source
    ends = np.flatnonzero(~np.isin(np.arange(len(cuts)), moves.source[~is_join]))
    last = cuts[ends[np.searchsorted(ends, np.arange(len(cuts)))]]
    plays_on = last - cuts >= SHORTEST_PIECE_SECONDS * graph.library.clip.fps
    return np.union1d(cuts[plays_on], cuts[moves.entry[is_join]])


def _margin(fps: float) -> int:
    """Frames at each end of a change, which a join needs for its velocity."""
    return max(1, round(fps / VELOCITY_RATE))


def _exits(change: Change, features: Array, ends: Array, fps: float) -> _Exits:
    """The frames after a change at which it joins `ends` about as cleanly as it can."""
    last, ends = change.stop - 1 - _margin(fps), spread(ends, MAX_EXIT_ENDS)
    frames = np.arange(min(change.end, last), last + 1)
    gaps = distances(features[frames], features[ends])
    nearest = gaps.min(axis=1)
    windows = np.array_split(
        np.arange(len(frames)), -(-len(frames) // max(1, round(EXIT_SECONDS * fps)))
    )
    rows = np.array([window[nearest[window].argmin()] for window in windows])
    columns = np.argsort(gaps[rows], axis=1, kind="stable")[:, :JOINS_PER_EXIT].ravel()
    rows = np.repeat(rows, len(columns) // len(rows))
    clean = gaps[rows, columns] <= nearest.min() + CLEAN_JOIN_SLACK
    joins = Joins(frames[rows][clean], ends[columns][clean], gaps[rows, columns][clean])
    return _Exits(change.target, np.unique(joins.start), distances_to_costs(joins, CLEAN_JOIN))


def _entries(
    changes: list[Change], features: Array, starts: Array, fps: float, live: bool
) -> Joins:
    """From each of `starts` into those of `changes` that it joins about as cleanly as any."""
    lead_in_cost = LIVE_LEAD_IN_COST if live else LEAD_IN_COST
    frames, gaps = np.zeros((2, len(starts), len(changes)))
    for column, change in enumerate(changes):
        first = change.start + _margin(fps)
        latest = max(first, round(change.begin + LATEST_ENTRY * (change.switch - change.begin)))
        offered = np.arange(first, latest + 1)
        for at in range(0, len(starts), BLOCK_SIZE):
            part = slice(at, at + BLOCK_SIZE)
            block = distances(features[starts[part]], features[offered])
            best = (block + lead_in_cost * (latest - offered) / fps).argmin(axis=1)
            frames[part, column] = offered[best]
            gaps[part, column] = block[np.arange(len(best)), best]
    waits = np.array([change.switch for change in changes]) - frames
    scores = gaps + live * lead_in_cost * waits / fps
    rows, columns = np.nonzero(scores <= scores.min(axis=1, keepdims=True) + CLEAN_JOIN_SLACK)
    joins = Joins(starts[rows], frames[rows, columns].astype(int), gaps[rows, columns])
    return distances_to_costs(joins, CLEAN_JOIN)
