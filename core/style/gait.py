"""The gait cycle of a clip, and the swings and stances of its feet."""

from dataclasses import dataclass

import numpy as np

from ..align.warp import key_speeds, through
from ..arrays import Array, length, runs, smoothstep, unit
from ..motion.filters import interpolate_linear, smooth

SHORTEST_SWING = (0.1, 0.06)  # Seconds and leg lengths; less is a flicker of the contacts.
SHORTEST_STEP = 0.15  # Seconds. Feet that swing closer together than this jump.
PASSING = 0.85  # The place in the cycle at which the left foot passes the right.
PAUSE = 2.2  # Usual steps without one.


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
            stop - start >= SHORTEST_SWING[0] * fps
            and length(np.ptp(ankles[start - 1 : stop + 1], axis=0)) > SHORTEST_SWING[1] * size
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
    apart = np.diff([-np.inf, *(frame for frame, _ in passes), np.inf]) > SHORTEST_STEP * fps
    frames, feet = np.reshape(passes, (-1, 2))[apart[1:] & apart[:-1]].T
    in_turn = feet[1:] != feet[:-1]
    if not in_turn.any():
        return None
    step = float(np.median(np.diff(frames)[in_turn]))
    keys = np.c_[frames, np.cumsum([PASSING - feet[0] / 2, *np.where(in_turn, 0.5, 1.0)])]
    times = np.arange(len(ankles), dtype=float)
    # Before the first step and after the last, the cycle goes on at about the pace that it had.
    paces = np.clip(key_speeds(keys)[[0, -1]], 0.4 / step, 0.6 / step)
    phase = through(keys, times)
    phase += paces[0] * np.minimum(times - frames[0], 0) + paces[1] * np.maximum(
        times - frames[-1], 0
    )

    edges = np.r_[-np.inf, frames, np.inf]
    after = np.searchsorted(frames, times) + 1
    nearest = np.minimum(times - edges[after - 1], edges[after] - times)
    pauses = np.diff(np.r_[-0.8 * step, frames, len(times) + 0.8 * step]) > PAUSE * step
    # A sprinter's contact can be too brief to find; that gap is no pause.
    between = interpolate_linear(ankles.mean(axis=1), np.r_[0, frames, len(times) - 1])
    ways = length(np.diff(between, axis=0))
    pauses &= ways < 1.5 * np.median(ways[1:-1])
    stepping = np.where(pauses[after - 1], smoothstep(nearest, 1.1 * step, 0.3 * step), 1.0)
    if in_turn.sum() < 3 and np.median(ways[1:-1]) < 0.3 * size:  # Only a shift of the feet.
        return None
    return Gait(smooth(phase, 0.05 * fps), stepping, 2 * step)


def _passing(foot: Array, other: Array, start: int, stop: int) -> float:
    """The frame of a swing at which it passes the other foot, or else is half way; -1 if unseen."""
    way = unit(foot[min(stop, len(foot) - 1)] - foot[max(start - 1, 0)])
    ahead = (foot - other)[max(start - 1, 0) : stop + 1] @ way
    if not ahead[0] < 0 < ahead[-1]:
        if start == 0 or stop == len(foot):
            return -1.0
        ahead = foot[start - 1 : stop + 1] @ way
        ahead = ahead - (ahead[0] + ahead[-1]) / 2
    frames = max(start - 1, 0) + np.arange(len(ahead))
    return float(np.interp(0, np.maximum.accumulate(ahead), frames))


class Footsteps:
    """Turns a wish for one foot into a change that stays the same while the foot is planted."""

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
        gone = np.r_[0, np.cumsum(length(np.diff(smooth(ankles, 0.02 * fps), axis=0)) + 1e-9)]
        self._progress, self.free = np.zeros(count), np.zeros(count)
        for start, stop in swings:
            ends = gone[[max(start - 1, 0), min(stop, count - 1)]]
            span = np.ptp(ends) + 1e-9
            if start == 0 or stop == count:  # Cut off by the clip's end.
                span = max(span, np.median([np.ptp(gone[a:b]) for a, b in swings]))
            lifted, landing = (
                (gone[start:stop] - ends[0]) / span,
                (ends[1] - gone[start:stop]) / span,
            )
            self._progress[start:stop] = lifted
            self.free[start:stop] = smoothstep(lifted + (start == 0), 0, 0.25) * smoothstep(
                landing + (stop == count), 0, 0.25
            )

    def held(self, wish: Array) -> Array:
        """`wish` (frames, n) in the air, and its mean over each stance on the ground."""
        if not len(self._stances):
            return wish
        sums = np.vstack([np.zeros(wish.shape[1]), np.cumsum(wish, axis=0)])
        means = (sums[self._stances[:, 1]] - sums[self._stances[:, 0]]) / np.diff(self._stances)
        carried = means[self._before]
        carried += self._progress[:, None] * (means[self._after] - carried)
        return carried + self.free[:, None] * (wish - carried)
