"""Passing through the kept frames without a kink."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, length
from ...body.finish.kept_frames import fading
from ...body.glitches import EXTREMITY
from ...body.limbs import leg_length
from ...motion.clip import Clip
from ...motion.offsets import pose_offsets, with_offsets
from .gaps import Gap

FADING_SECONDS = 0.35  # Beside a key, in which a draft's own velocity takes over.
EXTREMITY_SECONDS = 0.12  # The same for a foot or a hand, which turns quickly and not for long.
EASING_SECONDS = 2.5  # The same for a plain interpolation.
LARGEST_DETOUR = 1.0  # Radians that a change of velocity would add up to while it fades,
FEWEST_FADING = 3  # in at least so many frames.
VELOCITY_SECONDS = 1 / 24  # Over less, a fast capture shows mostly its jitter.


def through_keys(clip: Clip, gaps: Sequence[Gap], flows: Array, plain: ArrayLike = False) -> Clip:
    """Each gap leaves and arrives as the kept frames beside it move, or as the next gap does.

    `flows` is as from `find_gaps`. Gaps that are `plain` interpolations ease in and out.
    """
    ends = np.array([[end.frame for end in gap] for gap in gaps])
    plain = np.broadcast_to(plain, len(gaps))
    inward, reach = np.array([1, -1]), max(1, round(VELOCITY_SECONDS * clip.fps))

    def velocities(start: Array, stop: Array) -> Array:
        """(gaps, 2, joints * 2, 3), for each frame that passes."""
        offsets = pose_offsets(clip[stop.ravel()], clip[start.ravel()]).reshape(*ends.shape, -1, 3)
        return offsets / np.where(stop == start, 1, stop - start)[..., None, None]

    flowing = np.pad(flows, reach)[
        (ends - [1, 0] + reach)[..., None] - inward[:, None] * np.arange(reach)
    ]
    known = np.cumprod(flowing, axis=2).sum(axis=2)
    # At a very low rate the clip may end with the key.
    known = np.minimum(known, np.c_[ends[:, 0], len(clip) - 1 - ends[:, 1]])
    depth = np.minimum(reach, np.diff(ends) // 2)
    near, far = ends + inward * depth, ends + 2 * inward * depth
    inner, deeper = velocities(ends, near), velocities(near, far)
    # The draft's velocity at the moment for which that of the kept frames is known.
    earlier = inner + (inner - deeper) * ((known + depth) / (2 * depth))[..., None, None]
    changes = velocities(ends, ends - inward * known) - earlier

    # Between two gaps, the harmonic mean does not overshoot where one side holds or turns back.
    at_key = inner + (inner - deeper) / 2
    leaving, arriving = at_key[1:, 0], at_key[:-1, 1]
    speeds = length(leaving)[..., None], length(arriving)[..., None]
    shared = (leaving * speeds[1] + arriving * speeds[0]) / (sum(speeds) + 1e-12)
    is_shared = (ends[1:, 0] == ends[:-1, 1])[:, None, None]
    rests = np.array([[end.rests for end in gap] for gap in gaps]) | plain[:, None]
    wanted = at_key * ~rests[..., None, None]
    wanted[1:, 0] = np.where(is_shared, shared, wanted[1:, 0])
    wanted[:-1, 1] = np.where(is_shared, shared, wanted[:-1, 1])
    changes = np.where(known[..., None, None] > 0, changes, wanted - at_key)

    is_extremity = (clip.skeleton.reach < EXTREMITY * leg_length(clip.skeleton)).repeat(2)
    offsets = np.zeros((len(clip), *inner.shape[2:]))
    for (start, stop), (first, last), is_plain in zip(ends, changes, plain, strict=True):
        frames = stop - start
        width = min(frames, (EASING_SECONDS if is_plain else FADING_SECONDS) * clip.fps)
        widths = np.full(changes.shape[1:3], float(width))
        if not is_plain:
            widths[:, is_extremity] = min(frames, EXTREMITY_SECONDS * clip.fps)
            # In a quick action a joint's velocity changes much, and is soon the draft's again.
            brief = LARGEST_DETOUR / (length(np.array([first, last])[:, ::2]) + 1e-9)
            widths[:, ::2] = np.minimum(widths[:, ::2], np.maximum(brief, FEWEST_FADING))
        out, back = (fading(frames + 1, side[:, None])[1].T[..., None] for side in widths)
        offsets[start : stop + 1] += out * first - back[::-1] * last
    return with_offsets(clip, offsets.reshape(len(clip), -1, 6))
