"""Cutting a long take into its activities (Zheng 2008, 7.2).

The thesis finds peaks in the error against a partner's true motion, which a single take lacks. The
curve here is how unlike the moments before and after are; its peaks are found by the same top-hat.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..body.glitches import calibration_frames
from ..body.root_trajectory import root_trajectory
from ..motion.clip import Clip
from ..motion.filters import average
from ..playback.pose_features import POSE_AND_ROOT_MOTION, body_features, velocity_features
from ..settings import Settings, option

SAMPLE_RATE = 12.0  # Samples a second.
CONTEXT_SECONDS = 4.0  # On each side.
CONTEXT_SIGMAS = 1.5  # Standard deviations of its Gaussian weights that the context spans.
TOP_HAT_SECONDS = 6.0  # A rise that lasts longer is no boundary.
VELOCITY_SECONDS, ACTIVITY_SECONDS = 0.15, 0.3  # Weights of a joint's velocity and recent speed.
VELOCITY_SMOOTHING = 0.06  # Seconds.
MEDIAN_SAMPLES = 500  # On which the usual distance between two moments is measured.
EDGE_PARTS = 8  # One of so many parts of the context, at each end of a take, holds no boundary.
KERNEL_WIDTH = 0.15  # Of the usual squared distance between two moments.
LEAST_CHANGE = 0.03  # Leg lengths. Poses that differ less are one pose.


@dataclass(frozen=True, kw_only=True)
class SplitSettings(Settings):
    threshold: float = option(
        0.27,
        "Threshold",
        "How clear a change of activity must be; lower cuts more",
        limits=(0.01, 1),
    )
    shortest: float = option(2.0, "Shortest", "No part is shorter", limits=(0.2, 3600), unit="s")


def split_times(clip: Clip, settings: SplitSettings | None = None) -> list[float]:
    """The seconds from the clip's first frame at which one activity ends and the next begins."""
    from scipy.ndimage import white_tophat
    from scipy.signal import find_peaks

    settings, skipped = settings or SplitSettings(), calibration_frames(clip)
    if len(clip) - skipped < max(2 * settings.shortest * clip.fps, 4):
        return []
    step = max(1, round(clip.fps / SAMPLE_RATE))
    motion, fps = clip[skipped::step], clip.fps / step
    poses = body_features(motion, root_trajectory(motion), POSE_AND_ROOT_MOTION)
    velocity = velocity_features(poses[:, :-3], fps, seconds=1, smoothing=VELOCITY_SMOOTHING)
    activity = np.sqrt(average(velocity**2, fps / 3))
    samples = np.c_[poses, VELOCITY_SECONDS * velocity, ACTIVITY_SECONDS * activity]
    curve = novelty(samples, round(CONTEXT_SECONDS * fps))
    peaks = white_tophat(curve, round(TOP_HAT_SECONDS * fps))
    times = find_peaks(peaks, settings.threshold, distance=max(settings.shortest * fps, 1))[0] / fps
    kept = times[(times >= settings.shortest) & (times <= len(motion) / fps - settings.shortest)]
    return (kept + (skipped - step / 2) / clip.fps).round(3).tolist()


def novelty(samples: Array, context: int) -> Array:
    """For each sample, 0 if those before it are like those from it on, up to 1 if none is."""
    count, subset = len(samples), samples[:: 1 + len(samples) // MEDIAN_SAMPLES]
    squares = (subset**2).sum(axis=1)
    median_square = np.median(squares[:, None] + squares - 2 * subset @ subset.T)
    width = max(KERNEL_WIDTH * median_square, LEAST_CHANGE**2)
    weights = np.exp(-0.5 * (CONTEXT_SIGMAS * np.arange(context) / context) ** 2)
    before, after = np.r_[weights[::-1], 0 * weights], np.r_[0 * weights, weights]
    sums = np.zeros((3, count))
    for lag in range(min(2 * context, count)):  # Only pairs within the context are needed.
        similarity = np.exp(-((samples[lag:] - samples[: count - lag]) ** 2).sum(axis=1) / width)
        padded = np.pad(similarity, (context, context + lag))
        windows = sliding_window_view(padded, 2 * context - lag)
        for row, (a, b) in enumerate(((before, before), (after, after), (before, after))):
            twice = 2 if lag and row < 2 else 1
            sums[row] += twice * windows[:count] @ (a[: len(a) - lag] * b[lag:])
    curve = 1 - sums[2] / np.sqrt(sums[0] * sums[1] + 1e-12)
    edge = context // EDGE_PARTS + 1
    curve[:edge] = curve[count - edge :] = 0
    return curve


def split_clip(clip: Clip, times: list[float]) -> list[Clip]:
    """The parts between `times`, without a leading calibration pose."""
    frames = [calibration_frames(clip), *(round(time * clip.fps) for time in times), len(clip)]
    digits = len(str(len(times) + 1))
    return [
        replace(clip[start:stop], name=f"{clip.name}_{number:0{digits}}")
        for number, (start, stop) in enumerate(pairwise(frames), 1)
    ]


def group_by_activity(clips: Sequence[Clip], takes: Sequence[Array]) -> list[list[Array]]:
    """The takes cut where their clips' activity changes, and like parts put together."""
    parts = [
        part
        for clip, take in zip(clips, takes, strict=True)
        for part in np.split(take, [round(t * clip.fps) for t in split_times(clip)])
    ]
    summaries = np.array([np.r_[part.mean(axis=0), part.std(axis=0)] for part in parts])
    distances = np.linalg.norm(summaries[:, None] - summaries, axis=2)
    groups = _ward_clusters(distances, int(np.ceil(np.sqrt(len(parts)))))
    return [
        [parts[index] for index in np.flatnonzero(groups == group)] for group in np.unique(groups)
    ]


def _ward_clusters(distances: Array, count: int) -> Array:
    from scipy.cluster.hierarchy import fcluster, linkage

    pairs = distances[np.triu_indices(len(distances), 1)]
    return fcluster(linkage(pairs, "ward"), count, "maxclust") if len(pairs) else np.zeros(1)
