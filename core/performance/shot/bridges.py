"""The in-between from what has been played to what comes next, by the best of several ways."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length
from ...body.acceleration import mean_acceleration
from ...body.finish.faults import frame_span
from ...body.limbs import figure_joints, leg_length, point_positions
from ...body.root_trajectory import hip_centres, root_trajectory
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import world_positions
from ...motion.root_motion import (
    compose,
    in_root_space,
    relative,
    rotate_2d,
    transform_between,
    wrap_angle,
)
from ...playback.inbetween.carriers import moved
from ...playback.inbetween.examples import Examples
from ...playback.inbetween.fill import inbetweening
from ...playback.inbetween.gaps import find_gaps
from ...playback.inbetween.own_steps import lowest_heights
from ...playback.inbetween.settings import InbetweenSettings
from ...playback.inbetween.windows import end_costs, nearest_windows
from ..memory import fingerprint, gathering_warnings
from .stage import (
    GLANCE_SECONDS,
    STEADY_SECONDS,
    Stage,
    is_held,
    is_travelling,
    place_of,
    velocity_of,
)
from .standing import examples_of

# A change takes so many seconds, and more for each leg length by which
SHORTEST_CHANGE, LONGEST_CHANGE = 0.4, 2.0
SECONDS_PER_SPEED = 0.3  # its speed changes,
SECONDS_PER_POSE = 2.0  # or its joints must move, as a root mean square.
LARGEST_POSE = 0.35  # A greater change is made more quickly.
HUMAN_LEG = 0.85  # Metres. A smaller body is quicker, as a shorter pendulum is.
MOST_TRIES = 4
DEEPEST_DIP = 0.025  # Leg lengths that hips or feet may sink below both sides,
ABRUPT = 1.3  # and times their acceleration that a smooth way may reach,
GENTLE = 7.0  # which counts as at least a walk's, in leg lengths a second squared,
LIVELY_SHARES = (0.5, 0.85)  # as far as that lies within these shares of the takes' liveliest.
NOTABLE_DIP = 0.08  # Leg lengths.
ON_THE_SPOT, TURN_MISS = 0.35, 0.35  # Leg lengths, and radians.
SHOWN_SECONDS = 1.0  # Of each side, from which it is judged how low the hips go.
ON_FLOOR = 0.1  # Leg lengths above a pose's lowest point.


class Way(NamedTuple):
    rewind: int
    """How many of the frames that have been played are taken back."""
    frames: int
    """New ones."""
    entry: int = 0
    """The frame of the next clip that follows them."""


class Bridge(NamedTuple):
    way: Way
    clip: Clip
    """Its new frames."""
    move: Array
    """Of the next clip."""


class _Option(NamedTuple):
    way: Way
    move: Array
    keys: Clip
    kept: Array
    misfit: float
    """Of the takes' nearest window."""
    is_learned: bool


def crossing(
    stage: Stage, after: Clip, ways: Sequence[Way], is_placed: bool, is_own: bool = False
) -> Job[Way]:
    """Plays a bridge, and then the rest of `after`. Unless that `is_placed`, it goes where the
    bridge leads. If it `is_own`, the animator hears of a pose that the takes have nothing like.
    """
    examples, context = (yield from examples_of(stage)), stage.frames(GLANCE_SECONDS) + 1
    shown, latest = stage.frames(SHOWN_SECONDS), max(way.rewind for way in ways)
    before = stage.played[-max(shown * is_travelling(stage.played, -1), latest + context) :]
    if not any(way.rewind for way in ways) and is_held(before):
        before = before[np.full(context, -1)]  # How it came to rest makes no difference.
    head = after[: max(shown, max(way.entry for way in ways) + stage.frames(STEADY_SECONDS) + 1)]
    # It is made where the last frame is at the origin, so that it is good wherever that goes.
    origin = place_of(before, -1)
    inward = transform_between(origin, np.zeros(3))
    to_bridge = inward if is_placed else transform_between(place_of(head, 0), np.zeros(3))
    before, head = moved(before, inward[None]), moved(head, to_bridge[None])
    raw, now = stage.performance.raw, stage.now
    bridge = yield from stage.repertoire.memory.recalling(
        fingerprint(before, head, list(ways), is_placed, is_own, raw),
        lambda: _bridging(before, head, ways, is_placed, is_own, examples, raw, now),
        now,
    )
    rest = after[bridge.way.entry :]
    if not is_placed:
        rest = moved(rest, compose(origin, compose(bridge.move, to_bridge))[None])
    stage.add(concatenate([moved(bridge.clip, origin[None]), rest]), bridge.way.rewind)
    return bridge.way


def _bridging(
    before: Clip,
    after: Clip,
    ways: Sequence[Way],
    is_placed: bool,
    is_own: bool,
    examples: Examples | None,
    raw: bool,
    now: int,
) -> Job[Bridge]:
    """The ways are filled in the order of how well the takes suit them, until one is smooth."""
    options = sorted(
        (_option(before, after, way, is_placed, examples) for way in ways),
        key=lambda option: option.misfit,
    )
    opening = max(way.entry for way in ways) + round(GLANCE_SECONDS * after.fps) + 1
    bounds = _bounds(before, after if is_travelling(after, 0) else after[:opening], examples)
    tried = []
    is_gait = is_travelling(before, -1) or is_travelling(after, 0)  # Otherwise it may be a landing.
    for option in options[: 1 if raw else MOST_TRIES]:
        kept, messages = option.kept, list[str]()
        job = inbetweening(
            replace(option.keys[np.cumsum(kept) - 1], name=Clip.name),
            kept,
            examples if option.is_learned else None,
            InbetweenSettings(raw=raw),
            first_frame=now - option.way.rewind + 1 - int(kept.argmin()),
            are_keys=is_own,
        )
        clip = yield from gathering_warnings(job, messages)
        hips, lowest, abruptness = _extremes(clip, ~kept)
        dip = max(bounds[0] - hips, bounds[1] - lowest) / leg_length(clip.skeleton)
        if dip > NOTABLE_DIP and is_gait and not (messages or is_own or raw):
            span = frame_span(
                now - option.way.rewind + 1, now - option.way.rewind + option.way.frames
            )
            messages.append(
                f"it dips {100 * dip * leg_length(clip.skeleton):.0f} cm in {span}, on the way "
                "from one motion to the next. Try another seed, or add a take that does that."
            )
        flaw = max(dip / DEEPEST_DIP, abruptness / (ABRUPT * bounds[2])) + len(messages)
        tried.append((flaw, Bridge(option.way, clip[~kept], option.move), messages))
        if flaw < 1:
            break
    _, bridge, messages = min(tried, key=lambda result: result[0])
    for message in messages:
        warn(message)
    return bridge


def _bounds(before: Clip, after: Clip, examples: Examples | None) -> Array:
    """How low the hips and the lowest joint come on the two sides, and how abrupt those are."""
    usual = np.inf
    if examples is not None:
        usual = float(np.clip(GENTLE, *np.multiply(LIVELY_SHARES, examples.ceiling)))
    sides = np.array([_extremes(clip, slice(None)) for clip in (before, after)])
    return np.r_[sides[:, :2].min(axis=0), max(sides[:, 2].max(), usual)]


def _extremes(clip: Clip, frames: slice | Array) -> list[float]:
    hips, lowest = hip_centres(clip)[frames, 2], lowest_heights(clip)[frames]
    return [hips.min(), lowest.min(), mean_acceleration(clip)[frames].max()]


def _option(
    before: Clip, after: Clip, way: Way, is_placed: bool, examples: Examples | None
) -> _Option:
    context = round(GLANCE_SECONDS * before.fps) + 1
    tail, head = before[: len(before) - way.rewind][-context:], after[way.entry :][:context]
    onward, seconds = after[way.entry :], (way.frames + 1) / tail.fps
    move = np.zeros(3) if is_placed else _natural_move(tail, onward, seconds)
    if is_held(head[:2]):  # It starts from rest, however quickly it then moves.
        head = head[np.zeros(len(head), int)]
    keys = concatenate([tail, moved(head, move[None])])
    kept = np.repeat([True, False, True], [len(tail), way.frames, len(head)])
    if examples is None:
        return _Option(way, move, keys, kept, 0.0, False)
    (gap,), _ = find_gaps(keys, kept, examples.foot_levels)
    costs = [end_costs(examples, end, side) for side, end in enumerate(gap)]
    if (windows := nearest_windows(examples, gap, costs)) is None:
        return _Option(way, move, keys, kept, np.inf, True)
    best = int((misfits := dot(windows.offsets, windows.offsets)).argmin())
    start, size = windows.starts[best], leg_length(keys.skeleton)
    shown = relative(examples.trajectory[start + windows.lengths[best]], examples.trajectory[start])
    asked = relative(gap.stop.place, gap.start.place)
    # Takes that do not turn on the spot would only swivel there; plain steps do better.
    is_turn = gap.distance < ON_THE_SPOT * size and abs(wrap_angle(asked[2])) > TURN_MISS
    swivels = abs(wrap_angle(shown[2] - asked[2])) > TURN_MISS
    swivels |= length(shown[:2] - asked[:2]) > ON_THE_SPOT * size
    is_plain = is_turn and swivels and not (is_travelling(tail, -1) or is_travelling(head, 0))
    return _Option(way, move, keys, kept, float(misfits[best]), not is_plain)


def _natural_move(tail: Clip, head: Clip, seconds: float) -> Array:
    """`head` goes on in the same direction, after the way that a steady change of speed takes."""
    start, stop = root_trajectory(tail)[-1], root_trajectory(head[: len(tail)])[0]
    if is_travelling(tail, -1) or is_travelling(head, 0):
        way = (_own_velocity(tail, -1) + _own_velocity(head, 0)) / 2 * seconds
    else:  # On the spot it is the feet that stay.
        way = _footing(tail[-1:], start) - _footing(head[:1], stop)
    return transform_between(stop, compose(start, np.r_[way, 0]))


def _own_velocity(clip: Clip, end: int) -> Array:
    return rotate_2d(velocity_of(clip, end), -place_of(clip, end)[2]) * is_travelling(clip, end)


def _footing(pose: Clip, place: Array) -> Array:
    points = in_root_space(point_positions(pose), place[None])[0]
    size = np.ptp(points, axis=0).max() / 2
    return points[points[:, 2] < points[:, 2].min() + ON_FLOOR * size, :2].mean(axis=0)


def change_seconds(stage: Stage, after: Clip) -> float:
    """About how long it takes from the last frame's pose and speed to those of `after`."""
    poses = concatenate([stage.played[-1:], after[:1]])
    points = world_positions(poses, figure_joints(poses.skeleton))
    local = in_root_space(points, root_trajectory(poses, 0.0))
    apart = np.sqrt((length(local[1] - local[0]) ** 2).mean())
    speed = length(_own_velocity(after, 0) - _own_velocity(stage.played, -1))
    seconds = SHORTEST_CHANGE + SECONDS_PER_SPEED * speed / stage.size
    seconds += SECONDS_PER_POSE * min(apart / stage.size, LARGEST_POSE)
    return float(min(seconds * np.sqrt(stage.size / HUMAN_LEG), LONGEST_CHANGE))
