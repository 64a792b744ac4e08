"""Go: turning to the way, setting off, travelling, stopping, and turning to face."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip
from ...motion.root_motion import transform_between, wrap_angle
from ...motion.route import even_route, length_of
from ...playback.inbetween.carriers import moved
from ...playback.planning.labels import parse_plan
from ...playback.planning.pace import ArrivalError
from ..memory import gathering_warnings
from .bridges import Way, crossing
from .route import (
    STRETCH,
    Pacing,
    frames_at,
    labels_for,
    pacing_for,
    speeds_of,
    travelling,
    way_from,
    way_left,
)
from .stage import Stage, TimingError, is_travelling, place_of, retimed, velocity_of
from .standing import squared, standing_of
from .staying import halting, is_down, staying
from .styles import held, next_change, steady_from

# Radians that a body turns within its first steps, and its last. More is turned on the spot.
SETTING_OFF_TURN, STOPPING_TURN = 0.9, 0.6
TURN_SECONDS, SECONDS_PER_RADIAN = 0.55, 0.4  # Of a turn on the spot.
NOTCH = 0.25  # Radians.
LAG_SECONDS, LAG_PER_SPEED = 0.3, 0.11  # That a start or stop loses; more per leg length a second.
EDGE_SECONDS = np.linspace(0.45, 1.0, 5)  # Of full stride, that a start or a stop may replace.
LAG_SHIFTS = (0.0, 0.25)  # Seconds more that a start may take.
MERGING_SECONDS = (0.6, 1.0)  # The same from another gait,
MERGING_SHIFTS = (-0.1, 0.0, 0.15)  # which may come this much later, to fall in step.
SHORTEST_STRIDE_SECONDS = 1.2  # A way that takes less is one in-between,
QUICKEST_SHARE = 0.65  # which may be hurried to this share of its time.
SHORTEST_REST_SECONDS = 1.0  # Of a Go, for which a new style is still taken up.
HALT_SECONDS = 3.0  # To spare, from which a body on its way stops to wait.
SHARPEST_TURN = 1.1  # Radians by which a moving body changes course without stopping first.
SETTLING_SECONDS = 0.1  # For which the pose is held at the end of a stop or a turn.
HEADING_REACH = 0.5  # Leg lengths at either end of the way that give its direction.
SIDESTEP = 1.0  # Leg lengths that a body goes without turning to its way.
REFIT = 0.85  # The most by which the steps are squeezed in time, after the start has been chosen.


class Goal(NamedTuple):
    targets: Array
    """(n, 2)"""
    label: str
    seed: int
    arrival: int | None = None
    facing: float | None = None
    stops: bool = True
    may_wait: bool = False
    """Whether it may set off later, to arrive on time."""
    turning: float = 1.0
    """The share of their usual time that its turns on the spot take."""
    clip: Clip | None = None
    """What it leads into at the end of the way, instead of a stop. That plays from `arrival` on."""


class _Timing(NamedTuple):
    """In frames: what each part of a Go takes beside the way at full stride."""

    first_turn: int
    setting_off: int
    stopping: int
    last_turn: int


def natural_frames(stage: Stage, goal: Goal) -> int:
    """About how long it takes, if it may take as long as it likes."""
    points, label = _way(stage, goal), labels_for(stage, goal.label)[0]
    timing, speed = _timing(stage, goal, points), speeds_of(stage, label)[1]
    return sum(timing) + frames_at(stage, stage.now + sum(timing[:2]), length_of(points), speed)


def going(stage: Stage, goal: Goal) -> Job[None]:
    """With no time to keep, what comes before a change of style is made without knowing of it."""
    if is_travelling(stage.played, -1):
        x, y = velocity_of(stage.played, -1)
        if (
            abs(wrap_angle(_directions(stage, _way(stage, goal))[0] - np.arctan2(y, x)))
            > SHARPEST_TURN
        ):
            yield from halting(stage)
    elif is_down(stage, (yield from standing_of(stage)).pose) and _is_upright(stage, goal):
        yield from halting(stage)  # It gets up first.
    if goal.arrival is not None:
        goal = yield from _timed(stage, goal, goal.arrival)
    while goal.arrival is None and ":" not in goal.label and (due := next_change(stage, stage.now)):
        points, start, said = _way(stage, goal), len(stage.played) - 1, list[str]()
        steady, needed = steady_from(stage, due), due + stage.frames(SHORTEST_REST_SECONDS)
        yield from gathering_warnings(_going(steady, goal, needed), said)
        stage.clip = steady.clip
        if stage.now < needed:
            for message in said:
                warn(message)
            return
        stage.cut_at(due - 1)
        goal = goal._replace(targets=way_left(points, stage.played[start:]))
    yield from _going(stage, goal)


def _is_upright(stage: Stage, goal: Goal) -> bool:
    limits = stage.repertoire.limits
    name = parse_plan(labels_for(stage, goal.label)[0], limits.playable)[0][0]
    return limits.mean_slowness(np.array([limits.labels.index(name)])) <= 1


def _timed(stage: Stage, goal: Goal, arrival: int) -> Job[Goal]:
    """With the first label that arrives on time; if need be, by waiting before it sets off."""
    points = _way(stage, goal)
    choices = [goal._replace(label=label) for label in labels_for(stage, goal.label)]
    for choice in choices:
        timing = _timing(stage, choice, points)
        frames, first = arrival - stage.now - sum(timing), stage.now + sum(timing[:2])
        pacing = frames > 0 and pacing_for(stage, choice.label, first, length_of(points), frames)
        if pacing and pacing.share == 1:
            return choice
        spare = arrival - stage.now - natural_frames(stage, choice)
        if pacing and spare <= 0:  # The styles give way before another label is tried.
            return choice
        if goal.may_wait and not is_travelling(stage.played, -1) and spare > 0:
            yield from staying(stage, "", stage.now + spare, goal.seed)
            return choice
        if goal.may_wait and spare > stage.frames(HALT_SECONDS):
            yield from halting(stage)
            return (yield from _timed(stage, goal, arrival))
    if goal.turning == 1 and arrival - stage.now < natural_frames(stage, goal):
        return (yield from _timed(stage, goal._replace(turning=QUICKEST_SHARE), arrival))
    return goal


def _going(stage: Stage, goal: Goal, needed: int | None = None) -> Job[None]:
    """It may break off once it is well past the last frame that is `needed`."""
    points = _way(stage, goal)
    timing, (leaving, arriving) = _timing(stage, goal, points), _directions(stage, points)
    pacing = _pacing(stage, goal, points, timing)
    facing = arriving if goal.facing is None else goal.facing
    # Turns on the spot come in whole notches, so that one made before serves again.
    leaving = _notched(leaving, place_of(stage.played, -1)[2])
    arriving = arriving if goal.facing is None else _notched(arriving, facing)
    if pacing is None:
        count = natural_frames(stage, goal) if goal.arrival is None else goal.arrival - stage.now
        is_near = length_of(points) < SIDESTEP * stage.size and goal.facing is None
        facing = place_of(stage.played, -1)[2] if is_near else facing
        yield from _reaching(stage, goal, np.r_[points[-1], facing], [0], count)
        return
    if timing.first_turn:
        place = np.r_[place_of(stage.played, -1)[:2], leaving]
        yield from _standing_at(stage, place, [0], timing.first_turn)
    first = stage.now + timing.setting_off
    try:
        clip = yield from travelling(stage, points, pacing, first, goal.seed)
    except ArrivalError as error:  # The method's own reckoning has the last word.
        more = round(error.possible * stage.fps) - pacing.frames
        cause = f"it cannot arrive on frame {goal.arrival} at the takes' speed."
        raise TimingError(cause, "arrival", (goal.arrival or 0) + more, more > 0) from None
    end = first + len(clip) - 1
    yield from _setting_off(stage, clip, timing.setting_off, end if pacing.is_timed else None)
    if needed is not None and stage.now > needed + stage.frames(EDGE_SECONDS[-1]):
        return
    if goal.clip is not None or goal.stops:
        rewinds = sorted({min(stage.frames(s), len(clip) // 2 - 2) for s in EDGE_SECONDS})
        place = np.r_[points[-1], arriving if timing.last_turn else facing]
        stop = goal._replace(clip=None) if timing.last_turn else goal
        yield from _reaching(stage, stop, place, rewinds, timing.stopping)
    if timing.last_turn:
        yield from _reaching(stage, goal, np.r_[points[-1], facing], [0], timing.last_turn)
    if (timing.first_turn or timing.last_turn) and not _is_upright(stage, goal):
        warn(
            "it turns on the spot on the floor, where its knees may slide. Curve the path instead."
        )


def _notched(angle: float, start: float) -> float:
    return start + NOTCH * round(float(wrap_angle(np.array(angle - start))) / NOTCH)


def _way(stage: Stage, goal: Goal) -> Array:
    velocity = velocity_of(stage.played, -1) * is_travelling(stage.played, -1)
    return way_from(place_of(stage.played, -1), velocity, goal.targets, stage.size)


def _directions(stage: Stage, points: Array) -> tuple[float, float]:
    """In which the way begins and ends."""
    if not (distance := length_of(points)):
        return (place_of(stage.played, -1)[2],) * 2
    route, reach = even_route(points, distance / 1000), min(HEADING_REACH * stage.size, distance)
    x, y = np.diff(route.at(np.array([0, reach, distance - reach / 2, distance])), axis=0)[::2].T
    return float(np.arctan2(y[0], x[0])), float(np.arctan2(y[1], x[1]))


def _timing(stage: Stage, goal: Goal, points: Array) -> _Timing:
    leaving, arriving = _directions(stage, points)
    speed = speeds_of(stage, labels_for(stage, goal.label)[0])[1] / stage.size
    lag, rests = (
        stage.frames(LAG_SECONDS + LAG_PER_SPEED * speed),
        not is_travelling(stage.played, -1),
    )

    def turn(angle: float, least: float) -> int:
        angle = abs(_notched(angle, 0.0))
        return stage.frames(goal.turning * (TURN_SECONDS + SECONDS_PER_RADIAN * angle)) * (
            angle > least
        )

    heading, is_far = place_of(stage.played, -1)[2], length_of(points) > SIDESTEP * stage.size
    first_turn = turn(leaving - heading, SETTING_OFF_TURN) * (rests and is_far)
    if goal.clip is not None and is_travelling(goal.clip, 0):
        return _Timing(first_turn, lag * rests, 0, 0)
    facing = goal.facing if goal.clip is None else place_of(goal.clip, 0)[2]
    stopping = (lag + stage.frames(SETTLING_SECONDS)) * goal.stops
    from_heading = arriving if is_far else heading
    last_turn = 0 if facing is None else turn(facing - from_heading, STOPPING_TURN)
    return _Timing(first_turn, lag * rests, stopping, last_turn)


def _pacing(stage: Stage, goal: Goal, points: Array, timing: _Timing) -> Pacing | None:
    """None if the way is too short for full stride."""
    labels, distance = labels_for(stage, goal.label), length_of(points)
    first, speeds = stage.now + sum(timing[:2]), [speeds_of(stage, label) for label in labels]
    usual = frames_at(stage, first, distance, speeds[0][1])
    is_short = usual < SHORTEST_STRIDE_SECONDS * stage.fps
    if goal.arrival is None:
        return None if is_short else Pacing(labels[0], usual, 1.0, False)
    frames, hurried = goal.arrival - stage.now - sum(timing), round(QUICKEST_SHARE * usual)
    if is_short and frames + sum(timing) >= QUICKEST_SHARE * (usual + sum(timing)):
        return None
    pacing = (
        None if is_short or frames < 4 else pacing_for(stage, goal.label, first, distance, frames)
    )
    if pacing is not None:
        if pacing.share < 1:
            warn(
                f"to arrive on frame {goal.arrival}, its styles keep only {pacing.share:.0%} of "
                f"their stride and tempo. Without an arrival frame they keep all."
            )
        return pacing
    bounds = [speed for slow, _, fast in speeds for speed in (slow / STRETCH, fast * STRETCH)]
    possible = [frames_at(stage, first, distance, speed, 0.0) for speed in bounds]
    likely = hurried if is_short else min(possible, key=lambda count: abs(count - frames))
    later = likely > frames
    cause = f"{distance:.1f} m are too {'far' if later else 'near'} for the takes' speed"
    raise TimingError(
        f"it cannot arrive on frame {goal.arrival}: from frame {stage.now} on, "
        f"{'there is no time for its steps and turns' if is_short else cause}.",
        "arrival",
        stage.now + sum(timing) + likely,
        later,
    )


def _setting_off(stage: Stage, clip: Clip, lag: int, end: int | None) -> Job[None]:
    """Into `clip`, whose last frame is then on frame `end`, if that is given."""
    longest = len(clip) // 2 - 2
    edges, shifts = (EDGE_SECONDS[::2], LAG_SHIFTS) if lag else (MERGING_SECONDS, MERGING_SHIFTS)
    entries = sorted({min(stage.frames(seconds), longest) for seconds in edges})
    most = (1 - REFIT) * (len(clip) - entries[-1]) if end else np.inf
    lags = sorted({lag + round(np.clip(shift * stage.fps, -most, most)) for shift in shifts})
    ways = [Way(0, max(entry + later - 1, 1), entry) for entry in entries for later in lags]
    way = yield from crossing(stage, clip, ways, is_placed=True)
    if end is not None and end != stage.now:
        count = len(clip) - way.entry
        stage.add(retimed(stage.played[-count:], count + end - stage.now, stage.fps), count)


def _reaching(stage: Stage, goal: Goal, place: Array, rewinds: list[int], count: int) -> Job[None]:
    """The goal's clip begins `count` frames from now, or else the body stands at `place` then."""
    if goal.clip is None:
        yield from _standing_at(stage, place, rewinds, count)
        return
    ways = [Way(rewind, max(rewind + count - 1, 1)) for rewind in rewinds]
    yield from crossing(stage, goal.clip, ways, is_placed=True, is_own=True)


def _standing_at(stage: Stage, place: Array, rewinds: list[int], count: int) -> Job[None]:
    settling = min(stage.frames(SETTLING_SECONDS) + 1, max(count - 1, 1))
    pose = yield from held(stage, (yield from standing_of(stage)).pose, stage.now + count, 1)
    pose = squared(pose)
    pose = moved(pose, transform_between(place_of(pose, 0), place)[None])
    ways = [Way(rewind, max(rewind + count - settling, 1)) for rewind in rewinds]
    yield from crossing(stage, pose[np.zeros(settling, int)], ways, is_placed=True)
