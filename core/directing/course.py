"""Carrying a body's own steps onto a path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import warn
from ..motion.route import Route, bend_onto, farthest_miss, ground_points, walkable
from .pace import SLOWEST, Pace, plan_pace
from .repertoire import Repertoire
from .settings import GenerateSettings

ROUNDING = 0.2  # Seconds of travel over which corners are rounded.
BENDING = 1.2  # Radians a second that bending may add to the takes' own turning.
NOTABLE_MISS = 0.33  # Leg lengths.
NOTABLE_TEMPO = 1.2
SETTLING = 6.0  # Seconds before a pin in which its miss is made up.


class Course(NamedTuple):
    given: Route
    route: Route
    """`given` as the body can walk it."""
    pace: Pace
    usual_speed: float


def plan_course(able: Repertoire, path: ArrayLike, settings: GenerateSettings) -> Course:
    given, pace = plan_pace(able, ground_points(path, able.size), settings)
    speed = float(max(np.median(pace.speeds), pace.speeds.mean(), SLOWEST * able.size))
    usual = float(able.speeds[pace.wanted, 1].mean())
    turning = able.turning[pace.wanted].max()
    return Course(
        given, walkable(given, ROUNDING * speed, (turning + BENDING) / speed), pace, usual
    )


def onto_course(
    able: Repertoire,
    course: Course,
    track: Array,
    offsets: Array,
    speeds: Array,
    pins: list[tuple[int, float]] | None = None,
) -> Array:
    """(frames, 3): `track` bent onto the route.

    In each frame the body travels at `speeds`, `offsets` radians off its heading. `pins` are
    frames with the distance to have come by then; without any, the last frame is at the end.
    """
    given, route, pace, _ = course
    steps = (speeds[1:] + speeds[:-1]) / 2 * pace.stride / able.fps + 1e-12
    distances = _distances(steps, pins or [(len(steps), route.length)], able.fps)
    places = bend_onto(route, track, track[:, 2] + offsets, distances, able.fps)
    if distances[-1] > route.length - route.spacing:
        miss = farthest_miss(given, places[:, :2])
        if miss > NOTABLE_MISS * able.size:
            warn(
                f"The path turns tighter than the takes can, so the result misses it by up to "
                f"{miss * 100:.0f} cm. Round its corners, or add takes that turn "
                "(or mirrored copies)."
            )
    tempo = len(track) / pace.frames if pace.frames else 1.0
    if not 1 / NOTABLE_TEMPO < tempo < NOTABLE_TEMPO:
        warn(f"To arrive on time the takes play at {tempo:.0%} of their speed, which may show.")
    return places


def _distances(steps: Array, pins: list[tuple[int, float]], fps: float) -> Array:
    """How far along the route each frame is. Only the last steps stretch, so turns stay put."""
    steps, since = steps.copy(), 0
    for frame, distance in pins:
        if frame > since:
            before = np.arange(frame - since)[::-1] / (SETTLING * fps)
            lately = steps[since:frame] * (1e-3 + np.clip(1 - before, 0, 0.5))
            steps[since:frame] += (distance - steps[:frame].sum()) * lately / lately.sum()
            since = frame
    return np.r_[0, np.cumsum(steps)]
