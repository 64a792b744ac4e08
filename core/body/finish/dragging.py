"""Feet that skim the floor between two stances are lifted clear of it.

The contact lock holds only what is planted. A blend of two moves flattens a step's arc, and a foot
that then travels along the floor reads as skating.
"""

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...motion.clip import Clip
from ...motion.filters import average
from ...motion.kinematics import world_pose
from ..body_map import body_map
from ..contacts import foot_points, standing_legs
from ..two_bone_ik import solve_two_bone_ik
from .contact_lock import FEWEST_FRAMES, KNEE_DAMPING

CLEARANCE = 0.03  # Leg lengths between a travelling foot and the floor,
RISE = 0.06  # from this far along its way, and until as far from where it lands.
LONGEST_HOP_SECONDS = 0.6  # With no foot planted for longer, the body glides, and is left to.
LIFT_SMOOTHING = 0.015  # Seconds.


def lift_dragging_feet(clip: Clip, contacts: Array, levels: Array, shares: Array) -> Clip:
    """`contacts` and `levels` are as in `FootContacts`. `shares` (frames,) say where it applies.

    It is not for gaits, whose shuffle may be their style.
    """
    body = body_map(clip.skeleton)
    if body.legs is None or len(clip) < FEWEST_FRAMES or not shares.any():
        return clip
    points, planted = foot_points(clip), contacts.max(axis=2)
    steps = length(np.diff(points[..., :2], axis=0)).min(axis=2) / body.size
    travelled = np.cumsum(np.pad(steps, [(1, 0), (0, 0)]), axis=0)
    is_down = planted > 0.5
    for start, stop in runs(~is_down.any(axis=1)):
        is_down[start:stop] = stop - start > LONGEST_HOP_SECONDS * clip.fps
    left_at = np.maximum.accumulate(np.where(is_down, travelled, -np.inf))
    lands_at = np.minimum.accumulate(np.where(is_down, travelled, np.inf)[::-1])[::-1]
    away = np.minimum(travelled - left_at, lands_at - travelled)
    clearance = (points[..., 2] - levels).min(axis=2).clip(0)
    lifts = (CLEARANCE * body.size * smoothstep(away, 0, RISE) - clearance).clip(0)
    lifts = average(lifts * shares[:, None], LIFT_SMOOTHING * clip.fps) * standing_legs(clip)
    rotations, ankles = world_pose(clip, [leg.end for leg in body.legs])
    ankles[..., 2] += lifts
    return solve_two_bone_ik(clip, body.legs, ankles, rotations, KNEE_DAMPING)
