"""Clusters of cut points: frames so like a medoid that one can stand in for another.

Okwechime 2011, 4.3.1 and 6.2.2, with the threshold and the number of medoids taken from the data.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..motion.filters import dilate
from ..playback.library import Library
from ..playback.pose_space import PoseSpace, thinned
from ..stats.medoids import distances, k_medoids

SAME_PASS_SECONDS = 0.3  # Closer frames of one take are the same moment, not a repeat.
MIN_THRESHOLD = 0.05  # Leg lengths. Below, no join shows.
MAX_THRESHOLD = 0.16  # Leg lengths. Above, no join can be hidden.
REPEAT_PERCENTILE = 75  # Of the distances from each pose to its nearest repeat.
THRESHOLD_OVER_REPEAT = 1.6
MEDOID_RADIUS = 0.75  # Of the threshold.
MAX_MEDOIDS = 200
CUT_SPACING_SECONDS = 0.07  # Within this a second cut adds nothing.
MIN_NEW_CUT_SHARE = 0.25  # Share of a cluster's cuts that must add something.


class ClusterMembers(NamedTuple):
    """One row for each cut point in each cluster; a frame may belong to several."""

    frames: Array
    clusters: Array
    distances: Array


def natural_threshold(library: Library, space: PoseSpace, frames: Array) -> float:
    """How far apart the performer's own repeats of a pose are, with room to spare."""
    samples = thinned(frames, library.clip.fps)
    pose_distances = distances(space.windows[samples], space.windows[samples])
    pose_distances[
        np.abs(samples - samples[:, None]) < 2 * SAME_PASS_SECONDS * library.clip.fps
    ] = np.inf
    repeats = np.minimum(pose_distances.min(axis=1), MAX_THRESHOLD)
    threshold = THRESHOLD_OVER_REPEAT * np.percentile(repeats, REPEAT_PERCENTILE)
    return float(np.clip(threshold, MIN_THRESHOLD, MAX_THRESHOLD))


def cluster(
    library: Library, space: PoseSpace, frames: Array, threshold: float
) -> Job[ClusterMembers]:
    """Each pass of `frames` by a medoid gives one cut point: its closest frame, if close enough."""
    samples = thinned(frames, library.clip.fps)
    medoids = samples[k_medoids(space.windows[samples], MEDOID_RADIUS * threshold, MAX_MEDOIDS)]
    radius = max(1, round(SAME_PASS_SECONDS / 2 * library.clip.fps))
    per_stretch = []
    for index in np.unique(library.stretch_of(frames)):
        stretch = library.stretches[index]
        to_medoids = distances(space.windows[stretch.start : stretch.stop], space.windows[medoids])
        closest = (to_medoids == -dilate(-to_medoids, radius)) & (to_medoids < threshold)
        # In a held pose every frame is as close as the next: a few cuts are enough.
        closest[1:] &= ~closest[:-1] | (np.arange(1, len(to_medoids)) % (2 * radius) == 0)[:, None]
        rows, clusters = np.nonzero(closest & space.cuttable[stretch.start : stretch.stop, None])
        per_stretch.append((rows + stretch.start, clusters, to_medoids[rows, clusters]))
        yield (stretch.stop - frames[0]) / (frames[-1] + 1 - frames[0] + library.clip.fps)
    members = ClusterMembers(*(np.concatenate(column) for column in zip(*per_stretch, strict=True)))
    keep = _useful_members(
        members, len(library.clip), round(CUT_SPACING_SECONDS * library.clip.fps), threshold
    )
    return ClusterMembers(*(column[keep] for column in members))


def _useful_members(
    members: ClusterMembers, frame_count: int, spacing: int, threshold: float
) -> Array:
    """The members of those clusters that cut where the capture has no good cut nearby yet.

    This sets the number of clusters, which the thesis raises by hand until they cover the poses.
    """
    groups = [np.flatnonzero(members.clusters == index) for index in np.unique(members.clusters)]
    quality = 1 - 0.5 * members.distances / threshold
    covered = np.zeros(frame_count + 2 * spacing, bool)
    keep = np.zeros(len(members.frames), bool)
    for group in sorted(groups, key=lambda group: -quality[group].sum()):
        frames = members.frames[group]
        if len(group) > 1 and (~covered[frames + spacing]).mean() >= MIN_NEW_CUT_SHARE:
            keep[group] = True
            covered[frames[:, None] + np.arange(2 * spacing + 1)] = True
    return keep
