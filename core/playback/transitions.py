"""Transitions."""

import numpy as np

from ..arrays import Array, smoothstep

BLEND_SECONDS = 0.3  # How far on each side of a join its difference is spread.


def inertialization_offsets(jumps: Array, kinks: Array, counts: Array, fps: float) -> Array:
    """Per frame, the curve that cancels each join's jump in value and its kink in slope."""
    offsets = np.zeros((counts.sum(), *jumps.shape[1:]))
    widest = max(1, round(BLEND_SECONDS * fps))
    for index, at in enumerate(np.cumsum(counts)[:-1]):
        # A join ends before the next, where adding rotation vectors would not be exact.
        before, after = min(widest, counts[index]), min(widest, counts[index + 1])
        frames = np.arange(-before, after)
        step: Array = smoothstep(frames, -before, after) - (frames >= 0)
        width = min(before, after, 0.6 * widest)
        bump = width / 6 * np.maximum(1 - np.abs(frames) / width, 0) ** 3
        offsets[at - before : at + after] += np.multiply.outer(step, jumps[index])
        offsets[at - before : at + after] += np.multiply.outer(bump, kinks[index])
    return offsets
