"""The frame search: the cheapest sequence of nodes through a trellis, by Viterbi's algorithm.

A node is whatever can be shown at a step: a captured frame, a picture, a state of an HMM. With pose
features as the costs this is motion matching, solved over many steps instead of greedily.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

FEW_EDGES = 32  # With fewer into each node, numpy is quicker along the nodes than along the edges.
EARLY_JOIN_COST = 1e3  # Of a join that comes too soon after the last.


@dataclass(frozen=True, eq=False)
class Edges:
    """The ways into each node. Of two that cost the same, the earlier is taken."""

    sources: Array
    """(nodes, n): the nodes that can come before each."""
    costs: Array
    """(nodes, n); infinite for an edge that does not exist."""

    @staticmethod
    def between_all(costs: Array) -> "Edges":
        """From the (to, from) costs of every pair."""
        return Edges(np.tile(np.arange(costs.shape[1]), (len(costs), 1)), costs)

    @cached_property
    def _by_edge(self) -> tuple[Array, Array]:
        return np.ascontiguousarray(self.sources.T), np.ascontiguousarray(self.costs.T)

    def arrivals(self, totals: Array) -> Array:
        """(nodes, n): the cost of coming by each edge, after `totals` at its source."""
        if self.sources.shape[1] >= FEW_EDGES:
            return totals.take(self.sources) + self.costs
        sources, costs = self._by_edge
        return (totals.take(sources) + costs).T


class FrameSearch:
    """Give it each `step` in turn, then `backtrack`. It keeps each node's best edge at each step.

    With a `shortest_run`, each node's first edge must be the one that plays on, and the others are
    joins. One that comes sooner than that after the last on the best way to its source costs much
    more. The last join was `run` steps before the start.
    """

    def __init__(self, first_costs: Array, shortest_run: int = 0, run: int = 0) -> None:
        self.totals = first_costs
        """(nodes,): the cost of the best sequence that ends in each."""
        self._shortest_run, self._runs = shortest_run, np.full(len(first_costs), run)
        self._steps: list[tuple[Edges, Array]] = []

    def step(self, edges: Edges, node_costs: Array) -> None:
        if self._shortest_run:
            before = edges.sources[:, 0]
            early = self._runs < self._shortest_run
            arrivals = edges.arrivals(self.totals + EARLY_JOIN_COST * early)
            arrivals[:, 0] = self.totals[before] + edges.costs[:, 0]
            least, chosen = _least(arrivals)
            self._runs = np.where(chosen, 1, self._runs[before] + 1)
        else:
            least, chosen = _least(edges.arrivals(self.totals))
        self.totals = least + node_costs
        self._steps.append((edges, chosen))

    def backtrack(self, last_costs: Array | float = 0.0) -> tuple[Array, Array]:
        """The node at each step, and the number of the edge that led to it; 0 for the first."""
        nodes, taken = [int((self.totals + last_costs).argmin())], []
        for edges, chosen in reversed(self._steps):
            taken.append(chosen[nodes[-1]])
            nodes.append(edges.sources[nodes[-1], taken[-1]])
        return np.array(nodes[::-1], int), np.array([0, *taken[::-1]], int)


def _least(arrivals: Array) -> tuple[Array, Array]:
    """The least of each row, and its column."""
    count = arrivals.shape[1]
    if count >= FEW_EDGES:
        chosen = arrivals.argmin(axis=1)
        return arrivals[np.arange(len(chosen)), chosen], chosen.astype(np.min_scalar_type(count))
    least, ranks = arrivals.min(axis=1), np.arange(count, 0, -1, dtype=np.uint8)
    is_least = np.equal(arrivals.T, least).view(np.uint8)
    # Several times quicker than `argmin` over short rows.
    return least, count - (is_least * ranks[:, None]).max(axis=0)


def cheapest_nodes(edges: Edges, node_costs: Array) -> Array:
    """(steps,): the whole search, for (steps, nodes) costs and edges that stay the same."""
    search = FrameSearch(node_costs[0])
    for costs in node_costs[1:]:
        search.step(edges, costs)
    return search.backtrack()[0]
