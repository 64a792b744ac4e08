"""Keeping a walk from repeating itself."""

import numpy as np

from ..arrays import Array
from .lookahead import MEMORY, move_costs
from .model import Graph

# What a second of motion costs for each earlier playing, and the seconds in which that fades:
# an echo of the last few steps is plain to see, a take's share of the whole much less.
ECHO = (10.0, 8.0)
SHARE = (2.5, 120.0)
SWEEP_BUDGET = 100_000  # Moves re-valued for each second played. A large graph hardly needs it.


class RepetitionPenalty:
    """What has been played, and what it costs to get from each cut point to fresh motion."""

    def __init__(self, graph: Graph) -> None:
        self.graph, fps = graph, graph.library.clip.fps
        self._seconds = np.diff(graph.cuts, append=graph.cuts[-1]) / fps
        self._played = np.zeros((2, len(graph.cuts)))
        self._worn = np.zeros(len(graph.cuts) + 1)
        self._discounts = np.exp(-graph.move_frames / (MEMORY * fps))
        stays = graph.cut_labels[graph.moves.source] == graph.cut_labels[graph.moves.entry]
        self._base = np.where(stays, move_costs(graph), np.inf)
        self._values = np.zeros(len(graph.cuts))
        self._credit = 0.0
        for _ in range(30):
            self._sweep()
        self._unworn = self._values.copy()

    def costs(self, moves: slice) -> Array:
        """What each move costs, now and later, over what it would with nothing played."""
        targets = self.graph.moves.target[moves]
        later = self._values[targets] - self._unworn[targets]
        return self._of(moves) + self._discounts[moves] * later

    def play(self, move: int) -> None:
        moves = self.graph.moves
        seconds = self.graph.move_frames[move] / self.graph.library.clip.fps
        self._played *= np.exp(-seconds / np.array([[ECHO[1]], [SHARE[1]]]))
        self._played[:, moves.entry[move] : moves.target[move]] += 1
        rates = ECHO[0] * self._played[0] + SHARE[0] * self._played[1]
        np.cumsum(rates * self._seconds, out=self._worn[1:])
        self._credit += seconds * min(SWEEP_BUDGET / len(moves.source), 15)
        while self._credit >= 1:
            self._credit -= 1
            self._sweep()

    def _of(self, moves: slice) -> Array:
        return (
            self._worn[self.graph.moves.target[moves]] - self._worn[self.graph.moves.entry[moves]]
        )

    def _sweep(self) -> None:
        later = self._discounts * self._values[self.graph.moves.target]
        self._values = self.graph.least(self._base + self._of(slice(None)) + later)
