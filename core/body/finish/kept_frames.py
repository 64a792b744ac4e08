"""Frames that must stay exactly as they are, while those between them are changed."""

import numpy as np

from ...arrays import Array, runs
from ...motion.clip import Clip
from ...motion.offsets import pose_offsets, with_offsets

FADING_SECONDS = 0.3  # In which a change that a kept frame cannot have grows beside it.


def fading(frames: int, width: float) -> tuple[Array, Array]:
    """(frames,) each: an offset of 1, and a slope of 1, dying out in `width` frames (Hermite)."""
    share = np.minimum(np.arange(frames) / width, 1)
    return (1 + 2 * share) * (1 - share) ** 2, width * share * (1 - share) ** 2


def with_kept_frames(changed: Clip, original: Clip, kept: Array | None) -> Clip:
    """`changed`, with the `kept` frames of `original` and no kink beside them."""
    if kept is None or not kept.any():
        return changed
    offsets = np.zeros((len(changed), len(changed.skeleton), 6))
    offsets[kept] = pose_offsets(original[kept], changed[kept])
    for start, stop in runs(~kept):
        width = min(FADING_SECONDS * changed.fps, stop - start + 1)
        values, slopes = fading(stop - start + 1, width)
        for end, way in ((start - 1, 1), (stop, -1)):
            if 0 <= end < len(kept):
                inside = offsets[start:stop][::way]
                inside += np.multiply.outer(values[1:], offsets[end])
                if 0 <= end - way < len(kept) and kept[end - way]:
                    inside += np.multiply.outer(slopes[1:], offsets[end] - offsets[end - way])
    return with_offsets(changed, offsets)
