"""Segments of one primitive, put in step with each other (Du, 3.2)."""

from typing import NamedTuple

import numpy as np

from ...align.dtw import dtw_keys
from ...arrays import Array
from ...jobs import run
from ...motion.filters import interpolate
from ...motion.root_motion import relative
from ...playback.library import Library
from ...stats.medoids import distances
from .model import MARGIN, SPANS, sample_times

MAX_SAMPLE_RATE = 60.0  # Samples a second.
MAX_SAMPLES = 120
MAX_WARP_SLOPE = 1.6  # How much quicker or slower than the whole segment a part of it may be.
UNIFORM_WEIGHT = 0.5  # Of even timing, against 1 for the warp.


class AlignedSegments(NamedTuple):
    shapes: Array
    """(segments, samples, n), with rows as in `Primitive`."""
    spans: Array
    """(segments, SPANS), in seconds."""
    reference: int


def align_segments(library: Library, codes: Array, bounds: Array) -> AlignedSegments:
    """`bounds` (segments, 2) holds the library frames of each segment's two keyframes."""
    fps, lengths = library.clip.fps, bounds[:, 1] - bounds[:, 0]
    intervals = np.median(lengths) * min(1, MAX_SAMPLE_RATE / fps)
    count = int(np.clip(intervals, SPANS, MAX_SAMPLES)) + 1
    rows = np.c_[codes, library.trajectory]

    def sampled(frames: Array) -> Array:
        stretch = library.stretches[int(library.stretch_of(frames[len(frames) // 2]))]
        low, high = max(stretch.start, int(frames[0]) - 2), min(stretch.stop, int(frames[-1]) + 3)
        return interpolate(rows[low:high], frames - low)

    uniform = np.array([sampled(np.linspace(a, b, count))[:, :-3] for a, b in bounds])
    flat = uniform.reshape(len(uniform), -1)
    reference = int(distances(flat, flat).sum(axis=1).argmin())
    uniform -= uniform.mean(axis=1, keepdims=True)  # A steady lean says nothing about the timing.
    shapes, spans = [], []
    for segment, start, frames in zip(uniform, bounds[:, 0], lengths, strict=True):
        keys = run(dtw_keys(segment, uniform[reference]))
        # Only a few points of the warp are kept, so that no frame is frozen or skipped.
        shares = np.diff(np.interp(np.linspace(0, count - 1, SPANS + 1), *keys.T)) / (count - 1)
        slopes = (shares * SPANS + UNIFORM_WEIGHT) / (1 + UNIFORM_WEIGHT)
        slopes = slopes.clip(1 / MAX_WARP_SLOPE, MAX_WARP_SLOPE)
        spans.append(slopes / slopes.sum() * frames / fps)
        shape = sampled(start + sample_times(spans[-1], count + 2 * MARGIN) * fps)
        shapes.append(np.c_[shape[:, :-3], relative(shape[:, -3:], shape[MARGIN, -3:])])
    return AlignedSegments(np.array(shapes), np.array(spans), reference)
