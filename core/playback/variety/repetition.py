"""Keeping a walk from repeating itself."""

import numpy as np

from ...arrays import Array
from .moves import DISCOUNT_SECONDS, MoveGraph

# What a second of motion costs for each earlier playing, and the seconds in which that fades:
# a repeat of the last few steps is plain to see, a take's share of the whole much less.
RECENT_COST, RECENT_SECONDS = 10.0, 8.0
OVERUSE_COST, OVERUSE_SECONDS = 2.5, 120.0
FIRST_SWEEPS = 30  # Of value iteration.
MAX_SWEEP_RATE = 15  # For each second played.
SWEEP_BUDGET = 100_000  # Moves re-valued for each second played. A large graph hardly needs it.
PHRASE_SECONDS = 1.5  # For this long a walk may go a way that it has gone before,
RETRACING_COST = 4.0  # and each second beyond adds this to the cost of going on with it.
REMEMBERED_PLAYINGS = 16  # Of each move.


class RepetitionPenalty:
    """What has been played, and what it costs to get from each cut point to fresh motion."""

    def __init__(self, graph: MoveGraph, fps: float, move_costs: Array, changes: Array) -> None:
        """`changes` are the moves that begin a change of label."""
        self.graph, self._fps, self._move_costs, self._changes = graph, fps, move_costs, changes
        self._seconds = np.diff(graph.cuts, append=graph.cuts[-1]) / fps
        self._played = np.zeros((2, len(graph.cuts)))
        self._cumulative = np.zeros(len(graph.cuts) + 1)
        self._discounts = np.exp(-graph.move_frames / (DISCOUNT_SECONDS * fps))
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
        changes = self._changes[moves]
        return costs if changes.all() else np.where(changes, costs[~changes].min(), costs)

    def play(self, move: int) -> None:
        moves = self.graph.moves
        seconds = self.graph.move_frames[move] / self._fps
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


class RetracingPenalty:
    """Remembers the order in which moves were played.

    What was played longest ago is always freshest, so freshness alone plays a take round and round.
    """

    def __init__(self, graph: MoveGraph, fps: float) -> None:
        self._seconds, self._count = graph.move_frames / fps, 0
        self._playings: dict[int, list[int]] = {}
        self._retraced: dict[int, float] = {}
        """For each place in the walk so far, the seconds before it that are like the latest."""

    def costs(self, moves: slice) -> Array:
        retraced = [
            max(
                (self._retraced.get(place, 0.0) for place in self._playings.get(move, ())),
                default=0,
            )
            for move in range(moves.start, moves.stop)
        ]
        return RETRACING_COST * np.maximum(np.array(retraced) - PHRASE_SECONDS, 0)

    def play(self, move: int) -> None:
        places = self._playings.get(move, [])
        self._retraced = {
            place + 1: self._retraced.get(place, 0.0) + self._seconds[move] for place in places
        }
        self._playings[move] = [*places, self._count][-REMEMBERED_PLAYINGS:]
        self._count += 1
