"""Between standing and a stride that shows no cycle: one foot bears the body, the other steps."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, smoothstep
from ...body.limbs import leg_length
from ...motion.clip import Clip
from .footfalls import SHORTEST_STEP, UNDER_WAY, limb_ends, walking_limbs
from .sides import Side

HIGHEST_FOOT = 0.2  # Leg lengths over its standing height, from which a foot can be set down.
LANDED = 0.12  # The standing side's weight by which it is.
DEPTH_SECONDS = 0.6  # Of `Side.depths`, for the whole of that weight.


class LastStep(NamedTuple):
    """Or the first, which is the same backwards."""

    bearing: int
    """The foot that stays: the front one of a stop, the rear one of a start."""
    drift: Array
    """(2,): how far the blend would carry it."""
    standing: Array
    """(frames,): the weight of the side that stands."""
    heights: Array
    """(frames,): of its ankle in that side."""

    def depths(self, blended: Array) -> Array:
        """`Side.depths` of the two feet."""
        depths = blended.reshape(-1, 2, 3).copy()
        landed = (self.standing - LANDED)[:, None] * DEPTH_SECONDS
        closed = (self.standing - 1)[:, None] * DEPTH_SECONDS
        depths[:, self.bearing] = np.maximum(depths[:, self.bearing], landed)
        depths[:, 1 - self.bearing] = np.minimum(
            depths[:, 1 - self.bearing], np.maximum(-landed, closed)
        )
        return depths.reshape(-1, 6)

    def set_down(self, ends: Array) -> Array:
        """The `limb_ends`, with the bearing foot on the floor."""
        ends, down = ends.copy(), smoothstep(self.standing, 0, 2 * LANDED)
        ends[:, self.bearing, 2] += down * (self.heights - ends[:, self.bearing, 2])
        return ends


def last_step(
    sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array, poses: tuple[Clip, Clip]
) -> LastStep | None:
    """None unless one side stands on two feet and the other is under way, near the floor."""
    if any(side.period or side.source.supports for side in sides):
        return None
    if len(walking_limbs(poses[0])) != 2:
        return None
    size, fps = leg_length(poses[0].skeleton), poses[0].fps
    frames, middle = np.flatnonzero(np.diff(weights))[[0, -1]], np.abs(weights - 0.5).argmin()
    steps = [s.steps_at(at[[f]])[0, :2] for s, at, f in zip(sides, times, frames, strict=True)]
    is_moving = length(np.array(steps)) * fps > UNDER_WAY * size
    still = int(is_moving.argmin())
    planted = sides[still].values_at(sides[still].planted, times[still][[middle]])
    if is_moving.sum() != 1 or planted.reshape(2, 3).max(axis=1).min() < 0.5:
        return None
    ends = np.array([limb_ends(side) for side in poses])
    drifts = (ends[1] - ends[0])[middle]
    bearing = int((drifts[:, :2] @ steps[1 - still]).argmin())
    if (
        drifts[bearing, :2] @ steps[1 - still] > 0
        or abs(drifts[bearing, 2]) > HIGHEST_FOOT * size
        or length(drifts[1, :2] - drifts[0, :2]) < SHORTEST_STEP * size
    ):
        return None
    standing = weights if still else 1 - weights
    return LastStep(bearing, drifts[bearing, :2], standing, ends[still, :, bearing, 2])
