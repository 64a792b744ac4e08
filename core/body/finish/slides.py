"""Slides: parts of the body that move over the floor while they bear weight."""

from itertools import combinations

import numpy as np

from ...arrays import Array, dot, length, runs
from ...motion.filters import average, rate
from ..contacts import PLANTED_SPEED, SPEED_PER_TRAVEL
from .faults import SLIDE, Fault
from .footing import (
    Footing,
    Part,
    between,
    body_velocity,
    ground_velocity,
    is_down,
    lowest_velocity,
)

# Lengths are shares of the leg's length, speeds shares of it a second.
LEAST_SLIDE = 0.047
DRAG_ALLOWANCE = 2.0  # Times as far may a knee, an elbow or the trunk move: flesh gives.
PIVOT_HEIGHT = 0.1  # Above a part's lowest point, up to which its other points may be its pivot.
CREEP_SPEED = 0.05  # Slower than this, a part holds its place,
CREEP_PER_TRAVEL = 0.02  # raised by this share of the body's speed.
BELT_LAG = 0.15  # Seconds by which the speed of a treadmill that changes may be misjudged,
BELT_SMOOTHING = 0.4  # and over which its change is taken.
STEP_SPEED, STEP_PER_TRAVEL = 0.7, 0.3  # The same, for a part that swings while another holds.
HOLDING_OVER_CREEP = 3.0  # Times that speed, a part still holds the body while another steps.
STEP_LIFT = 0.014  # A part that is carried this high meanwhile takes a low step.
LONGEST_FLAT_STEP = 0.5  # Seconds. A part that swings for longer without that lift is dragged.
SHORTEST_SECONDS = 0.1  # A briefer skid is a landing or a push-off,
PUSH_OFF_SECONDS = 0.15  # and so is one of this length while another part holds.


def find_slides(
    footing: Footing,
    sensitivity: float = 1.0,
    treadmill: Array | None = None,
    planted: Array | None = None,
) -> list[Fault]:
    """`planted` is (samples, parts), if it is known when each part held its place in the takes.

    Then only what is faster than a planted part of a capture counts.
    """
    if len(footing.frames) < 3 or not footing.parts:
        return []
    size, fps = footing.size, footing.fps
    belt = np.zeros((len(footing.frames) - 1, 2)) if treadmill is None else treadmill
    travel = length(body_velocity(footing) - belt)
    slips = np.array([_slip(part, belt, footing) for part in footing.parts])
    speeds = length(slips)
    down = np.array([is_down(part, footing) for part in footing.parts])
    creep = CREEP_SPEED * size / sensitivity + CREEP_PER_TRAVEL * travel
    creep += BELT_LAG * length(rate(average(belt, BELT_SMOOTHING * fps), fps))
    if planted is None:
        swings = _swings(footing, down, speeds, travel, belt)
        bearing = down & (~swings | _drags(footing, down & swings))
    else:
        bearing = down & (planted[1:] & planted[:-1]).T
        creep = PLANTED_SPEED * size + SPEED_PER_TRAVEL * travel

    holding = down & (speeds < HOLDING_OVER_CREEP * creep)
    faults, shortest = [], int(np.ceil(SHORTEST_SECONDS * fps - 0.01))
    for index, part in enumerate(footing.parts):
        least = LEAST_SLIDE * size / sensitivity * (1 if part.is_end else DRAG_ALLOWANCE)
        sliding = bearing[index] & (speeds[index] > creep)
        sliding[1:-1] |= sliding[2:] & sliding[:-2]
        is_relieved = holding.sum(axis=0) > holding[index]
        for start, stop in runs(sliding):
            steps = slips[index, start:stop] / fps
            if stop - start < shortest or length(steps).sum() < least:
                continue
            is_step = _lift(part.heights, start, steps, shortest) > STEP_LIFT * size
            is_step |= (stop - start) / fps < PUSH_OFF_SECONDS
            if is_step and is_relieved[start:stop].mean() > 0.5:
                continue
            if (distance := _lasting_distance(steps, shortest)) > least:
                worst = start + int(length(steps).argmax())
                first, last, worst = footing.frames[[start, stop, worst]].tolist()
                faults.append(Fault(SLIDE, part.bone, first, last, worst, distance))
    return faults


def _lift(heights: Array, start: int, steps: Array, margin: int) -> float:
    """How far above where it rested, before or after, a part is while it takes these `steps`."""
    stop = start + len(steps)
    carried = np.average(between(heights[start : stop + 1]), weights=length(steps))
    ends = np.r_[heights[max(start - margin, 0) : start + 1], heights[stop : stop + margin + 1]]
    return float(carried - ends.min())


def _lasting_distance(steps: Array, shortest: int) -> float:
    """How far `steps` lead from their start, without the brief rush at either end of a swing."""
    from scipy.ndimage import grey_opening

    sizes = length(steps)
    kept = grey_opening(sizes, shortest, mode="constant")
    return float(length(np.cumsum(steps * (kept / (sizes + 1e-12))[:, None], axis=0)).max())


def _swings(footing: Footing, down: Array, speeds: Array, travel: Array, belt: Array) -> Array:
    """(parts, samples - 1): far faster than the stillest part on the floor, or than the body."""
    stillest = np.where(down, speeds, np.inf).min(axis=0) + STEP_PER_TRAVEL * travel
    body = length(ground_velocity(footing.centres, footing.fps) - belt)
    return speeds > np.minimum(stillest, body) + STEP_SPEED * footing.size


def _drags(footing: Footing, swings: Array) -> Array:
    """(parts, samples - 1): the `swings` that stay flat on the floor for too long to be steps."""
    drags = np.zeros_like(swings)
    for index, part in enumerate(footing.parts):
        flat = between(part.heights) < part.level + STEP_LIFT * footing.size
        for start, stop in runs(swings[index] & flat):
            drags[index, start:stop] = stop - start > LONGEST_FLAT_STEP * footing.fps
    return drags


def _slip(part: Part, belt: Array, footing: Footing) -> Array:
    """(samples - 1, 2): the velocity of its stillest spot. One that pivots has a spot at rest."""
    velocities = ground_velocity(part.points, footing.fps) - belt[:, None]
    raised = between(part.points[..., 2] - part.heights[:, None]) > PIVOT_HEIGHT * footing.size
    velocities = np.concatenate([velocities, velocities[:, :1] + part.rolling[:, None]], axis=1)
    raised = np.c_[raised, raised[:, 0]]
    lowest = lowest_velocity(part, footing.fps) - belt
    velocities = np.where(raised[..., None], lowest[:, None], velocities)
    stillest = lowest
    for a, b in combinations(velocities.swapaxes(0, 1), 2):
        share = np.clip(dot(a, a - b) / (dot(a - b, a - b) + 1e-18), 0, 1)
        spot = a + share[:, None] * (b - a)
        stillest = np.where((dot(spot, spot) < dot(stillest, stillest))[:, None], spot, stillest)
    return stillest
