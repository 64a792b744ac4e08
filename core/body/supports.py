"""What bears a body's weight: hands, paws, knees, elbows, hips and trunk as well as feet."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear, rate, smooth
from ..motion.skeleton import Skeleton
from .body_map import body_map
from .contacts import (
    FIRM,
    FLOOR_PERCENTILE,
    JITTER_SECONDS,
    SOLE_THICKNESS,
    foot_points,
    planted_speed_limit,
    sliding_allowance,
    standing_frames,
    standing_legs,
    stands_on_zero,
)
from .limbs import contact_points, has_limbs, leg_length, point_positions, tail_points

# Lengths are shares of the leg's length.
TOUCHING_HEIGHT, CLEAR_HEIGHT = 0.06, 0.12  # Above its level, a point touches fully or not at all.
RESTING_MARGIN = 0.09  # Above its thickness, up to which a point at its lowest rests on the floor.
DEEPEST_LEVEL = 0.03  # Below the floor. Captures put joints there; what is deeper has sunk.
# Of a point's heights near the floor. A knee's scatter in a capture; a hand's or paw's do not.
LOW_PERCENTILE, USUAL_PERCENTILE = 3, 30
SUPPORTED_SHARE, SUPPORTED_SPREAD = 0.4, 0.06  # So many frames this close together show a floor.
GLANCE_RATE = 10.0  # Frames a second that are looked at to find the floor.


class Supports(NamedTuple):
    """With a column for each of the skeleton's `contact_points`."""

    planted: Array
    """(frames, points): how firmly each holds its place on the floor, 0 to 1."""
    clearance: Array
    """(frames, points): metres above its level; at most `CLEAR_HEIGHT` of the leg."""
    levels: Array
    """(points,): the height of each when it rests on the floor."""

    def at(self, frames: Array) -> "Supports":
        """For a clip that plays these frames, which may lie between two."""
        if frames.dtype.kind == "f" and len(self.planted) > 1:
            return self._replace(
                planted=interpolate_linear(self.planted, frames),
                clearance=interpolate_linear(self.clearance, frames),
            )
        whole = frames.astype(int)
        return self._replace(planted=self.planted[whole], clearance=self.clearance[whole])


def touching(clearance: Array, size: float) -> Array:
    return smoothstep(clearance, CLEAR_HEIGHT * size, TOUCHING_HEIGHT * size)


def glance(clip: Clip) -> Clip:
    """Every few frames, for what needs no more."""
    stride = max(1, int(clip.fps / GLANCE_RATE))
    return replace(clip[::stride], fps=clip.fps / stride)


def _supported_height(clip: Clip) -> tuple[float, bool]:
    """How low the body comes where it is supported; and False if it flies or swims instead."""
    clip, size = glance(clip), leg_length(clip.skeleton)
    if (stands := standing_frames(clip)) is not None:
        soles = foot_points(clip[stands])[..., 2].min(axis=(1, 2))
        return float(np.percentile(soles, FLOOR_PERCENTILE)), True
    # On a floor, the lowest point of a body stays at one height.
    lowest = np.sort(point_positions(clip)[:, ~tail_points(clip.skeleton), 2].min(axis=1))
    count = max(1, round(SUPPORTED_SHARE * len(lowest)))
    spreads = lowest[count - 1 :] - lowest[: len(lowest) - count + 1]
    steadiest = int(spreads.argmin())
    if spreads[steadiest] > SUPPORTED_SPREAD * size:
        return float(lowest[0]), stands_on_zero(lowest[0], size)
    return float(lowest[steadiest + count // 2]), True


def ever_stands(clip: Clip) -> bool:
    return standing_frames(glance(clip)) is not None


def floor_of(clip: Clip) -> float:
    """The height of the floor that the clip plays on: zero, unless its contacts say otherwise."""
    return _floor_under(_supported_height(clip)[0], leg_length(clip.skeleton))


def _floor_under(lowest: float, size: float) -> float:
    return 0.0 if stands_on_zero(lowest, size) else lowest - SOLE_THICKNESS * size


def resting_levels(clip: Clip, floor: float | None = None) -> Array:
    """(points,): as low as each comes where it reaches the floor, or else its thickness."""
    size, thickness = leg_length(clip.skeleton), contact_points(clip.skeleton).thickness
    if floor is None:
        lowest, is_supported = _supported_height(clip)
        floor = _floor_under(lowest, size) if is_supported else lowest - size
    levels, parts = floor + thickness, contact_points(clip.skeleton).parts
    for point, heights in enumerate(point_positions(glance(clip))[..., 2].T):
        if (near := heights < levels[point] + RESTING_MARGIN * size).any():
            share = USUAL_PERCENTILE if parts[point] >= 0 else LOW_PERCENTILE
            levels[point] = np.percentile(heights[near], share)
    return np.maximum(levels, floor - DEEPEST_LEVEL * size)


def beside_feet(skeleton: Skeleton) -> Array:
    """(points,): which are no part of the two feet."""
    ankles = [leg.end for leg in body_map(skeleton).legs or ()]
    return ~np.isin(contact_points(skeleton).parts, ankles)


def stands_on_feet(clip: Clip, levels: Array) -> bool:
    """Whether the body is on its two legs throughout, with nothing else near the floor."""
    body, clip = body_map(clip.skeleton), glance(clip)
    if body.legs is None:
        return False
    points, joints = point_positions(clip), contact_points(clip.skeleton).joints
    legs = [joint for leg in body.legs for joint in leg]
    known = points[:, [joints.index(j) for j in legs]] if set(legs) <= set(joints) else None
    if standing_legs(clip, known).min() < FIRM:
        return False
    others = beside_feet(clip.skeleton)
    clearance = points[:, others, 2] - levels[others]
    return bool(clearance.min() > CLEAR_HEIGHT * body.size)


def detect_supports(clip: Clip, levels: Array | None = None, leniency: float = 1.0) -> Supports:
    """A point is planted while it is low and slow. `levels` are the `resting_levels` if left out.

    Made-up motion slides more than a capture; `leniency` multiplies the speed that is allowed.
    """
    size = leg_length(clip.skeleton)
    levels = resting_levels(clip) if levels is None else levels
    points = smooth(point_positions(clip), JITTER_SECONDS * clip.fps)
    clearance = np.minimum(points[..., 2] - levels, CLEAR_HEIGHT * size)
    speeds = length(rate(points, clip.fps)) / planted_speed_limit(clip)[:, None]
    low, parts = touching(clearance, size), contact_points(clip.skeleton).parts
    if (body := body_map(clip.skeleton)).four_legged and body.arms:
        paws = [parts == leg.end for leg in body.arms]
        leniency = max(leniency, *(sliding_allowance(speeds[:, paw], low[:, paw]) for paw in paws))
    slow = smoothstep(speeds, 2 * leniency, leniency)
    slow *= has_limbs(clip.skeleton) & ~tail_points(clip.skeleton)  # Snakes and tails slide.
    return Supports(low * slow, clearance, levels)
