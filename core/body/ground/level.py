"""The stretches of a take that leave the floor's level: stairs, ramps, boxes and pits."""

import numpy as np

from ...arrays import Array, length, runs
from ...motion.clip import Clip
from ...motion.filters import rate, smooth
from ...motion.kinematics import world_positions
from ..body_map import body_map
from ..contacts import foot_points
from ..root_trajectory import hip_centres

# Lengths are shares of the leg's length.
LEVEL_TOLERANCE = 0.09  # A foot this near the floor is on it. A low kerb is higher.
PIT_DEPTH = 0.15  # Captured toes dip under the floor, so a support must be this far below it.
FLESH = 0.1  # Between the floor and a joint other than a foot's that rests on it.
PERCH_HEIGHT = 0.25  # Of the figure's extent: one that sits or kneels higher has climbed there.
STANDING_HEIGHT = 0.55  # Of the hips above a foot that bears them.
RESTING_SPEED = 0.3  # A second, of a point while it bears weight,
RESTING_SECONDS = 0.06  # and for how long at least.
FALLING = 4.5  # Leg lengths a second squared. A body that drops faster is borne by nothing.
JITTER_SECONDS, FALL_SMOOTHING = 0.02, 0.06  # Seconds.
FLOOR_SHARE = 0.25  # The floor is the lowest level held for this share of the longest stay.
ON_THE_SPOT = 0.2  # A body that strays less than this is on tiptoe or in a keyed jump,
LONGEST_HANG = 2.0  # unless it stays perched for more seconds than this.
RAISED_FOOT = 0.08  # Above the floor: that foot may be on its way to a step.
LONGEST_APPROACH = 1.5  # Seconds before a climb, or after it, in which a raised foot is part of it.
MARGIN_SECONDS = 0.3  # For the crouch before and after.


def off_level_frames(clip: Clip) -> Array:
    """(frames,): where the body is borne above or below its floor, with the steps there and back.

    A jump is borne by nothing, and a body that crawls or lies is on the floor. A creature without
    legs may fly or swim, so it has no level to leave.
    """
    body, off_level = body_map(clip.skeleton), np.zeros(len(clip), bool)
    if body.legs is None:
        return off_level
    joints = world_positions(clip, body.major.tolist()) / body.size
    feet = smooth(foot_points(clip), JITTER_SECONDS * clip.fps) / body.size
    soles, trunk = feet[..., 2].min(axis=2), joints[..., 2].min(axis=1)
    centre = smooth(joints.mean(axis=1), FALL_SMOOTHING * clip.fps)
    borne = rate(rate(centre[:, 2], clip.fps), clip.fps) > -FALLING
    lowest = np.minimum(soles.min(axis=1), trunk)
    resting = borne & (np.abs(rate(lowest, clip.fps)) < RESTING_SPEED)
    if not resting.any():
        return off_level
    stands = length(rate(feet, clip.fps)).min(axis=2) < RESTING_SPEED
    stands &= hip_centres(clip)[:, 2:] / body.size - soles > STANDING_HEIGHT
    floor = _floor(lowest[resting])
    soles, lowest = soles - floor, lowest - floor
    lifted = np.minimum(soles.min(axis=1), trunk - floor - FLESH) > LEVEL_TOLERANCE
    sunk = soles < -PIT_DEPTH
    perched = resting & (
        lowest * body.size > PERCH_HEIGHT * length(np.ptp(clip.skeleton.rest, axis=0))
    )
    supported = (borne & lifted & stands.any(axis=1)) | (stands & sunk).any(axis=1) | perched

    both_down = np.flatnonzero(np.abs(soles).max(axis=1) < RAISED_FOOT)
    both_down = np.r_[-len(clip), both_down, 2 * len(clip)]
    approach, margin = round(LONGEST_APPROACH * clip.fps), round(MARGIN_SECONDS * clip.fps)
    for start, stop in runs(lifted | sunk.any(axis=1)):
        if supported[start:stop].sum() < RESTING_SECONDS * clip.fps:
            continue
        strayed = length(np.ptp(centre[max(start - margin, 0) : stop + margin, :2], axis=0))
        if strayed > ON_THE_SPOT or perched[start:stop].sum() > LONGEST_HANG * clip.fps:
            first = max(both_down[np.searchsorted(both_down, start) - 1], start - approach)
            last = min(both_down[np.searchsorted(both_down, stop)], stop + approach)
            off_level[max(first - margin, 0) : last + margin] = True
    return off_level


def level_stretches(clip: Clip, stretches: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """What is left of `stretches`, each a start and a stop, without the `off_level_frames`."""
    if not stretches:
        return []
    lead = stretches[0][0]  # A calibration pose may stand anywhere.
    level = ~off_level_frames(clip[lead:])
    return [
        (start + first, start + last)
        for start, stop in stretches
        for first, last in runs(level[start - lead : stop - lead])
    ]


def _floor(heights: Array) -> float:
    """The lowest level at which many of the supports' `heights` lie."""
    heights = np.sort(heights)
    stays = np.searchsorted(heights, heights + LEVEL_TOLERANCE) - np.arange(len(heights))
    bottom = heights[np.argmax(stays >= FLOOR_SHARE * stays.max())]
    return float(np.median(heights[(heights >= bottom) & (heights < bottom + PIT_DEPTH)]))
