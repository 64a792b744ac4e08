"""The ways by which a body could cross a long gap: where it is and faces at each moment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.limbs import leg_length
from ...motion.root_motion import compose, relative, wrap_angle
from ..pose_features import TURN_LEVER
from .gaps import Gap

# Lengths are shares of the leg's length.
MOVING_SPEED = 0.4  # A second.
SHORTEST_WALK = 0.8  # Over less, a body does not turn to face its way.
RAMP_SECONDS = 0.6  # Of setting off and of stopping.
TURN_SECONDS = 0.9  # From a key's heading to that of the way.
DETOUR = 0.8  # Share of the way that the ends' speed would cover, which a curve may take up.
SAMPLES = 120
LEAST_TRAVEL = 0.1  # That is a route, if it is keyed,
STEPPED = 0.9  # unless this share of it falls in one frame.


def routes(gap: Gap, velocities: Array, paces: Array, size: float) -> Iterator[tuple[Array, bool]]:
    """Each is (`SAMPLES`, 3) places at even times, and whether it travels all the while.

    `velocities` (2, 2) are those of the ends in the world. `paces` are speeds that the takes hold.
    """
    chord, speeds = (gap.stop.place - gap.start.place)[:2], length(velocities)
    moving = speeds > MOVING_SPEED * size
    straight = np.array([chord, chord])
    onward = np.where(moving[:, None], unit(velocities) * gap.distance, straight)
    curves = [(onward, False)]
    if gap.distance > SHORTEST_WALK * size:
        curves.append((onward, True))
    if moving.any() and speeds.max() * gap.seconds * DETOUR > gap.distance:
        curves.append(
            (np.where(moving[:, None], velocities * gap.seconds * DETOUR, straight), True)
        )
    for tangents, faces_way in curves:
        curve = _hermite(chord, tangents)
        along = np.r_[0, np.cumsum(length(np.diff(curve, axis=0)) + 1e-9)]
        durations = along[-1] / paces + RAMP_SECONDS * (1 - moving.mean())
        for duration in (gap.seconds, *durations[durations < gap.seconds]):
            covered = _covered(gap.seconds, duration, along[-1], speeds * moving)
            points = np.transpose([np.interp(covered, along, axis) for axis in curve.T])
            ahead = np.unwrap(np.arctan2(*np.gradient(curve, axis=0).T[::-1]))
            ways = np.interp(covered, along, ahead) if faces_way else None
            headings = _headings(gap, ways, covered / along[-1])
            yield np.c_[gap.start.place[:2] + points, headings], duration == gap.seconds


def along_keyed_travel(gap: Gap, travel: Array | None) -> Gap:
    """With a route, if what carries the body moves or turns in it. `travel` has its places."""
    if travel is None:
        return gap
    carrier, size = travel[gap.span], leg_length(gap.start.pose.skeleton)
    steps = length(np.diff(carrier * [1 / size, 1 / size, TURN_LEVER], axis=0))
    if steps.sum() < LEAST_TRAVEL or steps.max() > STEPPED * steps.sum():
        return gap
    first, last = relative(gap.start.place, carrier[0]), relative(gap.stop.place, carrier[-1])
    last[2] = first[2] + wrap_angle(last[2] - first[2])
    if length(last[:2] - first[:2]) > max(steps.sum(), SHORTEST_WALK) * size:
        return gap  # The hips have most of the travel.
    shares = np.r_[0, np.cumsum(steps)][:, None] / steps.sum()
    return replace(gap, route=compose(carrier, first + shares * (last - first)))


def _hermite(chord: Array, tangents: Array) -> Array:
    share = np.linspace(0, 1, SAMPLES)[:, None]
    leaving, arriving = share * (1 - share) ** 2, share**2 * (share - 1)
    return smoothstep(share) * chord + leaving * tangents[0] + arriving * tangents[1]


def _covered(seconds: float, duration: float, distance: float, speeds: Array) -> Array:
    """Metres along the way. The travel lies next to an end that moves, or else in the middle."""
    times, ramp = np.linspace(0, seconds, SAMPLES), min(RAMP_SECONDS, duration / 2)
    start = (seconds - duration) * (0.0 if speeds[0] else 1.0 if speeds[1] else 0.5)
    ends = speeds[0] * smoothstep(times, ramp, 0) + speeds[1] * smoothstep(
        times, seconds - ramp, seconds
    )
    cruise = smoothstep(times, start, start + ramp) * smoothstep(
        times, start + duration, start + duration - ramp
    )
    pace = max(distance / seconds - ends.mean(), 1e-9) / (cruise.mean() + 1e-9)
    speed = ends + pace * cruise + 1e-12
    covered = np.r_[0, np.cumsum(speed[1:] + speed[:-1])]
    return covered * distance / covered[-1]


def _headings(gap: Gap, ways: Array | None, progress: Array) -> Array:
    first, last = gap.start.place[2], gap.stop.place[2]
    times = np.linspace(0, gap.seconds, SAMPLES)
    under_way = times[(progress > 0.001) & (progress < 0.999)]
    start, stop = under_way[[0, -1]] if len(under_way) > 1 else (0, gap.seconds)
    turn = min(TURN_SECONDS, gap.seconds / 2)
    start, stop = max(start - turn / 2, 0), min(stop + turn / 2, gap.seconds)
    if ways is None:
        return first + wrap_angle(last - first) * smoothstep(times, start, stop)
    leaving = wrap_angle(first - ways[0]) * smoothstep(times, start + turn, start)
    return ways + leaving + wrap_angle(last - ways[-1]) * smoothstep(times, stop - turn, stop)
