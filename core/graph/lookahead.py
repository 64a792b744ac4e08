"""What it costs to go on from each cut point: the trellis of Okwechime 2011, 4.3.4.

The thesis looks three cut points ahead. Here the dynamic programme runs backwards over time, so
a change of label is prepared early enough to happen when it is asked for.
"""

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..playback.variety.moves import DISCOUNT_SECONDS, join_costs
from .model import Graph

TICK_SECONDS = 1 / 15  # Between two levels of the trellis.
HORIZON_SECONDS = 3.0  # How long before a change of label it is prepared.
WRONG_LABEL_COST = 60.0  # Cost a second.
PAUSE_COST = 30.0  # A second. Someone who asks for a walk does not want it to stop.
LEVELS_PER_YIELD = 20


def move_costs(graph: Graph) -> Array:
    """What a move costs whenever it is played: its join, and the time it stands about."""
    paused = np.r_[0, np.cumsum(graph.library.paused)][graph.cuts] / graph.library.clip.fps
    pauses = paused[graph.moves.target] - paused[graph.moves.entry]
    return join_costs(graph.moves) + PAUSE_COST * pauses


class Lookahead:
    """The least cost of playing `wanted`, a label for each frame, from any cut point and time."""

    def __init__(self, graph: Graph, wanted: Array, own_costs: Array) -> None:
        moves, fps = graph.moves, graph.library.clip.fps
        self.graph, self.tick = graph, max(1, round(TICK_SECONDS * fps))
        self._move_costs = own_costs
        self._labels = graph.cut_labels[moves.entry]
        self._discounts = np.exp(-graph.move_frames / (DISCOUNT_SECONDS * fps))
        self._longest = -(-int(graph.move_frames.max()) // self.tick) + 1
        self._settling = round(HORIZON_SECONDS * fps / self.tick)
        beyond = (self._longest + self._settling) * self.tick
        self._wanted = np.pad(wanted, (0, beyond + 2 * self.tick), mode="edge")
        wrong = self._wanted != np.arange(len(graph.library.labels))[:, None]
        self._wrong_frames = np.pad(np.cumsum(wrong, axis=1), [(0, 0), (1, 0)])
        self._levels = -(-len(wanted) // self.tick) + self._settling
        # Far from a change nothing varies with time, so those levels share one row of the table.
        self._rows = np.zeros(self._levels + self._longest + 1, int)
        self._table = np.zeros((1, len(graph.cuts)), np.float32)

    def solve(self) -> Job[None]:
        changes = np.flatnonzero(np.diff(self._wanted)) // self.tick + 1
        near_change = np.zeros(self._levels, bool)
        for level in [*changes, self._levels]:
            near_change[max(0, level - self._settling) : level + 1] = True
        self._table = np.zeros((near_change.sum() + 1, len(self.graph.cuts)), np.float32)
        row = 0
        for level in reversed(range(self._levels)):
            if near_change[level]:
                row += 1
                costs = self.costs(slice(None), level * self.tick, solving=True)
                self._table[row] = self.graph.min_per_cut(costs)
                if row % LEVELS_PER_YIELD == 0:
                    yield row / len(self._table)
            self._rows[level] = row

    def costs(self, moves: slice, frame: int, solving: bool = False) -> Array:
        """Each move's own cost at `frame`, plus the best that can follow it."""
        ends, labels = frame + self.graph.move_frames[moves], self._labels[moves]
        wrong = self._wrong_frames[labels, ends] - self._wrong_frames[labels, frame]
        levels = np.maximum((ends + self.tick // 2) // self.tick, frame // self.tick + solving)
        cost_to_go = self._table[self._rows[levels], self.graph.moves.target[moves]]
        immediate = self._move_costs[moves] + WRONG_LABEL_COST / self.graph.library.clip.fps * wrong
        return immediate + self._discounts[moves] * cost_to_go

    def cost_to_go(self, frame: int) -> Array:
        """For each cut point, the best that can follow it from `frame` on."""
        return self._table[self._rows[frame // self.tick]]
