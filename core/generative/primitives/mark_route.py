"""Where marks lie along a route, and a route for marks that were given none."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, length, unit
from ...errors import MotionLoomError
from ...motion.kinematics import world_positions
from ...motion.root_motion import rotate_2d
from ...motion.route import Route, even_route, walkable
from ...playback.planning.pace import SLOWEST_TRAVEL, Pace
from ...playback.planning.path_plan import ADDED_TURN_RATE, CORNER_SECONDS, PathPlan
from ..base_model import CaptureProfile
from .marks import Mark
from .sequence import Goal

RUN_OUT = 1.6  # Leg lengths from the last mark to the stop.
LONGEST_ROUTE = 2000.0  # Leg lengths.
MIN_WAYPOINT_GAP = 0.8  # Leg lengths. A nearer mark does not bend the route.
SPLINE_DENSITY, ROUTE_DENSITY = 10, 20  # Points for each leg length.
NEAR_PASS_POINTS = 6  # Route spacings by which a pass may be farther than the nearest.
PASS_POINTS = 30  # Route points in which a pass comes closest.


def goals_along(route: Route, marks: Sequence[Mark], in_order: bool = False) -> list[Goal]:
    """Each mark where the route first passes close to it."""
    goals, first = [], 0
    for mark in marks:
        distances = length(route.points[first:] - mark.point[:2])
        close = int((distances < distances.min() + NEAR_PASS_POINTS * route.spacing).argmax())
        nearest = first + close + int(distances[close : close + PASS_POINTS].argmin())
        goals.append(Goal(nearest * route.spacing, mark.seconds, mark))
        first = nearest * in_order
    goals.sort(key=lambda goal: goal.distance or 0)
    times = [goal.seconds for goal in goals if goal.seconds is not None]
    if times != sorted(times):
        raise MotionLoomError(
            "The marks' times are not in the order in which the way passes them. "
            "Change the times, or the order."
        )
    return goals


def waypoints(
    start: Array, marks: Sequence[Mark], asides: Sequence[float], size: float
) -> list[Array]:
    """The hips pass beside each mark, by as much as its limb is usually to their left."""
    points = [start]
    for mark, aside in zip(marks, asides, strict=True):
        onward = unit(mark.point[:2] - points[-1])
        passing = mark.point[:2] - aside * rotate_2d(onward, np.pi / 2)
        if length(mark.point[:2] - points[-1]) > MIN_WAYPOINT_GAP * size:
            points.append(passing)
    return points


def curve_through(points: Sequence[Array], size: float) -> Array:
    from scipy.interpolate import CubicSpline

    along = np.r_[0, np.cumsum(length(np.diff(points, axis=0)))]
    if along[-1] > LONGEST_ROUTE * size:
        raise MotionLoomError(
            f"The way past the marks is {along[-1]:.0f} m long. Check that they are in the "
            "takes' unit."
        )
    curve = CubicSpline(along, points, bc_type="natural")
    return np.asarray(curve(np.linspace(0, along[-1], int(SPLINE_DENSITY * along[-1] / size) + 2)))


def route_through(
    profile: CaptureProfile, marks: Sequence[Mark], wanted: Array
) -> tuple[PathPlan, list[Goal], float]:
    """From where the takes start, past each mark and straight on; and where on it to stop."""
    limits, mean = profile.limits, profile.coding.mean
    speed = limits.speeds[wanted, 1].max()
    if limits.speeds[wanted[-1], 1] < SLOWEST_TRAVEL * limits.size:
        raise MotionLoomError(
            f"'{limits.labels[wanted[-1]]}' does not travel, so it cannot go to a mark. "
            "End the plan with a label that does, such as a walk."
        )
    asides = [world_positions(mean, [mark.limb(mean.skeleton).end])[0, 0, 1] for mark in marks]
    points = waypoints(profile.start[:2], marks, asides, limits.size)
    if len(points) == 1:
        points.append(points[0] + rotate_2d(np.array([limits.size, 0]), profile.start[2]))
    path = curve_through(points, limits.size)
    beyond = 2 * speed * len(wanted) / limits.fps + 3 * RUN_OUT * limits.size
    even = even_route(
        np.vstack([path, path[-1] + beyond * unit(path[-1] - path[-2])]),
        limits.size / ROUTE_DENSITY,
    )
    route = walkable(
        even, CORNER_SECONDS * speed, (limits.turning[wanted].max() + ADDED_TURN_RATE) / speed
    )
    goals = goals_along(route, marks, in_order=True)
    path_plan = PathPlan(even, route, Pace(wanted, limits.speeds[wanted, 1], 1.0, 0), speed)
    return path_plan, goals, (goals[-1].distance or 0) + RUN_OUT * limits.size
