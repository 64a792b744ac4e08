"""The walk between clusters of cut points as Okwechime (2011, 4.3 and 4.4.1) gives it.

It serves whatever is a row of features for each node: a take that follows a sound, and footage.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from ..jobs import Job
from ..motion.filters import dilate
from ..settings import option
from ..stats.density import log_density
from ..stats.medoids import distances, k_medoids

# The thesis sets the medoids and the threshold by eye. These give the proportions that it reports.
SECONDS_A_MEDOID, SECONDS_A_CUT = 2.0, 0.5
FEWEST_MEDOIDS = 4
CLUSTERED_NODES = 1500
SAME_PASS_SECONDS = 0.15  # To each side of a cut point.
NOMINAL_COUNT = 0.01  # Added to every count, so that nothing is ruled out.
DENSITY_COMPONENTS = 8


def as_published_option() -> bool:
    return option(
        False, "As Published", "Use the method as Okwechime (2011) gives it. For comparison"
    )


class Subsequences(NamedTuple):
    """Each runs from one cut point to the next. From any, every other can be reached."""

    starts: Array
    stops: Array
    start_clusters: Array
    stop_clusters: Array


def _subsequences(features: Array, follows: Array, node_seconds: float) -> Subsequences:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    seconds, samples = (
        len(features) * node_seconds,
        features[:: 1 + len(features) // CLUSTERED_NODES],
    )
    medoids = samples[k_medoids(samples, 0, max(round(seconds / SECONDS_A_MEDOID), FEWEST_MEDOIDS))]
    table = distances(features, medoids)
    is_minimum = table == -dilate(-table, max(round(SAME_PASS_SECONDS / node_seconds), 1))
    table = np.where(is_minimum, table, np.inf)
    gaps = table.min(axis=1)
    cuts = np.sort(np.argsort(gaps)[: max(round(seconds / SECONDS_A_CUT), 3 * len(medoids))])
    cuts = cuts[np.isfinite(gaps[cuts])]
    clusters = table[cuts].argmin(axis=1)
    shared = np.bincount(clusters)[clusters] > 1
    cuts, clusters = cuts[shared], clusters[shared]
    first = np.flatnonzero(np.diff(np.cumsum(~follows)[cuts]) == 0)
    ends = clusters[first], clusters[first + 1]
    graph = coo_array((np.ones(len(first)), ends), (len(medoids),) * 2)
    groups = connected_components(graph, connection="strong")[1]
    inside = groups[ends[0]] == groups[ends[1]]
    lengths = inside * (cuts[first + 1] - cuts[first])
    first = first[inside & (groups[ends[0]] == np.bincount(groups[ends[0]], lengths, 1).argmax())]
    return Subsequences(cuts[first], cuts[first + 1], clusters[first], clusters[first + 1])


def published_walk(
    features: Array,
    follows: Array,
    node_seconds: float,
    symbols: Array,
    asked: Callable[[int], Array],
    steps: int,
    rng: np.random.Generator,
) -> Job[Array]:
    """A node for each step. Each subsequence is drawn by Equation 4.6.

    `symbols` is (nodes, symbols): the input that went with each. `asked` gives that of a step.
    """
    starts, stops, sources, targets = _subsequences(features, follows, node_seconds)
    if not len(starts):
        raise MotionLoomError("The published method finds no cut points. Use the default method.")
    count = sources.max() + 1
    transitions = np.full((count, count), NOMINAL_COUNT)
    np.add.at(transitions, (sources, targets), 1)
    transitions /= transitions.sum(axis=1, keepdims=True)
    mapping = np.full((count, symbols.shape[1]), NOMINAL_COUNT)  # Equation 4.5.
    np.add.at(mapping, targets, symbols[stops])
    mapping /= mapping.sum(axis=0)
    centred = features - features.mean(axis=0)
    points = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -DENSITY_COMPONENTS:]
    densities = np.exp(log_density(points, points.var(axis=0) + 1e-12, points[stops]))
    likelihoods = transitions[sources, targets] * densities
    path: list[int] = []
    cluster = rng.choice(sources)
    while len(path) < steps:
        options, wanted = np.flatnonzero(sources == cluster), asked(len(path))
        chances = likelihoods[options] * (mapping[targets[options]] @ wanted if wanted.any() else 1)
        chosen = rng.choice(options, p=chances / chances.sum())
        path += range(starts[chosen], stops[chosen])
        cluster = targets[chosen]
        yield min(len(path) / steps, 1)
    return np.array(path[:steps])
