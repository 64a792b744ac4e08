"""Passing through the kept frames without a kink."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, length
from ...body.finish.kept_frames import fading
from ...motion.clip import Clip
from ...motion.offsets import pose_offsets, with_offsets

FADING_SECONDS = 0.35  # Beside a key, in which a draft's own velocity takes over.


def through_keys(clip: Clip, ends: Array, flows: Array, plain: Sequence[bool]) -> Clip:
    """Each gap leaves and arrives as the kept frames beside it move, or as the next gap does.

    `ends` (gaps, 2) are the kept frames around each gap, and `flows` is as from `find_gaps`.
    """
    if not len(ends):
        return clip
    last = len(clip) - 1

    def steps(frames: Array) -> Array:
        """(..., joints * 2, 3): from each of `frames` to the next."""
        at = frames.ravel().clip(0, last - 1)
        return pose_offsets(clip[at + 1], clip[at]).reshape(*frames.shape, -1, 3)

    inner, outer = steps(ends - [0, 1]), steps(ends - [1, 0])
    is_known = np.r_[False, flows][ends + np.arange(2)]
    # Between two gaps, the harmonic mean does not overshoot where one side holds or turns back.
    is_shared = np.c_[np.isin(ends[:, 0], ends[:, 1]), np.isin(ends[:, 1], ends[:, 0])]
    inner_speed, outer_speed = length(inner)[..., None], length(outer)[..., None]
    shared = (inner * outer_speed + outer * inner_speed) / (inner_speed + outer_speed + 1e-12)
    at_rest = inner * ~np.array(plain)[:, None, None, None]
    wanted = np.where(
        is_known[..., None, None], outer, np.where(is_shared[..., None, None], shared, at_rest)
    )

    offsets = np.zeros((len(clip), *inner.shape[2:]))
    for (start, stop), (leaving, arriving), is_plain in zip(
        ends, wanted - inner, plain, strict=True
    ):
        frames = stop - start
        width = frames if is_plain else min(frames, FADING_SECONDS * clip.fps)
        slopes = fading(frames + 1, width)[1][:, None, None]
        offsets[start : stop + 1] += slopes * leaving - slopes[::-1] * arriving
    return with_offsets(clip, offsets.reshape(len(clip), -1, 6))
