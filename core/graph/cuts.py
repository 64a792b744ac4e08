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

SAME_PASS = 0.3  # Seconds: frames closer than this in one take are the same moment, not a repeat.
THRESHOLD_RANGE = (0.05, 0.16)  # Leg lengths. Below, no join shows; above, none can be hidden.
THRESHOLD_OVER_REPEAT = 1.6
MEDOID_RADIUS = 0.75  # Of the threshold.
MOST_MEDOIDS = 200
SPACING = 0.07  # Seconds within which a second cut adds nothing.
NEW_GROUND = 0.25  # Share of a cluster's cuts that must add something.


class Members(NamedTuple):
    """One row for each cut point in each cluster; a frame may belong to several."""

    frames: Array
    clusters: Array
    distances: Array


def natural_threshold(library: Library, space: PoseSpace, frames: Array) -> float:
    """How far apart the performer's own repeats of a pose are, with room to spare."""
    samples = thinned(frames, library.clip.fps)
    apart = distances(space.windows[samples], space.windows[samples])
    apart[np.abs(samples - samples[:, None]) < 2 * SAME_PASS * library.clip.fps] = np.inf
    repeats = np.minimum(apart.min(axis=1), THRESHOLD_RANGE[1])
    return float(np.clip(THRESHOLD_OVER_REPEAT * np.percentile(repeats, 75), *THRESHOLD_RANGE))


def cluster(library: Library, space: PoseSpace, frames: Array, threshold: float) -> Job[Members]:
    """Each pass of `frames` by a medoid gives one cut point: its closest frame, if close enough."""
    samples = thinned(frames, library.clip.fps)
    medoids = samples[k_medoids(space.windows[samples], MEDOID_RADIUS * threshold, MOST_MEDOIDS)]
    radius = max(1, round(SAME_PASS / 2 * library.clip.fps))
    found = []
    for index in np.unique(library.stretch_of(frames)):
        stretch = library.stretches[index]
        apart = distances(space.windows[stretch.start : stretch.stop], space.windows[medoids])
        closest = (apart == -dilate(-apart, radius)) & (apart < threshold)
        # In a held pose every frame is as close as the next: a few cuts are enough.
        closest[1:] &= ~closest[:-1] | (np.arange(1, len(apart)) % (2 * radius) == 0)[:, None]
        at, clusters = np.nonzero(closest & space.cuttable[stretch.start : stretch.stop, None])
        found.append((at + stretch.start, clusters, apart[at, clusters]))
        yield (stretch.stop - frames[0]) / (frames[-1] + 1 - frames[0] + library.clip.fps)
    members = Members(*(np.concatenate(column) for column in zip(*found, strict=True)))
    keep = _worthwhile(members, len(library.clip), round(SPACING * library.clip.fps), threshold)
    return Members(*(column[keep] for column in members))


def _worthwhile(members: Members, count: int, spacing: int, threshold: float) -> Array:
    """The members of those clusters that cut where the capture has no good cut nearby yet.

    This sets the number of clusters, which the thesis raises by hand until they cover the poses.
    """
    groups = [np.flatnonzero(members.clusters == index) for index in np.unique(members.clusters)]
    quality = 1 - 0.5 * members.distances / threshold
    covered = np.zeros(count + 2 * spacing, bool)
    keep = np.zeros(len(members.frames), bool)
    for group in sorted(groups, key=lambda group: -quality[group].sum()):
        frames = members.frames[group]
        if len(group) > 1 and (~covered[frames + spacing]).mean() >= NEW_GROUND:
            keep[group] = True
            covered[frames[:, None] + np.arange(2 * spacing + 1)] = True
    return keep
