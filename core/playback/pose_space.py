"""The space in which frames of the takes are compared (Okwechime 2011, 3.2 and 6.2.2)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..stats.density import log_density
from ..stats.pca import fit_eigenspace
from .library import Library
from .pose_features import POSE_AND_ROOT_MOTION, body_features

ENERGY = 0.98  # Share of the variance that the eigenspace keeps.
WINDOW = 0.25  # Seconds around a frame that count towards its likeness to another.
MARGIN = 0.08  # Seconds at each end of a stretch in which it is not cut.
CONTACT_WEIGHT = 0.04  # A foot down against a foot up counts as this distance.
DENSITY_COMPONENTS = 6  # With more, every kernel stands alone and the density is flat.
MOST_SAMPLES = 2400  # Keeps what is quadratic from growing with the takes.
WINDOW_TAPS = 5  # Frames that stand for the window.
MIDDLE_WEIGHT = 1.5  # Of the middle one; those at the ends weigh 1 less.
SAMPLE_RATE = 30  # Frames a second that are compared at most.


class PoseSpace(NamedTuple):
    poses: Array
    """(frames, components): each frame in the eigenspace."""
    variances: Array
    windows: Array
    """(frames, n): rows whose distance is the weighted mean over the window, in leg lengths."""
    cuttable: Array
    """(frames,): far enough from the ends of their stretch."""

    def density(self, samples: Array, queries: Array) -> Array:
        """Log density at the frames `queries` of the poses at the frames `samples`."""
        leading = self.poses[:, :DENSITY_COMPONENTS]
        return log_density(leading[samples], self.variances[:DENSITY_COMPONENTS], leading[queries])


def pose_space(library: Library) -> Job[PoseSpace]:
    clip, features = library.clip, []
    for stretch in library.stretches:
        frames = slice(stretch.start, stretch.stop)
        features.append(
            body_features(clip[frames], library.trajectory[frames], POSE_AND_ROOT_MOTION)
        )
        yield stretch.stop / len(clip)
    samples = _heights_last(np.concatenate(features))
    space = fit_eigenspace(samples, ENERGY)
    poses = space.project(samples)

    frames_at = np.arange(len(clip))
    bounds = np.array([(stretch.start, stretch.stop - 1) for stretch in library.stretches])
    first, last = bounds[library.stretch_of(frames_at)].T
    taps = np.linspace(-1, 1, WINDOW_TAPS)
    weights = MIDDLE_WEIGHT - np.abs(taps)
    windows = [
        poses[np.clip(frames_at + round(tap * WINDOW / 2 * clip.fps), first, last)] * np.sqrt(share)
        for tap, share in zip(taps, weights / weights.sum(), strict=True)
    ]
    windows.append(CONTACT_WEIGHT * library.contacts.max(axis=2))
    margin = max(1, round(MARGIN * clip.fps))
    cuttable = (frames_at >= first + margin) & (frames_at <= last - margin)
    return PoseSpace(poses, space.variances, np.concatenate(windows, axis=1), cuttable)


def _heights_last(features: Array) -> Array:
    """Rounding picks between two equally central frames, so a seed's take rests on this order."""
    points = features[:, :-3].reshape(len(features), -1, 3)
    return np.c_[points[..., :2].reshape(len(points), -1), points[..., 2], features[:, -3:]]


def thinned(frames: Array, fps: float) -> Array:
    """At most `SAMPLE_RATE` of `frames` a second, and at most `MOST_SAMPLES`."""
    step = max(round(fps / SAMPLE_RATE), -(-len(frames) // MOST_SAMPLES), 1)
    return frames[::step]
