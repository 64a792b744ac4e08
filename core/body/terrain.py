"""Motion made on a level floor, put onto uneven ground."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, length
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.kinematics import world_pose
from .body_map import body_map
from .contact_lock import place_feet
from .contacts import SOLE_HEIGHT, detect_contacts
from .root_trajectory import hip_centres, move_root

Ground = Callable[[Array], Array]
"""The heights at (n, 2) points. The points come in the order in which they are walked over."""

STEEPEST = 0.8  # Rise over run. Steeper than this is the edge of a step, not a slope.


def adapt_to_ground(clip: Clip, ground: Ground) -> Clip:
    """The hips rise and fall with `ground`, and the feet land on it, tilted to its slope."""
    body = body_map(clip.skeleton)
    under_hips = smooth(ground(hip_centres(clip)[:, :2]), 0.15 * clip.fps)
    if body.legs is None:
        return move_root(clip, lift=under_hips)
    contacts, levels, _ = detect_contacts(clip)
    planted = contacts.max(axis=2)
    # Takes usually stand on zero, which gives the soles' true thickness.
    on_zero = SOLE_HEIGHT[0] < levels.min() / body.size < SOLE_HEIGHT[1]
    floor = 0.0 if on_zero else levels.min() - 0.02 * body.size

    turns, ankles = world_pose(clip, [leg.end for leg in body.legs])
    probes = 0.08 * body.size * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    found = ground((ankles[:, :, None, :2] + probes).reshape(-1, 2)).reshape(len(clip), 2, 5)
    slopes = (found[..., 1:3] - found[..., 3:]) / (0.16 * body.size)
    slopes = smooth(slopes * (length(slopes) < STEEPEST)[..., None], 0.04 * clip.fps)
    heights = planted * found[..., 0] + (1 - planted) * smooth(found[..., 0], 0.06 * clip.fps)

    up = np.array([0.0, 0.0, 1.0])
    tilts = quat.between(up, np.concatenate([-slopes, np.ones((len(clip), 2, 1))], axis=-1))
    targets = np.concatenate([ankles[..., :2], heights[..., None]], axis=-1)
    targets += quat.rotate(tilts, up) * (ankles[..., 2:] - floor)
    raised = move_root(clip, lift=under_hips - floor)
    return place_feet(raised, targets, quat.multiply(tilts, turns), planted)
