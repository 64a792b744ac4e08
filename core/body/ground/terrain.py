"""Motion made on a level floor, put onto uneven ground."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array, length
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import world_pose
from ..body_map import body_map
from ..contacts import SOLE_THICKNESS, detect_contacts, stands_on_zero
from ..finish.contact_lock import place_feet
from ..root_trajectory import hip_centres, move_root

Ground = Callable[[Array], Array]
"""The heights at (n, 2) points. The points come in the order in which they are walked over."""

STEEPEST = 0.8  # Rise over run. Steeper than this is the edge of a step, not a slope.
PROBE_RADIUS = 0.08  # Leg lengths from an ankle at which the slope is taken.
HIP_SMOOTHING, SLOPE_SMOOTHING, SWING_SMOOTHING = 0.15, 0.04, 0.06  # Seconds.


def adapt_to_ground(clip: Clip, ground: Ground) -> Clip:
    """The hips rise and fall with `ground`, and the feet land on it, tilted to its slope."""
    body = body_map(clip.skeleton)
    under_hips = smooth(ground(hip_centres(clip)[:, :2]), HIP_SMOOTHING * clip.fps)
    if body.legs is None:
        return move_root(clip, lift=under_hips)
    contacts, levels, _ = detect_contacts(clip)
    planted = contacts.max(axis=2)
    # Takes usually stand on zero, which gives the soles' true thickness.
    on_zero = stands_on_zero(levels.min(), body.size)
    floor = 0.0 if on_zero else levels.min() - SOLE_THICKNESS * body.size

    turns, ankles = world_pose(clip, [leg.end for leg in body.legs])
    probes = PROBE_RADIUS * body.size * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    probed = ground((ankles[:, :, None, :2] + probes).reshape(-1, 2)).reshape(len(clip), 2, 5)
    slopes = (probed[..., 1:3] - probed[..., 3:]) / (2 * PROBE_RADIUS * body.size)
    slopes = smooth(slopes * (length(slopes) < STEEPEST)[..., None], SLOPE_SMOOTHING * clip.fps)
    heights = planted * probed[..., 0] + (1 - planted) * smooth(
        probed[..., 0], SWING_SMOOTHING * clip.fps
    )

    up = np.array([0.0, 0.0, 1.0])
    tilts = quat.between(up, np.concatenate([-slopes, np.ones((len(clip), 2, 1))], axis=-1))
    targets = np.concatenate([ankles[..., :2], heights[..., None]], axis=-1)
    targets += quat.rotate(tilts, up) * (ankles[..., 2:] - floor)
    raised = move_root(clip, lift=under_hips - floor)
    return place_feet(raised, targets, quat.multiply(tilts, turns), planted)
