"""Moves between cut points, and which of them lie on cycles (Okwechime 2011, 6.2.3)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..library import Library
from ..stitch import Pieces

SHORTEST_PIECE_SECONDS = 0.3  # Played after a join before the next.
DISCOUNT_SECONDS = 2.0  # Over which a later cost fades to a third.
JOIN_COST = 1.0  # Of any join.
JOIN_DISTANCE_COST = 2.5  # More for a join as wide as the threshold.
JOIN_ODDS = 0.6  # A second: how readily a take is left while it could go on.
MIN_GAP_SECONDS, MAX_GAP_SECONDS = 0.01, 0.5  # How much time one cut point can stand for.


class Joins(NamedTuple):
    """The frame `to` can stand in for the frame `start`."""

    start: Array
    to: Array
    cost: Array


def concatenate_joins(parts: list[Joins]) -> Joins:
    empty = Joins(np.empty(0, int), np.empty(0, int), np.empty(0))
    return Joins(*(np.concatenate(column) for column in zip(empty, *parts, strict=True)))


class Moves(NamedTuple):
    """Edges, sorted by `source`. All but `cost` and `weight` are indices of cut points.

    A move stands at `source`, takes up the capture at `entry` and plays it up to `target`. Where
    `entry` is `source` the take simply goes on; otherwise there is a join.
    """

    source: Array
    entry: Array
    target: Array
    cost: Array
    """How visible the join is; 0 without one, 1 at the label's threshold."""
    weight: Array
    """Log likelihood of the move, up to a constant: Markov transition times density."""

    def where(self, keep: Array) -> "Moves":
        return Moves(*(column[keep] for column in self))


class MoveGraph:
    """Cut points with their moves, whatever holds the frames."""

    cuts: Array
    moves: Moves

    @cached_property
    def move_frames(self) -> Array:
        """How many frames each move plays."""
        return self.cuts[self.moves.target] - self.cuts[self.moves.entry]

    @cached_property
    def first_move(self) -> Array:
        """The moves from cut point `i` are `first_move[i]` up to `first_move[i + 1]`."""
        return np.searchsorted(self.moves.source, np.arange(len(self.cuts) + 1))

    def pieces_of(self, chosen: list[int], frames: int) -> Pieces:
        """The first `frames` that these moves play."""
        starts, stops = self.cuts[self.moves.entry[chosen]], self.cuts[self.moves.target[chosen]]
        return Pieces(starts, stops).merged().cut_to(frames)

    def min_per_cut(self, costs: Array) -> Array:
        """For each cut point the least of its moves' `costs`; 0 if it has no move."""
        has_moves = self.first_move[1:] > self.first_move[:-1]
        minima = np.zeros(len(self.cuts))
        minima[has_moves] = np.minimum.reduceat(costs, self.first_move[:-1][has_moves])
        return minima

    @cached_property
    def segments(self) -> Array:
        """The cut points from which some move plays on to the next cut point."""
        depth = np.bincount(self.moves.entry, minlength=len(self.cuts))
        depth -= np.bincount(self.moves.target, minlength=len(self.cuts))
        return np.flatnonzero(np.cumsum(depth) > 0)


def moves_of(library: Library, cuts: Array, joins: Joins) -> Moves:
    """Playing on from each cut point, and each join with the least that must follow it."""
    all_cuts = np.arange(len(cuts))
    source = np.r_[all_cuts, np.searchsorted(cuts, joins.start)]
    entry = np.r_[all_cuts, np.searchsorted(cuts, joins.to)]
    settled = np.searchsorted(cuts, joins.to + SHORTEST_PIECE_SECONDS * library.clip.fps)
    target = np.r_[all_cuts + 1, settled]
    stretches = np.r_[library.stretch_of(cuts), -1]
    moves = Moves(source, entry, target, np.r_[all_cuts * 0.0, joins.cost], np.zeros(len(source)))
    moves = moves.where(stretches[entry] == stretches[target])
    return moves.where(np.argsort(moves.source, kind="stable"))


def largest_cycle(cuts: Array, moves: Moves) -> Array:
    """Which cut points lie in the strongly connected part that holds the most motion."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    if not len(moves.source):
        return np.zeros(len(cuts), bool)
    adjacency = csr_matrix(
        (np.ones(len(moves.source)), (moves.source, moves.target)), (len(cuts),) * 2
    )
    components = connected_components(adjacency, connection="strong")[1]
    inside = moves.where(components[moves.source] == components[moves.target])
    if not len(inside.source):
        return np.zeros(len(cuts), bool)
    frames = cuts[inside.target] - cuts[inside.entry]
    sizes = np.bincount(
        components[inside.source], np.where(inside.source == inside.entry, frames, 1)
    )
    return components == sizes.argmax()


def clear_of(barred: Array, cuts: Array, moves: Moves) -> Moves:
    """The moves that play none of the `barred` frames."""
    passed = np.r_[0, np.cumsum(barred)][cuts]
    return moves.where(passed[moves.entry] == passed[moves.target])


def cycling(library: Library, cuts: Array, joins: Joins, barred: Array) -> tuple[Array, Moves]:
    """Which cut points lie in the `largest_cycle` that is clear of `barred`, and its moves."""
    moves = clear_of(barred, cuts, moves_of(library, cuts, joins))
    core = largest_cycle(cuts, moves)
    return core, moves.where(core[moves.source] & core[moves.target])


def join_costs(moves: Moves) -> Array:
    return JOIN_COST * (moves.entry != moves.source) + JOIN_DISTANCE_COST * moves.cost


def join_prior(graph: MoveGraph, fps: float) -> Array:
    """Keeps the joins a second from growing with the number of cut points and of their joins."""
    moves = graph.moves
    is_join = moves.entry != moves.source
    joins = np.bincount(moves.source, is_join)[moves.source]
    gaps = np.diff(graph.cuts, prepend=0)[moves.source] / fps
    odds = 4 * JOIN_ODDS * np.clip(gaps, MIN_GAP_SECONDS, MAX_GAP_SECONDS) / np.maximum(joins, 1)
    return np.where(is_join, np.log(odds), 0.0)


def draw(log_weights: Array, rng: np.random.Generator, chance: float = 1.0) -> int:
    return int((log_weights + chance * rng.gumbel(size=len(log_weights))).argmax())
