"""The gait cycle of a clip, and the swings and stances of its feet."""

from dataclasses import dataclass

import numpy as np

from ..align.warp import evaluate_warp, key_speeds
from ..arrays import Array, length, runs, smoothstep, unit
from ..motion.filters import interpolate_linear, smooth

SHORTEST_SWING_SECONDS = 0.1  # Less is a flicker of the contacts,
SHORTEST_SWING_LENGTH = 0.06  # and so is less than this, in leg lengths.
SHORTEST_STEP_SECONDS = 0.15  # Feet that swing closer together than this jump.
PASSING_PHASE = 0.85  # Where in the cycle the left foot passes the right.
END_PACES = (0.4, 0.6)  # Cycles a usual step: slowest and fastest beyond the first and last step.
PAUSE_STEPS = 2.2  # A gap of so many usual steps is a pause,
PAUSE_TRAVEL = 1.5  # unless the feet travel so many usual step lengths in it.
END_GAP_STEPS = 0.8  # Usual steps added to the gaps at the clip's ends.
STEPPING_FADE = (1.1, 0.3)  # Usual steps into a pause at which it stands, and still walks.
SHORTEST_STEP_LENGTH = 0.3  # Leg lengths, where there are only a few steps.
PHASE_SMOOTHING, ANKLE_SMOOTHING = 0.05, 0.02  # Seconds.
SWING_EASING = 0.25  # Share of a swing's length over which a foot comes free, and lands.


@dataclass(frozen=True, eq=False)
class Gait:
    phase: Array
    """(frames,): cycles gone. The left foot lands near whole ones, the right one between."""
    stepping: Array
    """(frames,): 1 while it walks, 0 while it stands."""
    period: float
    """The frames of a usual cycle."""


def swings_of(ankles: Array, planted: Array, fps: float, size: float) -> list[tuple[int, int]]:
    """(start, stop) of each time that one foot is in the air on its way."""
    return [
        (start, stop)
        for start, stop in runs(~planted)
        if start == 0
        or stop == len(planted)
        or (
            stop - start >= SHORTEST_SWING_SECONDS * fps
            and length(np.ptp(ankles[start - 1 : stop + 1], axis=0)) > SHORTEST_SWING_LENGTH * size
        )
    ]


def find_gait(
    ankles: Array, swings: list[list[tuple[int, int]]], fps: float, size: float
) -> Gait | None:
    """From (frames, 2, 3) ankles, or None if the feet do not step in turn.

    The cycle is anchored where a swinging foot passes the other, which unlike its landing is the
    same moment in a shuffle and in a march.
    """
    passes = sorted(
        (frame, foot)
        for foot in range(2)
        for start, stop in swings[foot]
        if (frame := _passing(ankles[:, foot, :2], ankles[:, 1 - foot, :2], start, stop)) >= 0
    )
    gaps = np.diff([-np.inf, *(frame for frame, _ in passes), np.inf])
    is_distinct = gaps > SHORTEST_STEP_SECONDS * fps
    frames, feet = np.reshape(passes, (-1, 2))[is_distinct[1:] & is_distinct[:-1]].T
    in_turn = feet[1:] != feet[:-1]
    if not in_turn.any():
        return None
    step = float(np.median(np.diff(frames)[in_turn]))
    keys = np.c_[frames, np.cumsum([PASSING_PHASE - feet[0] / 2, *np.where(in_turn, 0.5, 1.0)])]
    times = np.arange(len(ankles), dtype=float)
    # Before the first step and after the last, the cycle goes on at about the pace that it had.
    paces = np.clip(key_speeds(keys)[[0, -1]], *np.divide(END_PACES, step))
    phase = evaluate_warp(keys, times)
    early, late = np.minimum(times - frames[0], 0), np.maximum(times - frames[-1], 0)
    phase += paces[0] * early + paces[1] * late

    edges = np.r_[-np.inf, frames, np.inf]
    after = np.searchsorted(frames, times) + 1
    nearest = np.minimum(times - edges[after - 1], edges[after] - times)
    margin = END_GAP_STEPS * step
    pauses = np.diff(np.r_[-margin, frames, len(times) + margin]) > PAUSE_STEPS * step
    # A sprinter's contact can be too brief to find; that gap is no pause.
    midpoints = interpolate_linear(ankles.mean(axis=1), np.r_[0, frames, len(times) - 1])
    step_lengths = length(np.diff(midpoints, axis=0))
    pauses &= step_lengths < PAUSE_TRAVEL * np.median(step_lengths[1:-1])
    fading = smoothstep(nearest, *np.multiply(STEPPING_FADE, step))
    stepping = np.where(pauses[after - 1], fading, 1.0)
    if in_turn.sum() < 3 and np.median(step_lengths[1:-1]) < SHORTEST_STEP_LENGTH * size:
        return None  # Only a shift of the feet.
    return Gait(smooth(phase, PHASE_SMOOTHING * fps), stepping, 2 * step)


def _passing(foot: Array, other_foot: Array, start: int, stop: int) -> float:
    """The frame of a swing at which it passes the other foot, or else is half way; -1 if unseen."""
    direction = unit(foot[min(stop, len(foot) - 1)] - foot[max(start - 1, 0)])
    ahead = (foot - other_foot)[max(start - 1, 0) : stop + 1] @ direction
    if not ahead[0] < 0 < ahead[-1]:
        if start == 0 or stop == len(foot):
            return -1.0
        ahead = foot[start - 1 : stop + 1] @ direction
        ahead = ahead - (ahead[0] + ahead[-1]) / 2
    frames = max(start - 1, 0) + np.arange(len(ahead))
    return float(np.interp(0, np.maximum.accumulate(ahead), frames))


class Footsteps:
    """Turns a target for one foot into a change that stays the same while the foot is planted."""

    def __init__(self, ankles: Array, swings: list[tuple[int, int]], fps: float) -> None:
        count = len(ankles)
        self.planted = np.ones(count, bool)
        for start, stop in swings:
            self.planted[start:stop] = False
        self._stances = np.reshape(runs(self.planted), (-1, 2)).astype(int)
        last = max(len(self._stances) - 1, 0)
        self._before = np.clip(
            np.searchsorted(self._stances[:, 0], np.arange(count), "right") - 1, 0, last
        )
        self._after = np.minimum(
            np.searchsorted(self._stances[:, 1], np.arange(count), "right"), last
        )
        # A change comes in as the foot gets on its way, so it never drags a foot that is lifting.
        moves = length(np.diff(smooth(ankles, ANKLE_SMOOTHING * fps), axis=0))
        travelled = np.r_[0, np.cumsum(moves + 1e-9)]
        self._progress, self.free = np.zeros(count), np.zeros(count)
        for start, stop in swings:
            ends = travelled[[max(start - 1, 0), min(stop, count - 1)]]
            span = np.ptp(ends) + 1e-9
            if start == 0 or stop == count:  # Cut off by the clip's end.
                span = max(span, np.median([np.ptp(travelled[a:b]) for a, b in swings]))
            lifted = (travelled[start:stop] - ends[0]) / span
            landing = (ends[1] - travelled[start:stop]) / span
            self._progress[start:stop] = lifted
            self.free[start:stop] = smoothstep(lifted + (start == 0), 0, SWING_EASING)
            self.free[start:stop] *= smoothstep(landing + (stop == count), 0, SWING_EASING)

    def held(self, target: Array) -> Array:
        """`target` (frames, n) in the air, and its mean over each stance on the ground."""
        if not len(self._stances):
            return target
        sums = np.vstack([np.zeros(target.shape[1]), np.cumsum(target, axis=0)])
        means = (sums[self._stances[:, 1]] - sums[self._stances[:, 0]]) / np.diff(self._stances)
        carried = means[self._before]
        carried += self._progress[:, None] * (means[self._after] - carried)
        return carried + self.free[:, None] * (target - carried)
