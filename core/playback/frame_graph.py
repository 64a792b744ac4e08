"""A graph of frames, and walks through it that play what is wanted at each moment.

Its nodes are evenly spaced moments of takes or of footage, and one step lasts one node.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from .frame_search import Edges, FrameSearch
from .nearest_frames import nearest_frames

MOST_LINKS = 48  # Into a node from the nearest, and as many again from all over.
CHUNK = 64  # Steps that are settled at a time; half as many more are looked at.

NodeCosts = Callable[[int], Array]
"""The cost of playing each node at a step."""


class Links(NamedTuple):
    """For each node, the nodes that a join can come from. The one before it needs none."""

    sources: Array
    """(nodes, n)"""
    gaps: Array
    """(nodes, n): between the node and the one that would have followed the source."""
    follows: Array
    """(nodes,): whether the node before it is of the same take."""

    def edges(self, join_costs: Array) -> Edges:
        """Playing on, which is free, and then the joins."""
        sources = np.c_[np.arange(len(self.follows)) - 1, self.sources]
        return Edges(sources, np.c_[np.where(self.follows, 0, np.inf), join_costs])


def linking(features: Array, follows: Array, kinds: Array, shortest_jump: int) -> Job[Links]:
    """The arguments are as for `nearest_frames`."""
    count = min(MOST_LINKS, len(features))
    stand_ins, gaps = yield from nearest_frames(
        features, count, shortest_jump, follows=follows, kinds=kinds, spread=True
    )
    return Links(stand_ins - 1, gaps, follows)


def only_node(node: int, count: int) -> Array:
    """(count,): costs that rule out every other."""
    return np.where(np.arange(count) == node, 0, np.inf)


def steering(
    edges: Edges,
    node_costs: NodeCosts,
    steps: int,
    shortest_run: int,
    first_costs: Array | float = 0.0,
    last_costs: Array | float = 0.0,
    run: int = 0,
) -> Job[Array]:
    """The cheapest nodes to play, one for each step. The runs are as in `FrameSearch`."""
    search = FrameSearch(node_costs(0) + first_costs, shortest_run, run)
    for step in range(1, steps):
        search.step(edges, node_costs(step))
        yield step / steps
    return search.backtrack(last_costs)[0]


def wandering(
    edges: Edges, node_costs: NodeCosts, steps: int, shortest_run: int, repeat_cost: float
) -> Job[Array]:
    """As `steering`, but a node costs `repeat_cost` more for each recent playing."""
    plays, path = np.zeros(len(edges.sources)), np.zeros(0, int)

    def costs_from(first: int, step: int) -> Array:
        return node_costs(first + step) + repeat_cost * plays

    while len(path) < steps:
        first, run = max(len(path) - 1, 0), shortest_run
        first_costs = only_node(path[-1], len(plays)) if len(path) else 0.0
        if len(path):
            run = len(path) - int(np.flatnonzero(np.r_[True, np.diff(path) != 1])[-1])
        count = min(3 * CHUNK // 2, steps - first)
        job = steering(edges, partial(costs_from, first), count, shortest_run, first_costs, run=run)
        ahead = yield from part(job, first / steps, min(first + CHUNK, steps) / steps)
        path = np.r_[path[:first], ahead[:CHUNK]]
        plays *= np.exp(-CHUNK / (2 * len(plays)))
        np.add.at(plays, ahead[:CHUNK], 1)
    return path
