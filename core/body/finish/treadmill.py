"""The floor under a clip made in place, which runs backwards like a treadmill."""

import numpy as np

from ...arrays import Array, length
from ...motion.filters import average, running_median
from ..contacts import PLANTED_SPEED, SPEED_PER_TRAVEL
from ..travel import SLOWEST_TREADMILL
from .footing import Footing, between, body_velocity, is_down, lowest_velocity

STEADY_BELT_SECONDS = 1.0  # To each side, over which a treadmill's speed is taken,
CHANGING_BELT_SECONDS = 0.25  # and the same for one that starts, stops or turns,
UNSTEADY_SHARE = 0.3  # which shows in this share of the contacts missing the steady speed.
RUNNING_PERCENTILE = 80  # Of a treadmill's speeds: it may stand for most of the clip.
TREADMILL_OVER_TRAVEL = 3.0  # Times the speed of the body.


def treadmill_of(footing: Footing) -> Array | None:
    """(samples - 1, 2): the velocity of the floor under a clip made in place; else None."""
    if len(footing.frames) < 3 or not footing.parts:
        return None
    down = np.array([is_down(part, footing) for part in footing.parts])
    if not len(borne := np.flatnonzero(down.any(axis=0))):
        return None
    clearance = np.array([between(part.heights) - part.level for part in footing.parts])
    lowest = np.where(down, clearance, np.inf).argmin(axis=0)[borne]
    velocities = np.array([lowest_velocity(part, footing.fps) for part in footing.parts])
    velocities = velocities[lowest, borne]
    belt = _belt(velocities, borne, footing, STEADY_BELT_SECONDS)
    allowed = PLANTED_SPEED * footing.size + SPEED_PER_TRAVEL * length(belt[borne])
    if (length(velocities - belt[borne]) > allowed).mean() > UNSTEADY_SHARE:
        belt = _belt(velocities, borne, footing, CHANGING_BELT_SECONDS)
    speeds, travel = length(belt), length(body_velocity(footing)).mean()
    is_running = np.percentile(speeds, RUNNING_PERCENTILE) > SLOWEST_TREADMILL * footing.size
    return belt if is_running and speeds.mean() > TREADMILL_OVER_TRAVEL * travel else None


def _belt(velocities: Array, borne: Array, footing: Footing, seconds: float) -> Array:
    """For every step, from the `velocities` of what bears the body in the steps `borne`."""
    steps = np.arange(len(footing.frames) - 1)
    radius = max(1, round(seconds * footing.fps * len(borne) / len(steps)))
    ends = max(1, round(CHANGING_BELT_SECONDS * footing.fps))
    padded = np.pad(velocities, [(radius, radius), (0, 0)], mode="median", stat_length=ends)
    steady = running_median(padded, radius)[radius:-radius]
    belt = np.transpose([np.interp(steps, borne, column) for column in steady.T])
    return average(belt, seconds / 3 * footing.fps)
