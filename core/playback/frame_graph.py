"""A walk through a graph of frames that plays what is wanted at each moment.

Its nodes are evenly spaced moments of takes or of footage, and one step lasts one node.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from ..stats.medoids import distances

MOST_LINKS = 48
CHUNK = 64  # Steps that are settled at a time; half as many more are looked at.
FORBIDDEN = 1e4  # The cost of a join that is taken only where no other way is left.


class Links(NamedTuple):
    """For each node, the nodes that a join can come from. The one before it needs none."""

    sources: Array
    """(nodes, n)"""
    gaps: Array
    """(nodes, n): between the node and the one that would have followed the source."""
    follows: Array
    """(nodes,): whether the node before it is of the same take."""


def linking(features: Array, follows: Array, kinds: Array, apart: int) -> Job[Links]:
    """A join stays within one of the `kinds`, and skips or repeats at least `apart` nodes.

    A negative kind is never joined.
    """
    nodes, count = np.arange(len(features)), min(MOST_LINKS, len(features))
    takes, sources, gaps = np.cumsum(~follows), [], []
    for block in np.array_split(nodes, 1 + len(nodes) ** 2 // 4_000_000):
        own = distances(features[block], features)
        close = (np.abs(block[:, None] - nodes) < apart) & (takes[block, None] == takes)
        own += FORBIDDEN * ((kinds[block, None] != kinds) | (kinds < 0) | close)
        own[:, ~follows] = np.inf
        # Some links are spread evenly, so that a node can be reached from far away too.
        nearest = np.argpartition(own, count - 1, axis=1)[:, :count]
        spread = [part[own[:, part].argmin(axis=1)] for part in np.array_split(nodes, count)]
        stand_ins = np.c_[nearest, np.transpose(spread)]
        sources.append(stand_ins - 1)
        gaps.append(np.take_along_axis(own, stand_ins, axis=1))
        yield block[-1] / len(nodes)
    return Links(np.concatenate(sources), np.concatenate(gaps), follows)


def wandering(
    links: Links,
    prices: Array,
    costs: Callable[[int], Array],
    steps: int,
    shortest: int,
    wear: float,
) -> Job[Array]:
    """As `steering`, but a node costs `wear` more for each time that it was played lately."""
    worn, path = np.zeros(len(links.follows)), np.zeros(0, int)
    while len(path) < steps:
        first = max(len(path) - 1, 0)
        start = np.where(np.arange(len(worn)) == path[-1], 0, np.inf) if len(path) else None
        age = (
            len(path) - np.flatnonzero(np.diff(path, prepend=-9) != 1)[-1]
            if len(path)
            else shortest
        )

        def own(step: int, first: int = first, worn: Array = worn) -> Array:
            return costs(first + step) + wear * worn

        count = min(3 * CHUNK // 2, steps - first)
        job = steering(links, prices, own, count, shortest, start, age=int(age))
        found = yield from part(job, first / steps, min(first + CHUNK, steps) / steps)
        path = np.r_[path[:first], found[:CHUNK]]
        worn *= np.exp(-CHUNK / (2 * len(worn)))
        np.add.at(worn, found[:CHUNK], 1)
    return path


def steering(
    links: Links,
    prices: Array,
    costs: Callable[[int], Array],
    steps: int,
    shortest: int,
    start: Array | None = None,
    end: Array | None = None,
    age: int = 0,
) -> Job[Array]:
    """The cheapest nodes to play, one for each step.

    `prices` are those of the links, and `costs` gives each node's at a step. `start` and `end`
    add to the first and the last step. Joins come at least `shortest` steps apart, and the last
    was `age` steps ago.
    """
    nodes = np.arange(len(links.follows))
    best, ages, came = costs(0) + (0 if start is None else start), 0 * nodes + age, []
    for step in range(1, steps):
        ways = np.where(ages < shortest, best + FORBIDDEN / 10, best)[links.sources] + prices
        link = ways.argmin(axis=1)
        joined, onward = ways[nodes, link], np.where(links.follows, best[nodes - 1], np.inf)
        joins = joined < onward
        came.append(np.where(joins, link, -1).astype(np.int8))
        best, ages = (
            np.minimum(joined, onward) + costs(step),
            np.where(joins, 1, ages[nodes - 1] + 1),
        )
        yield step / steps
    path = [int((best + (0 if end is None else end)).argmin())]
    for row in reversed(came):
        path.append(
            path[-1] - 1 if (taken := row[path[-1]]) < 0 else links.sources[path[-1], taken]
        )
    return np.array(path[::-1])
