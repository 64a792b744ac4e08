"""Keeping a walk from repeating itself."""

import numpy as np

from ..arrays import Array
from .lookahead import DISCOUNT_SECONDS, move_costs
from .model import Graph

# What a second of motion costs for each earlier playing, and the seconds in which that fades:
# a repeat of the last few steps is plain to see, a take's share of the whole much less.
RECENT_COST, RECENT_SECONDS = 10.0, 8.0
OVERUSE_COST, OVERUSE_SECONDS = 2.5, 120.0
FIRST_SWEEPS = 30  # Of value iteration.
MAX_SWEEP_RATE = 15  # For each second played.
SWEEP_BUDGET = 100_000  # Moves re-valued for each second played. A large graph hardly needs it.


class RepetitionPenalty:
    """What has been played, and what it costs to get from each cut point to fresh motion."""

    def __init__(self, graph: Graph) -> None:
        self.graph, fps = graph, graph.library.clip.fps
        self._seconds = np.diff(graph.cuts, append=graph.cuts[-1]) / fps
        self._played = np.zeros((2, len(graph.cuts)))
        self._cumulative = np.zeros(len(graph.cuts) + 1)
        self._discounts = np.exp(-graph.move_frames / (DISCOUNT_SECONDS * fps))
        stays = ~graph.is_bridge & ~graph.starts_change
        self._move_costs = np.where(stays, move_costs(graph), np.inf)
        self._values = np.zeros(len(graph.cuts))
        self._sweeps_due = 0.0
        for _ in range(FIRST_SWEEPS):
            self._sweep()
        self._unplayed_values = self._values.copy()

    def costs(self, moves: slice) -> Array:
        """What each move costs, now and later, over what it would with nothing played."""
        targets = self.graph.moves.target[moves]
        cost_to_go = self._values[targets] - self._unplayed_values[targets]
        costs = self._penalties(moves) + self._discounts[moves] * cost_to_go
        # That a change of label is fresh is no reason to make it early.
        changes = self.graph.starts_change[moves]
        return costs if changes.all() else np.where(changes, costs[~changes].min(), costs)

    def play(self, move: int) -> None:
        moves = self.graph.moves
        seconds = self.graph.move_frames[move] / self.graph.library.clip.fps
        self._played *= np.exp(-seconds / np.array([[RECENT_SECONDS], [OVERUSE_SECONDS]]))
        self._played[:, moves.entry[move] : moves.target[move]] += 1
        rates = RECENT_COST * self._played[0] + OVERUSE_COST * self._played[1]
        np.cumsum(rates * self._seconds, out=self._cumulative[1:])
        self._sweeps_due += seconds * min(SWEEP_BUDGET / len(moves.source), MAX_SWEEP_RATE)
        while self._sweeps_due >= 1:
            self._sweeps_due -= 1
            self._sweep()

    def _penalties(self, moves: slice) -> Array:
        entries, targets = self.graph.moves.entry[moves], self.graph.moves.target[moves]
        return self._cumulative[targets] - self._cumulative[entries]

    def _sweep(self) -> None:
        cost_to_go = self._discounts * self._values[self.graph.moves.target]
        self._values = self.graph.min_per_cut(
            self._move_costs + self._penalties(slice(None)) + cost_to_go
        )
