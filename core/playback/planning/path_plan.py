"""A path as the takes can walk it, and the pace along it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...motion.route import Route, ground_points, walkable
from .locomotion_limits import LocomotionLimits
from .pace import SLOWEST_TRAVEL, Pace, plan_pace
from .settings import GenerateSettings

CORNER_SECONDS = 0.2  # Seconds of travel over which corners are rounded.
ADDED_TURN_RATE = 1.2  # Radians a second that bending may add to the takes' own turning.


class PathPlan(NamedTuple):
    given: Route
    route: Route
    """`given` as the body can walk it."""
    pace: Pace
    usual_speed: float


def plan_path(limits: LocomotionLimits, path: ArrayLike, settings: GenerateSettings) -> PathPlan:
    given, pace = plan_pace(limits, ground_points(path, limits.size), settings)
    speed = float(max(np.median(pace.speeds), pace.speeds.mean(), SLOWEST_TRAVEL * limits.size))
    usual = float(limits.speeds[pace.wanted, 1].mean())
    turning = limits.turning[pace.wanted].max()
    return PathPlan(
        given,
        walkable(given, CORNER_SECONDS * speed, (turning + ADDED_TURN_RATE) / speed),
        pace,
        usual,
    )
