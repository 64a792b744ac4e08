"""A path on the ground as a body can walk it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, length
from ..errors import MotionLoomError
from .filters import smooth
from .root_motion import steer_trajectory

FARTHEST = 1e9  # Metres from the origin.
SHORTEST = 0.1  # Leg lengths.
CLOSING_GAP = 1e-3  # Of its length. A path whose ends are nearer than this is closed.
RETURN_RADII = 1.2  # Turning radii over which a widened turn comes back to the path.


@dataclass(frozen=True, eq=False)
class Route:
    points: Array
    """(n, 2), evenly spaced, in metres."""
    length: float

    @property
    def spacing(self) -> float:
        return self.length / (len(self.points) - 1)

    @cached_property
    def directions(self) -> Array:
        """(n,): the unwrapped direction of travel."""
        steps = np.diff(self.points, axis=0)
        angles = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        return np.r_[angles[0], (angles[1:] + angles[:-1]) / 2, angles[-1]]

    def at(self, distances: Array) -> Array:
        along = np.linspace(0, self.length, len(self.points))
        return np.stack([np.interp(distances, along, column) for column in self.points.T], axis=-1)

    def direction_at(self, distances: Array) -> Array:
        return np.interp(distances, np.linspace(0, self.length, len(self.points)), self.directions)


def ground_points(path: ArrayLike, size: float) -> Array:
    """`path` as (n, 2), checked. `size` is the leg's length."""
    points = np.asarray(path, float)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 2:
        raise MotionLoomError("The path has fewer than two points. Give a start and an end.")
    if not np.abs(points).max() < FARTHEST:
        raise MotionLoomError("The path holds NaN or an infinite value. Remove that point.")
    if (total := length_of(points[:, :2])) < SHORTEST * size:
        raise MotionLoomError(
            f"The path is only {total * 100:.1f} cm long on the ground. Make it at least a step "
            "long, and check that it is in the takes' unit."
        )
    return points[:, :2]


def length_of(points: Array) -> float:
    return float(length(np.diff(points, axis=0)).sum())


def is_closed(points: Array) -> bool:
    return bool(length(points[-1] - points[0]) < CLOSING_GAP * length_of(points))


def even_route(points: Array, spacing: float, most: float = np.inf) -> Route:
    """The first `most` metres of a polyline."""
    along = np.r_[0, np.cumsum(length(np.diff(points, axis=0)))]
    total = float(min(along[-1], most))
    even = np.linspace(0, total, max(3, round(total / spacing) + 1))
    return Route(np.stack([np.interp(even, along, axis) for axis in points.T], axis=-1), total)


def walkable(route: Route, rounding: float, curvature: float) -> Route:
    """Corners rounded over `rounding` metres, and turns tighter than `curvature` widened."""
    sigma = rounding / route.spacing
    # Smoothing pulls a steady curve inwards; adding the smoothed loss back undoes that.
    once = smooth(route.points, sigma)
    rounded = even_route(once + smooth(route.points - once, 2 * sigma), route.spacing)
    limited = _slope_limited(rounded.directions, curvature * rounded.spacing)
    if np.allclose(limited, rounded.directions):
        return rounded
    widened = steer_trajectory(
        np.c_[rounded.points, rounded.directions], limited - rounded.directions
    )[:, :2]
    widened += smooth(rounded.points - widened, RETURN_RADII / curvature / rounded.spacing)
    return even_route(widened, route.spacing)


def _slope_limited(values: Array, slope: float) -> Array:
    """Midway between the nearest curves above and below `values` that are nowhere steeper."""
    ramp = slope * np.arange(len(values))

    def below(curve: Array) -> Array:
        onward = np.minimum.accumulate(curve - ramp) + ramp
        return np.minimum(onward, np.minimum.accumulate((curve + ramp)[::-1])[::-1] - ramp)

    return (below(values) - below(-values)) / 2
