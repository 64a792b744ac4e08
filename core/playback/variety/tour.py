"""A way through one free-form label that shows all of it, in ever new orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, ranges
from ..stitch import Pieces
from .moves import MoveGraph, Moves, draw, join_costs, join_prior
from .repetition import RepetitionPenalty, RetracingPenalty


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

    def pieces(self, frames: int, fps: float, variation: float, rng: np.random.Generator) -> Pieces:
        """`frames` in all. With no `variation`, every step is the likeliest."""
        moves, own_costs = self.moves, join_costs(self.moves)
        repetition = RepetitionPenalty(self, fps, own_costs, np.zeros(len(own_costs), bool))
        retracing, prior = RetracingPenalty(self, fps), join_prior(self, fps) - own_costs
        cut = moves.source[draw(np.zeros(len(prior)), rng, variation)]
        chosen, played = [], 0
        while played < frames:
            options = slice(*self.first_move[cut : cut + 2])
            scores = prior[options] - repetition.costs(options) - retracing.costs(options)
            chosen.append(move := options.start + draw(scores, rng, variation))
            repetition.play(move)
            retracing.play(move)
            cut, played = moves.target[move], played + int(self.move_frames[move])
        return self.pieces_of(chosen, frames)
