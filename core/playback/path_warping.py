"""Path warping: bending the root motion of a body's steps onto a path."""

import numpy as np

from ..arrays import Array, smoothstep
from ..errors import warn
from ..motion.filters import average, interpolate_linear, smooth
from ..motion.root_motion import steer_trajectory
from ..motion.route import Route, even_route
from .planning.locomotion_limits import LocomotionLimits
from .planning.pace import SLOWEST_TRAVEL
from .planning.path_plan import PathPlan

NOTABLE_MISS = 0.33  # Leg lengths.
NOTABLE_TEMPO = 1.2  # Times the takes' speed.
SETTLING = 6.0  # Seconds before a pin in which its miss is made up.
SLOWEST_TURNING = 1.0  # Leg lengths a second. A slower body leads its bends less,
LARGEST_LEAD = 0.4  # and none by more than these radians.
MOVING_SHARES = 0.25, 0.7  # Of the slowest gait's speed: bending not at all, and in full.
EARLY_STRETCH = 1e-3  # The weight of steps before that, against 0.5 for the last.


def warp_to_path(
    limits: LocomotionLimits,
    path_plan: PathPlan,
    trajectory: Array,
    offsets: Array,
    speeds: Array,
    pins: list[tuple[int, float]] | None = None,
) -> Array:
    """(frames, 3): `trajectory` bent onto the route.

    In each frame the body travels at `speeds`, `offsets` radians off its heading. `pins` are
    frames with the distance to have come by then; without any, the last frame is at the end.
    """
    given, route, pace, _ = path_plan
    steps = (speeds[1:] + speeds[:-1]) / 2 * pace.stride / limits.fps + 1e-12
    distances = _distances(steps, pins or [(len(steps), route.length)], limits.fps)
    slowness, directions = limits.mean_slowness(pace.wanted), trajectory[:, 2] + offsets
    sigma = WARP_SMOOTHING * limits.fps * slowness
    if slowness > 1:  # A crawl sways so far that its first and last direction would show.
        directions = average(directions, sigma)
    usual, clock = limits.speeds[pace.wanted, 1], None
    if (rests := usual < SLOWEST_TRAVEL * limits.size).any() and not rests.all():
        # Bending waits while the body stands or sits, or it would turn on planted feet.
        moving = smoothstep(speeds / usual[~rests].min(), *MOVING_SHARES)
        clock = np.cumsum(moving + EARLY_STRETCH)
    places = bend_onto(route, trajectory, directions, distances, sigma, clock)
    if limits.trunk_length:
        # A long body faces ahead into a bend, or its shoulders would swing wide of the path.
        added_turns = np.gradient(places[:, 2] - trajectory[:, 2])
        way = np.maximum(np.gradient(distances), SLOWEST_TURNING * limits.size / limits.fps)
        lead = np.clip(added_turns / way * limits.trunk_length / 2, -LARGEST_LEAD, LARGEST_LEAD)
        places[:, 2] += average(lead, sigma / 2)
    if distances[-1] > route.length - route.spacing:
        miss = farthest_miss(given, places[:, :2])
        if miss > NOTABLE_MISS * limits.size:
            warn(
                f"The path turns tighter than the takes can, so the result misses it by up to "
                f"{miss * 100:.0f} cm. Round its corners, or add takes that turn "
                "(or mirrored copies)."
            )
    tempo = len(trajectory) / pace.frames if pace.frames else 1.0
    if not 1 / NOTABLE_TEMPO < tempo < NOTABLE_TEMPO:
        warn(f"To arrive on time the takes play at {tempo:.0%} of their speed, which may show.")
    return places


def _distances(steps: Array, pins: list[tuple[int, float]], fps: float) -> Array:
    """How far along the route each frame is. Only the last steps stretch, so turns stay put."""
    steps, since = steps.copy(), 0
    for frame, distance in pins:
        if frame > since:
            before = np.arange(frame - since)[::-1] / (SETTLING * fps)
            lately = steps[since:frame] * (EARLY_STRETCH + np.clip(1 - before, 0, 0.5))
            steps[since:frame] += (distance - steps[:frame].sum()) * lately / lately.sum()
            since = frame
    return np.r_[0, np.cumsum(steps)]


WARP_SMOOTHING = 0.35  # Seconds. Quicker than this is the walker's own sway, which is kept.


def bend_onto(
    route: Route,
    trajectory: Array,
    directions: Array,
    distances: Array,
    sigma: float,
    clock: Array | None = None,
) -> Array:
    """(frames, 3): the places of `trajectory`, changed slowly enough for planted feet to follow.

    In each frame the body travels in the direction `directions` and should be `distances` along
    `route`. The first and last frames land on the route exactly. `sigma` is in frames, or in
    those of `clock`, which gives a time for each frame.
    """

    def slowly(changes: Array) -> Array:
        if clock is None:
            return smooth(changes, sigma)
        ticks, frames = np.linspace(clock[0], clock[-1], len(clock)), np.arange(len(clock))
        columns = changes.reshape(len(clock), -1)
        even = interpolate_linear(columns, np.interp(ticks, clock, frames))
        even = smooth(even, sigma / max(ticks[1] - ticks[0], 1 / sigma))
        return interpolate_linear(even, np.interp(clock, ticks, frames)).reshape(changes.shape)

    places = steer_trajectory(trajectory, slowly(route.direction_at(distances) - directions))
    places[:, :2] += slowly(route.at(distances) - places[:, :2])
    return places


def farthest_miss(route: Route, ground: Array) -> float:
    """The largest distance from a point of `route` to the trail `ground`, or the other way."""
    from scipy.spatial import KDTree

    trail = even_route(ground, route.spacing).points
    pairs = ((trail, route.points), (route.points, trail))
    return float(max(KDTree(a).query(b)[0].max() for a, b in pairs))
