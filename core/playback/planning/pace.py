"""What a path and an arrival time ask of the pace."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, warn
from ...motion.route import Route, even_route, is_closed, length_of
from .labels import parse_plan, schedule
from .locomotion_limits import LocomotionLimits
from .settings import LONGEST_SECONDS, GenerateSettings

STRETCH = 1.2  # How far stride and tempo together may push a gait past its takes.
STOP_SECONDS = 0.6  # About what a stop adds to the time.
REST_SECONDS = 3.0  # At a path's end, of a label that is given no length.
SLOWEST_TRAVEL = 0.1  # Leg lengths a second. A slower label does not travel.
SHUFFLING = 0.25  # The same for an upright label,
SHUFFLING_SHARE = 0.25  # if it also has less than this share of the plan's fastest speed.
ROUTE_POINTS = 20  # In a leg's length.
STANDING = 1e-3  # Metres a second.
ADVICE_STEP = 0.04  # Share by which the times differ that are first tried for an arrival.
ADVICE_MARGIN = 0.09  # Seconds.


class ArrivalError(MotionLoomError):
    def __init__(self, message: str, possible: float) -> None:
        super().__init__(message)
        self.possible = possible
        """The nearest time that can be met, in seconds."""


class Pace(NamedTuple):
    wanted: Array
    """The label in each frame; the last goes on for as long as it is needed."""
    speeds: Array
    """The speed to look for in each of those frames, in the capture's own metres a second."""
    stride: float
    """Metres of path for each metre of capture."""
    frames: int
    """The length of the result; 0 if it may take as long as it likes."""
    ends_at_rest: bool = False
    """The last label does not travel, so it is the time that ends the take, and not the path."""


def plan_pace(
    limits: LocomotionLimits, points: Array, settings: GenerateSettings
) -> tuple[Route, Pace]:
    """The route with all its laps, and the pace along it."""
    size, fps = limits.size, limits.fps
    ranges, lap = limits.speeds, length_of(points)
    plan = settings.plan or _label_for(limits, lap * max(settings.laps, 1), settings, points)
    steps = parse_plan(plan, limits.playable)
    usual = [ranges[limits.labels.index(name), 1] for name, _ in steps]
    travelling = np.flatnonzero(travels(limits, [name for name, _ in steps]))
    if not len(travelling):
        raise MotionLoomError(
            f"'{steps[-1][0]}' does not travel, so it cannot reach the end of a path. "
            "Give the plan a label that does, such as a walk."
        )
    if settings.laps > 1 and not is_closed(points):
        raise MotionLoomError("Laps need a closed path. End it where it starts, or ask for 1 lap.")

    laps, rests = float(max(settings.laps, 1)), steps[travelling[-1] + 1 :]
    if settings.seconds:
        if settings.seconds <= sum(seconds or 0 for _, seconds in steps):
            _check_arrival(limits, plan, lap * laps, settings, hurried_only=True)
        wanted = schedule(limits, plan, settings.seconds)
        if not settings.laps and is_closed(points):
            moving = _moving_seconds(settings.seconds, settings.stop)
            laps = _laps(ranges[wanted].mean(axis=0) * moving / lap)
    else:
        natural = lap * laps / np.mean([speed for speed in usual if speed >= SLOWEST_TRAVEL * size])
        if natural > LONGEST_SECONDS:
            raise MotionLoomError(
                f"The path is {lap * laps:.0f} m long and would take over {LONGEST_SECONDS:g} s. "
                "Shorten it, and check that it is in the takes' unit."
            )
        steps = steps[: travelling[-1] + 1]
        timed = sum(seconds or 0 for _, seconds in steps)
        open_ended = any(seconds is None for _, seconds in steps)
        wanted = schedule(limits, as_plan(steps), max(natural, timed + 1) if open_ended else 0)
        wanted = _until_arrival(limits, wanted, np.cumsum(ranges[wanted, 1]) / fps < lap * laps)
        if rests:
            wanted = _ending_at_rest(limits, wanted, lap * laps, rests)

    speeds, stride = ranges[wanted, 1], 1.0
    if settings.seconds:
        _check_arrival(limits, plan, lap * laps, settings)
        speed = lap * laps / _moving_seconds(settings.seconds, settings.stop)
        slow, middling, fast = ranges[wanted].mean(axis=0)
        # The choice of takes comes first; stride and tempo share what is left.
        stride = float(np.sqrt(speed / np.clip(speed, slow, fast)))
        speeds = speeds * speed / middling / stride
    all_laps = np.vstack([points, *[points[1:]] * (int(np.ceil(laps)) - 1)])
    route = even_route(all_laps, size / ROUTE_POINTS, lap * laps)
    frames = len(wanted) if settings.seconds or rests else 0
    return route, Pace(wanted, speeds, stride, frames, limits.labels[wanted[-1]] in dict(rests))


def travels(limits: LocomotionLimits, names: list[str]) -> Array:
    """For each label of a plan. Beside a real gait, a captured idle's shuffling is no travel."""
    labels = [limits.labels.index(name) for name in names]
    speeds = limits.speeds[labels, 1] / limits.size
    is_upright = np.array([limits.mean_slowness(np.array([label])) <= 1 for label in labels])
    shuffles = is_upright & (speeds < SHUFFLING) & (speeds < SHUFFLING_SHARE * speeds.max())
    return np.asarray((speeds >= SLOWEST_TRAVEL) & ~shuffles)


def _label_for(
    limits: LocomotionLimits, distance: float, settings: GenerateSettings, points: Array
) -> str:
    """Without a plan: the first label that travels, or the first that can arrive on time."""
    size = limits.size
    ranges = {name: limits.speeds[limits.labels.index(name)] for name in limits.playable}
    ranges = {name: speeds for name, speeds in ranges.items() if speeds[1] >= SLOWEST_TRAVEL * size}
    if not ranges or not settings.seconds:
        return next(iter(ranges), limits.playable[0])
    speed = distance / _moving_seconds(settings.seconds, settings.stop)
    may_lap = is_closed(points) and not settings.laps

    def misfit(name: str) -> float:
        slow, _, fast = ranges[name]
        return float(max(speed / fast, 0 if may_lap else slow / speed, STRETCH))

    return min(ranges, key=misfit)


def _moving_seconds(seconds: float, stop: bool) -> float:
    return max(seconds - STOP_SECONDS * stop, seconds / 2)


def _laps(possible: Array) -> float:
    """From the slow, usual and fast number of laps in the time: a whole number if one fits."""
    if possible[1] < 1:
        return 1
    for whole in sorted(
        (int(possible[1]), int(possible[1]) + 1), key=lambda n: abs(n - possible[1])
    ):
        if possible[0] / STRETCH <= whole <= possible[2] * STRETCH:
            return whole
    warn(f"No whole number of laps fits the time, so the take ends after {possible[1]:.1f} laps.")
    return float(possible[1])


def _until_arrival(limits: LocomotionLimits, wanted: Array, on_the_way: Array) -> Array:
    """`wanted` without what would come after the end of the path."""
    kept = wanted[: on_the_way.sum() + 1]
    for label in np.setdiff1d(wanted, kept):
        warn(
            f"The path ends after about {len(kept) / limits.fps:.0f} s, before "
            f"'{limits.labels[label]}' begins. Start it sooner, or lengthen the path."
        )
    return kept


def _ending_at_rest(
    limits: LocomotionLimits, wanted: Array, distance: float, rests: list[tuple[str, float | None]]
) -> Array:
    """The last of `wanted` goes on for all the `distance`, and the `rests` happen at its end."""
    speeds = limits.speeds[wanted, 1] / limits.fps
    more = max(round((distance - speeds.sum()) / max(speeds[-1], STANDING / limits.fps)), 0)
    at_end = as_plan([(name, seconds or REST_SECONDS) for name, seconds in rests])
    return np.r_[np.pad(wanted, (0, more), mode="edge"), schedule(limits, at_end, 0)]


def as_plan(steps: Sequence[tuple[str, float | None]]) -> str:
    return ",".join(name if seconds is None else f"{name}:{seconds}" for name, seconds in steps)


def _check_arrival(
    limits: LocomotionLimits,
    plan: str,
    distance: float,
    settings: GenerateSettings,
    hurried_only: bool = False,
) -> None:
    def shortfall(seconds: float) -> float:
        """Above 1 the time is too short by that factor, below 1 too long."""
        try:
            slow, _, fast = limits.speeds[schedule(limits, plan, seconds)].mean(axis=0)
        except MotionLoomError:  # The plan's own seconds leave none for its other labels.
            return np.inf
        speed = distance / _moving_seconds(seconds, settings.stop)
        return float(speed / np.clip(speed, slow / STRETCH, max(fast * STRETCH, STANDING)))

    if (factor := shortfall(settings.seconds)) == 1 or (hurried_only and factor < 1):
        return
    hurried = factor > 1
    possible = _nearest_time(settings.seconds, hurried, lambda seconds: shortfall(seconds) == 1)
    cause = f"Cannot arrive after {settings.seconds:.1f} s: the path of {distance:.1f} m"
    takes = f"add {'faster' if hurried else 'slower'} takes"
    if possible is None:
        raise MotionLoomError(
            f"{cause} is too {'long' if hurried else 'short'} for any time. Change the plan or "
            f"the path, check that it is in the takes' unit, or {takes}."
        )
    raise ArrivalError(
        f"{cause} {'needs at least' if hurried else 'can fill at most'} {possible:.1f} s. "
        f"Change the time or the path, or {takes}.",
        possible,
    )


def _nearest_time(asked: float, later: bool, works: Callable[[float], bool]) -> float | None:
    """In whole tenths. A plan's mix of labels changes with its length, so times are tried in turn.

    A little further works too, since a time is rounded that way to become a frame.
    """
    sign, tenths = (1 if later else -1), round(10 * asked)

    def is_safe(tenths: int) -> bool:
        return works(tenths / 10) and works(tenths / 10 + sign * ADVICE_MARGIN)

    while True:
        failed, tenths = tenths, tenths + sign * max(1, int(tenths * ADVICE_STEP))
        if not 1 < tenths < 10 * LONGEST_SECONDS:
            return None
        if is_safe(tenths):
            return next(filter(is_safe, range(failed + sign, tenths + sign, sign))) / 10
