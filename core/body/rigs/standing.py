"""How a rest pose stands: on what height, and where its toes end."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, unit
from ...motion import quaternions as quat
from ...motion.skeleton import Skeleton
from ..body_map import body_map
from ..contacts import SOLE_THICKNESS, foot_points, stands_on_zero
from ..soles import rest_floor, rest_upright, rests_standing
from ..t_pose import ALIGNED, SHORTEST_SOLE, UPRIGHT, is_tilted, rest_clip, standing_turn

# Leg lengths.
TOE_LENGTH, USUAL_SOLE = 0.08, (0.0, -0.14, -0.065)  # The latter from the ankle to the ball.
THICKEST_SOLE = 0.4  # Skin that is farther below the feet is no shoe.
LEAST_LIFT = 0.08  # Share of the way from the feet at rest up to zero.
_Z = np.array([0.0, 0.0, 1.0])


def with_level_toes(skeleton: Skeleton) -> Skeleton:
    """A human's feet end ahead of it. An importer's last bones may point anywhere."""
    body, upright = body_map(skeleton), standing_turn(skeleton)
    if upright is None or body.legs is None or body.four_legged:
        return skeleton
    tips = skeleton.tips.copy()
    for leg, toe in zip(body.legs, body.toes, strict=True):
        last = leg.end if toe is None else toe
        if skeleton.children[last] or not tips[last].any():
            continue
        tip = unit(quat.rotate(upright, tips[last]))
        if toe is None and max(abs(tip[0]), tip[2]) > UPRIGHT:
            tips[last] = quat.rotate(quat.inverse(upright), np.array(USUAL_SOLE) * body.size)
        elif toe is not None:
            sole = quat.rotate(upright, skeleton.rest[toe] - skeleton.rest[leg.end])
            ahead, is_level = unit(sole * (1 - _Z)), length(sole[:2]) > SHORTEST_SOLE * body.size
            if is_level and tip @ ahead < ALIGNED and tip @ unit(sole) < UPRIGHT:
                tips[last] = quat.rotate(quat.inverse(upright), ahead * TOE_LENGTH * body.size)
    return skeleton if np.array_equal(tips, skeleton.tips) else replace(skeleton, tips=tips)


def rest_level(skeleton: Skeleton, lowest_skin: float = np.inf) -> float:
    """The height on which the rest pose stands: zero, unless its feet are far from there."""
    body = body_map(skeleton)
    if body.four_legged:
        stands = rests_standing(skeleton) and quat.rotate(rest_upright(skeleton), _Z)[2] > ALIGNED
        level = rest_floor(skeleton, _Z) if stands else 0.0
        lowest = level
    else:
        upright = standing_turn(skeleton)
        if upright is None or body.legs is None or quat.rotate(upright, _Z)[2] < UPRIGHT:
            return 0.0
        feet = foot_points(rest_clip(skeleton))[0].reshape(-1, 3)
        if is_tilted(skeleton):
            # It was tilted about whichever is still over the origin.
            pivot = min(
                skeleton.rest[body.hips], feet[::3].mean(axis=0), key=lambda p: length(p[:2])
            )
            feet, lowest_skin = pivot + quat.rotate(upright, feet - pivot), np.inf
        lowest = float(feet[:, 2].min())
        level = 0.0 if stands_on_zero(lowest, body.size) else lowest - SOLE_THICKNESS * body.size
    is_sole = -SOLE_THICKNESS < (lowest - lowest_skin) / body.size < THICKEST_SOLE
    return lowest_skin if level and is_sole else level


def is_lifted(level: float, lifts: Array) -> bool:
    """Whether a rest pose on `level` is a capture's, sunk in the floor until its keys raise it."""
    return bool(level < 0 and lifts.min() > -LEAST_LIFT * level)
