"""From clusters of cut points to joins (6.2.3)."""

import numpy as np

from ..arrays import Array
from ..playback.library import Library
from ..playback.pose_space import PoseSpace
from ..playback.variety.moves import Joins, concatenate_joins
from ..stats.medoids import distances
from .cut_points import SAME_PASS_SECONDS, ClusterMembers

JOINS_PER_CUT = 12
BLOCK_SIZE = 200  # Most members of a cluster that one cut point is compared with.


def joins_within(
    library: Library, space: PoseSpace, members: ClusterMembers, threshold: float
) -> Joins:
    """The best joins from each cut point to others of its clusters, with their distances."""
    block_joins = []
    for cluster in np.unique(members.clusters):
        frames = members.frames[members.clusters == cluster]
        # Overlapping blocks keep a huge cluster linear in cost, and still connected.
        for first in range(0, max(1, len(frames) - BLOCK_SIZE // 2), BLOCK_SIZE // 2):
            block = frames[first : first + BLOCK_SIZE]
            pose_distances = distances(space.windows[block], space.windows[block])
            pose_distances[
                np.abs(block - block[:, None]) < SAME_PASS_SECONDS * library.clip.fps
            ] = np.inf
            block_joins.append(_nearest(pose_distances, block, block, JOINS_PER_CUT, threshold))
    joins = concatenate_joins(block_joins)
    unique = np.unique(joins.start * len(library.clip) + joins.to, return_index=True)[1]
    order = unique[np.lexsort((joins.cost[unique], joins.start[unique]))]
    rank = np.arange(len(order)) - np.searchsorted(joins.start[order], joins.start[order])
    best = order[rank < JOINS_PER_CUT]
    # A join serves both ways, which gives rare poses a way in as well as a way out.
    start, to = np.r_[joins.start[best], joins.to[best]], np.r_[joins.to[best], joins.start[best]]
    unique = np.unique(start * len(library.clip) + to, return_index=True)[1]
    return Joins(start[unique], to[unique], np.tile(joins.cost[best], 2)[unique])


def distances_to_costs(joins: Joins, threshold: float) -> Joins:
    """Distances as costs: 1 for a join as wide as `threshold`."""
    return joins._replace(cost=(joins.cost / threshold) ** 2)


def _nearest(pose_distances: Array, starts: Array, ends: Array, count: int, limit: float) -> Joins:
    """For each row the `count` nearest columns within `limit`; the cost is the plain distance."""
    columns = np.argsort(pose_distances, axis=1, kind="stable")[:, :count]
    nearest = np.take_along_axis(pose_distances, columns, axis=1)
    rows, rank = np.nonzero(nearest < limit)
    return Joins(starts[rows], ends[columns[rows, rank]], nearest[rows, rank])
