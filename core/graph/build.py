"""Building a motion graph from takes (Okwechime 2011, 4.3.1, 4.3.2, 6.2.2 and 6.2.3)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..jobs import Job, part
from ..playback.changes.reading import read_labels
from ..playback.library import Library, building_library
from ..playback.planning.labels import Takes, with_labels
from ..playback.pose_space import PoseSpace, pose_space, thinned
from ..playback.variety.free_form import FreeForm, free_form
from ..playback.variety.moves import Joins, Moves, clear_of, concatenate_joins, cycling, moves_of
from .cut_points import MAX_THRESHOLD, ClusterMembers, cluster, natural_threshold
from .joins import distances_to_costs, joins_within
from .model import Graph
from .settings import BuildSettings
from .store import as_stored

ENOUGH_COVERAGE = 0.85  # Share of a label's motion on cycles at which the threshold stays.
MIN_COVERAGE_GAIN = 0.03  # The same share: what a higher threshold must add to be taken.
LEAST_COVERAGE = 0.25  # The same share, below which a label needs its stray frames to go on.
THRESHOLD_GROWTH = 1.3  # Factor from one try to the next.
LOG_DENSITY_RANGE = 1.0  # Unbounded, a held pose is so likely that nothing else is played.


class _Network(NamedTuple):
    """The cut points and joins of one label."""

    threshold: float
    members: ClusterMembers
    joins: Joins
    core: Array
    """The frames of the cut points that lie on cycles."""
    coverage: float


def building(takes: Takes, settings: BuildSettings) -> Job[Graph]:
    library = yield from part(building_library(with_labels(takes), settings.mirror), 0.0, 0.5)
    library = as_stored(library)
    reading = read_labels(library)
    graph = yield from part(_weaving(library, reading.stray, settings.tolerance), 0.5, 1.0)
    changing = [library.frame_labels[frames[change.switch]] for change, frames in reading.captured]
    for label, name in enumerate(library.labels):
        if name not in graph.labels and label not in changing:
            warn(f"Label '{name}' has no cycle and is left out. Add longer or more takes of it.")
    return graph


def without_strays(graph: Graph) -> Job[Graph]:
    """An older file's labels go by its takes' alone. Where that misleads, it is built anew."""
    if not graph.is_bridge.any():
        return graph
    stray = graph.changes.reading.stray
    if not stray[graph.cuts[graph.core]].any():
        return graph
    rebuilt = yield from _weaving(graph.library, stray, BuildSettings().tolerance)
    return rebuilt if rebuilt.labels == graph.labels else graph


def _weaving(library: Library, stray: Array, tolerance: float) -> Job[Graph]:
    space = yield from part(pose_space(library), 0.0, 0.2)
    networks, free_labels, barred = [], [], stray.copy()
    for label in np.unique(library.frame_labels):
        in_label = library.frame_labels == label
        progress = 0.2 + 0.6 * (label + np.arange(2)) / len(library.labels)
        network = yield from part(
            _connecting(library, space, in_label, barred, tolerance), *progress
        )
        if network.coverage < LEAST_COVERAGE and barred[in_label].any():
            lenient = yield from part(
                _connecting(library, space, in_label, barred & ~in_label, tolerance),
                *progress[[1, 1]],
            )
            if lenient.coverage > network.coverage:
                network, barred = lenient, barred & ~in_label
        if free := free_form(library, space, in_label, barred, tolerance):
            widened = _widened(library, network, free, barred | free.idle, in_label)
            if widened.coverage >= LEAST_COVERAGE:
                network, barred = widened, barred | free.idle
                free_labels.append(int(label))
        if len(network.core):
            networks.append(network)
    if not networks:
        names = ", ".join(take.name for take in library.takes[:3])
        raise MotionLoomError(
            f"{names}{'...' * (len(library.takes) > 3)}: the graph has no cycle: the motion never "
            "comes back to a pose that it has been in. Add longer or more takes of one action, "
            "use mirrored copies, or raise the tolerance."
        )
    yield 0.8
    return replace(_assemble(library, space, networks, barred), free_labels=tuple(free_labels))


def _connecting(
    library: Library, space: PoseSpace, in_label: Array, barred: Array, tolerance: float
) -> Job[_Network]:
    """Start at the takes' natural threshold and raise it only while that connects more of them."""
    if (in_label & space.cuttable & ~barred).any():
        space = space._replace(cuttable=space.cuttable & ~barred)
    frames = np.flatnonzero(in_label & space.cuttable)
    threshold = natural = tolerance * natural_threshold(library, space, frames)
    best = None
    while True:
        members = yield from cluster(library, space, frames, threshold)
        joins = distances_to_costs(joins_within(library, space, members, threshold), natural)
        core, played = _on_cycles(library, np.unique(members.frames), joins, barred)
        coverage = played / len(frames)
        if best is None or coverage > best.coverage + MIN_COVERAGE_GAIN:
            best = _Network(natural, members, joins, core, coverage)
        if coverage >= ENOUGH_COVERAGE or threshold >= tolerance * MAX_THRESHOLD:
            return best
        threshold = min(THRESHOLD_GROWTH * threshold, tolerance * MAX_THRESHOLD)


def _widened(
    library: Library, network: _Network, free: FreeForm, barred: Array, in_label: Array
) -> _Network:
    """With wide joins. Each of their cut points is a cluster of its own."""
    added = np.setdiff1d(free.joins.start, network.members.frames)
    clusters = network.members.clusters.max(initial=0) + 1 + np.arange(len(added))
    own = ClusterMembers(added, clusters, np.zeros(len(added)))
    members = ClusterMembers(*map(np.concatenate, zip(network.members, own, strict=True)))
    joins = concatenate_joins([network.joins, free.joins])
    core, played = _on_cycles(library, np.unique(members.frames), joins, barred)
    return _Network(network.threshold, members, joins, core, played / (in_label & ~barred).sum())


def _on_cycles(library: Library, cuts: Array, joins: Joins, barred: Array) -> tuple[Array, int]:
    """The frames of the cut points that lie on cycles, and how many frames those cycles play."""
    core, moves = cycling(library, cuts, joins, barred)
    played = Graph(library, cuts, cuts, moves, core).segments
    return cuts[core], int((cuts[played + 1] - cuts[played]).sum())


def _assemble(library: Library, space: PoseSpace, networks: list[_Network], barred: Array) -> Graph:
    frames, clusters, medoid_distances = map(
        np.concatenate, zip(*(network.members for network in networks), strict=True)
    )
    # A cut point of several clusters counts as one of the nearest; labels share no cluster.
    clusters = clusters * len(library.labels) + library.label_of(frames)
    order = np.lexsort((medoid_distances, frames))
    cuts, nearest = np.unique(frames[order], return_index=True)
    clusters = np.unique(clusters[order][nearest], return_inverse=True)[1]

    joins = concatenate_joins([network.joins for network in networks])
    core = np.isin(cuts, np.concatenate([network.core for network in networks]))
    moves = clear_of(barred, cuts, moves_of(library, cuts, joins))
    moves = moves.where(core[moves.source] & core[moves.target])
    weight = (
        _markov_log_probabilities(library, cuts, clusters, moves)
        + _log_densities(library, space, cuts)[moves.target]
    )
    return Graph(library, cuts, clusters, moves._replace(weight=weight), core)


def _markov_log_probabilities(
    library: Library, cuts: Array, clusters: Array, moves: Moves
) -> Array:
    """Log probability, by the capture's own counts, of the cluster that each move goes on to."""
    stretches = library.stretch_of(cuts)
    follows = np.flatnonzero(stretches[1:] == stretches[:-1])
    count = clusters.max() + 1
    counts = np.full((count, count), 1 / count)  # The nominal value of 4.3.2.
    np.add.at(counts, (clusters[follows], clusters[follows + 1]), 1)
    probabilities = counts / counts.max(axis=1, keepdims=True)
    return np.log(probabilities[clusters[moves.entry], clusters[moves.entry + 1]])


def _log_densities(library: Library, space: PoseSpace, cuts: Array) -> Array:
    """Log density of each cut point among the poses of its label."""
    frame_labels, density = library.frame_labels, np.zeros(len(cuts))
    for label in np.unique(frame_labels[cuts]):
        in_label = frame_labels[cuts] == label
        samples = thinned(np.flatnonzero(frame_labels == label), library.clip.fps)
        log_density = space.density(samples, cuts[in_label])
        density[in_label] = np.clip(
            log_density - np.median(log_density), -LOG_DENSITY_RANGE, LOG_DENSITY_RANGE / 2
        )
    return density
