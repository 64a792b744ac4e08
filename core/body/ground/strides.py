"""More and shorter steps on stairs: gait cycles are played again until each tread has its foot."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs, smoothstep, unit
from ...errors import warn
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, interpolate, rate, smooth
from ...motion.kinematics import world_positions
from ...motion.root_motion import relative, rotate_2d, transform_between
from ..body_map import body_map
from ..contacts import detect_contacts, standing_legs
from ..finish.finishing import lock_contacts
from ..root_trajectory import move_root, root_joints, root_trajectory
from ..travel import STRIDE_SMOOTHING
from .surface import Ground, Surface

SHORTEST_STRIDE = 0.4  # Of the level stride. A runner takes two treads a step to stay above it,
HIGHEST_STEP = 0.5  # unless they rise more leg lengths than this.
APPROACH_STEPS = 2.5  # Before and after a flight, which take up what whole cycles leave over.
LONGER_STEPS = 0.2  # Cycles. Up to so much is made up by longer steps, not by one more cycle.
TREAD_SHARE = 0.05  # Of an approach step's share in that, for a step on the stairs.
SLOWEST = 0.15  # Leg lengths a second. A slower body stands.
SHORTEST_CYCLE, LONGEST_CYCLE = 0.3, 2.5  # Seconds.
CYCLE_SEARCH = 3.0  # Seconds around a flight in which its cycle is looked for,
DISTANCE_COST = 0.01  # and the leg lengths of mismatch that a second away counts as.
SEAM_SHARE = 0.35  # Of a repeated cycle, over which it fades into its own beginning.
PACE_SMOOTHING = 0.15  # Seconds.
GREATEST_HURRY = 1.25  # Times the tempo, up to which added steps are made up for in a given time,
BRISK_STEP = 0.42  # or, for a slow walk, until a step takes so many seconds.
RUSH = 1.4  # A greater hurry is warned of.


class Restepped(NamedTuple):
    clip: Clip
    """On a level floor, with planted feet, but too far along by the steps that were added."""
    offsets: Array
    """(frames, 2): what brings the body back onto its way."""


class _Flight(NamedTuple):
    first: int
    delays: Array
    """From `first` on, how many frames longer each frame's piece of the way takes."""
    cycle: tuple[int, int]
    repeats: int


def restep(clip: Clip, ground: Ground, keep_time: bool) -> Restepped:
    """`clip` with a footfall for each tread of `ground`, along the same way to the same end.

    It takes longer, unless `keep_time`: then it hurries, and takes two treads a step if it must.
    """
    body = body_map(clip.skeleton)
    way = smooth(root_trajectory(clip), STRIDE_SMOOTHING * clip.fps)
    edges, rises = Surface(ground, way[:, :2], body.size).edges()
    unchanged = Restepped(clip, np.zeros((len(clip), 2)))
    if len(edges) < 2:
        return unchanged
    joints, contacts = root_joints(clip), detect_contacts(clip).contacts
    poses = move_root(clip, relative(np.zeros(3), way), joints=joints)
    cycles = _cycles(poses, contacts * standing_legs(clip)[..., None])
    moving = length(rate(way[:, :2], clip.fps)) > SLOWEST * body.size
    for least_treads in (1, 2):
        flights = _flights(edges, rises / body.size, cycles, moving, least_treads, clip.fps)
        added = sum(flight.delays.sum() for flight in flights)
        step = min((np.ptp(flight.cycle) / 2 / clip.fps for flight in flights), default=0)
        if not keep_time or 1 + added / len(clip) < max(GREATEST_HURRY, step / BRISK_STEP):
            break
    if not flights:
        return unchanged

    delays = np.zeros(len(clip))
    for flight in flights:
        delays[flight.first : flight.first + len(flight.delays)] += flight.delays
    played, faded, fades = _with_repeats(len(clip), flights)
    due = np.r_[0, np.cumsum(1 + average(delays, PACE_SMOOTHING * clip.fps)[:-1])]
    progress = np.interp(np.linspace(0, due[-1], len(played)), due, np.arange(len(clip)))
    if keep_time and (hurry := len(played) / len(clip)) > max(RUSH, step / BRISK_STEP):
        warn(
            f"To take the stairs in the given time, the figure moves {hurry:.1f} times as fast as "
            "captured. Give it more time, or none."
        )
    times = _hurried(progress, len(clip)) if keep_time else np.arange(len(played), dtype=float)

    def replayed(values: Array) -> Array:
        share = fades.reshape(-1, *[1] * (values.ndim - 1))
        return interpolate(values[played] + share * (values[faded] - values[played]), times)

    turns = quat.difference(poses.rotations[faded], poses.rotations[played])
    rotations = quat.multiply(
        quat.from_vector(fades[:, None, None] * turns), poses.rotations[played]
    )
    poses = replace(
        poses,
        rotations=unit(interpolate(quat.continuous(rotations), times)),
        translations=replayed(poses.translations),
    )
    places = interpolate(way, interpolate(progress, times))
    velocity = rotate_2d(replayed(rotate_2d(rate(way[:, :2], 1), -way[:, 2])), places[:, 2])
    steps = (velocity[1:] + velocity[:-1]) / 2 * np.diff(times)[:, None]
    overshot = np.c_[np.cumsum(np.vstack([places[0, :2], steps]), axis=0), places[:, 2]]
    longer = move_root(poses, transform_between(np.zeros(3), overshot), joints=joints)
    return Restepped(
        lock_contacts(longer, replayed(contacts).clip(0, 1)), (places - overshot)[:, :2]
    )


def _cycles(poses: Clip, contacts: Array) -> Array:
    """(n, 3): first and last frame of each gait cycle, and how unlike its two ends are."""
    body = body_map(poses.skeleton)
    points = world_positions(poses, body.major.tolist()) / body.size
    rows = []
    for planted in (contacts.max(axis=2) > 0.5).T:
        landings = [start for start, _ in runs(planted)]
        for start, stop in pairwise(landings):
            seam = np.arange(round(SEAM_SHARE * (stop - start)) + 1)
            if start >= seam[-1] and SHORTEST_CYCLE < (stop - start) / poses.fps < LONGEST_CYCLE:
                rows.append(
                    (start, stop, length(points[start - seam] - points[stop - seam]).mean())
                )
    return np.array(rows).reshape(-1, 3)


def _flights(
    edges: Array, rises: Array, cycles: Array, moving: Array, least_treads: int, fps: float
) -> list[_Flight]:
    """The flights that need more steps than the level gait has. `rises` are in leg lengths."""
    if not len(cycles):
        return []
    flights, frames = [], np.arange(len(moving))
    middles, periods = cycles[:, :2].mean(axis=1), cycles[:, 1] - cycles[:, 0]
    apart = np.flatnonzero(np.diff(edges) > APPROACH_STEPS * np.median(periods)) + 1
    for risers, heights in zip(np.split(edges, apart), np.split(np.abs(rises), apart), strict=True):
        away = np.maximum(np.maximum(risers[0] - middles, middles - risers[-1]), 0) / fps
        if len(risers) < 2 or away.min() > CYCLE_SEARCH:
            continue
        costs = np.where(away > CYCLE_SEARCH, np.inf, cycles[:, 2] + DISTANCE_COST * away)
        start, stop = cycles[costs.argmin(), :2].astype(int).tolist()
        step, crossings = (stop - start) / 2, np.maximum(np.diff(risers), 1e-3)
        treads = max(least_treads, round(SHORTEST_STRIDE * step / np.median(crossings)))
        treads = max(1, min(treads, int(HIGHEST_STEP / np.median(heights))))
        # Each tread reaches half way to the next riser on both sides of its own.
        bounds = np.r_[risers[0] - crossings[0] / 2, risers, risers[-1] + crossings[-1] / 2]
        late = np.maximum(step / treads - crossings, 0)
        late = np.r_[0, np.cumsum(np.r_[late[0] / 2, late, late[-1] / 2])]
        delays = np.diff(np.interp(np.r_[frames, len(frames)], bounds, late))
        if (repeats := int(np.ceil(delays.sum() / (stop - start) - LONGER_STEPS))) < 1:
            continue
        reach = APPROACH_STEPS * step
        near = (frames > risers[0] - reach) & (frames < risers[-1] + reach)
        shares = near * np.where((delays > 0) | ~moving, TREAD_SHARE, 1)
        delays += (repeats * (stop - start) - delays.sum()) * shares / shares.sum()
        first, last = np.flatnonzero(near | (delays != 0))[[0, -1]]
        flights.append(_Flight(first, delays[first : last + 1], (start, stop), repeats))
    return flights


def _with_repeats(count: int, flights: list[_Flight]) -> tuple[Array, Array, Array]:
    """The frames to play, those that they fade into, and how far."""
    played, faded, fades = np.arange(count), np.arange(count), np.zeros(count)
    for flight in sorted(flights, key=lambda flight: -flight.cycle[0]):
        start, stop = flight.cycle
        cycle = np.tile(np.arange(start, stop), flight.repeats)
        fade = smoothstep(cycle, stop - SEAM_SHARE * (stop - start), stop)
        played = np.insert(played, start, cycle)
        faded = np.insert(faded, start, np.maximum(cycle - (stop - start), 0))
        fades = np.insert(fades, start, fade)
    return played, faded, fades


def _hurried(progress: Array, count: int) -> Array:
    """`count` fractional frames that cover `progress`, hurrying only as far around as it must."""
    added = np.maximum(1 - rate(progress, 1), 0)
    room = (len(progress) - count) * GREATEST_HURRY / (GREATEST_HURRY - 1)
    hurry = average(added, room / 2)
    saved = hurry / hurry.sum() * (len(progress) - count)
    due = np.r_[0, np.cumsum(1 - saved[:-1])]
    return np.interp(np.linspace(0, due[-1], count), due, np.arange(len(progress)))
