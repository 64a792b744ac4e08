"""A way through one free-form label that shows all of it, in ever new orders."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, ranges
from ..stitch import Pieces
from .moves import MoveGraph, Moves, draw, join_costs, join_prior
from .repetition import RepetitionPenalty, RetracingPenalty

LEAST_TOURED = 0.25  # Share of a label below which its wide joins are of no use.


@dataclass(frozen=True, eq=False)
class Tour(MoveGraph):
    """Every move leads to a cut point from which another goes on."""

    cuts: Array
    moves: Moves

    @cached_property
    def frames(self) -> Array:
        """All that can be played, with the cut points at their ends."""
        starts = self.cuts[self.segments]
        return np.unique(ranges(starts, self.cuts[self.segments + 1] + 1 - starts))

    def walk(self, fps: float, variation: float, rng: np.random.Generator) -> Iterator[int]:
        """Moves without end. With no `variation`, every step is the likeliest."""
        moves, own_costs = self.moves, join_costs(self.moves)
        repetition = RepetitionPenalty(self, fps, own_costs, np.zeros(len(own_costs), bool))
        retracing, prior = RetracingPenalty(self, fps), join_prior(self, fps) - own_costs
        cut = moves.source[draw(np.zeros(len(prior)), rng, variation)]
        while True:
            options = slice(*self.first_move[cut : cut + 2])
            scores = prior[options] - repetition.costs(options) - retracing.costs(options)
            yield (move := options.start + draw(scores, rng, variation))
            repetition.play(move)
            retracing.play(move)
            cut = moves.target[move]

    def pieces(self, frames: int, fps: float, variation: float, rng: np.random.Generator) -> Pieces:
        """The first `frames` of a `walk`."""
        walk, chosen, played = self.walk(fps, variation, rng), list[int](), 0
        while played < frames:
            chosen.append(next(walk))
            played += int(self.move_frames[chosen[-1]])
        return self.pieces_of(chosen, frames)


def pack_tour(tour: Tour, key: str) -> dict[str, Array]:
    columns = {"cuts": tour.cuts, **tour.moves._asdict()}
    return {f"{key}_{name}": column for name, column in columns.items()}


def unpack_tour(arrays: Mapping[str, Array], key: str) -> Tour | None:
    if f"{key}_cuts" not in arrays:
        return None
    tour = Tour(arrays[f"{key}_cuts"], Moves(*(arrays[f"{key}_{name}"] for name in Moves._fields)))
    if not np.isin(tour.moves.target, tour.moves.source).all() or tour.move_frames.min() < 1:
        raise ValueError("inconsistent")
    return tour
