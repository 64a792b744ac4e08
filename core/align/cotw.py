"""Correlation Optimized Time Warping: the best boundaries for given segments (Etemad, 4.2).

The reference is cut into equal segments, and each gets a stretch of the clip whose length differs
by no more than the slack. Everything here is in samples of `standardised` channels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..jobs import Job
from ..motion.filters import interpolate_linear

MOST_STATES = 3_500_000  # Past this, boundaries stay in a corridor around their uniform places.
FLAT = 1e-6  # A stretch that varies less has no correlation, and scores 0 for it.


@dataclass(frozen=True, eq=False)
class Problem:
    reference: Array
    """(segments * segment + 1, channels)"""
    clip: Array
    """(samples, channels), at a rate at which the expected speed is one sample a sample."""
    segment: int
    slack: float
    free_start: bool = False
    free_end: bool = False
    stiffness: float = 0.0
    """The cost, for each sample, of the squared logarithm of the speed."""
    overlap: float = 0.0
    """Above 0, a free end may leave part of the reference out too; a kept sample earns this."""

    @property
    def segments(self) -> Array:
        """(segments, segment + 1, channels)"""
        windows = sliding_window_view(self.reference, self.segment + 1, axis=0)
        return windows[:: self.segment].swapaxes(1, 2)

    def speed_scores(self, lengths: Array) -> Array:
        bent = self.stiffness * self.segment * np.log(lengths / self.segment) ** 2
        return self.overlap * (self.segment + lengths) / 2 - bent


def segment_scores(problem: Problem, numbers: Array, starts: Array, ends: Array) -> Array:
    """How well the clip from `starts` to `ends` fits the segments of these `numbers`.

    The first term is the thesis's correlation, weighted by how much the segment moves. It is blind
    to a stretch that has the right shape at the wrong place, so the second takes off what the
    stretch costs the correlation of the whole take.
    """
    steps = np.linspace(0, 1, problem.segment + 1)
    ours = interpolate_linear(problem.clip, starts[..., None] + (ends - starts)[..., None] * steps)
    theirs = problem.segments[numbers]
    a, b = (values - values.mean(axis=-2, keepdims=True) for values in (ours, theirs))
    spread = _product(b, b)
    shape = _product(a, b) * np.sqrt(spread / (_product(a, a) + FLAT)) - spread
    return shape - _product(ours - theirs, ours - theirs) / 2 + problem.speed_scores(ends - starts)


def _product(a: Array, b: Array) -> Array:
    return np.einsum("...tc,...tc->...", a, b)


class _ScoreTable:
    """`segment_scores` of one segment for all whole starts and lengths, as matrix products."""

    def __init__(self, problem: Problem, lengths: Array) -> None:
        clip, count = problem.clip, problem.segment + 1
        places = lengths[:, None] * np.linspace(0, 1, count)
        span = np.arange(lengths[-1] + 1)
        # (lengths, samples, span): the thesis's warping matrices.
        self.warps = np.maximum(1 - np.abs(places[..., None] - span), 0).astype(clip.dtype)
        padded = np.pad(clip, [(0, len(span) - 1), (0, 0)]).T
        windows = np.ascontiguousarray(sliding_window_view(padded, len(clip), 1).swapaxes(0, 1))
        self.windows, flat = windows.reshape(-1, len(clip)), windows.reshape(len(span), -1)
        self.means = (self.warps.mean(axis=1) @ flat).reshape(len(lengths), -1, len(clip))
        # A sample lies between two frames, so its square needs only those of neighbours.
        squares, pairs = (padded**2).sum(axis=0), (padded[:, 1:] * padded[:, :-1]).sum(axis=0)
        energy = (self.warps**2).sum(axis=1) @ sliding_window_view(squares, len(clip))
        mixed = (self.warps[..., 1:] * self.warps[..., :-1]).sum(axis=1)
        energy += 2 * mixed @ sliding_window_view(pairs, len(clip))
        spread = np.maximum(energy - count * (self.means**2).sum(axis=1), 0)
        self.scale = 1 / np.sqrt(spread + FLAT)
        self.constant = problem.speed_scores(lengths)[:, None].astype(clip.dtype) - energy / 2

    def scores(self, segment: Array, starts: slice) -> Array:
        """(lengths, starts)"""
        mean = segment.mean(axis=0)
        centred = segment - mean
        spread = np.vdot(centred, centred)
        kernels = (self.warps.swapaxes(1, 2) @ centred).reshape(len(self.warps), -1)
        scores = kernels @ self.windows[:, starts]
        scores *= 1 + np.sqrt(spread) * self.scale[:, starts]
        scores += (len(segment) * mean) @ self.means[..., starts]
        scores += self.constant[:, starts]
        return scores - (spread + np.vdot(segment, segment) / 2)


def best_boundaries(problem: Problem) -> Job[tuple[int, Array, float]]:
    """The first segment used, the whole boundaries in the clip from there on, and their score.

    The dynamic programme of Table 4.1. The score is minus infinity if nothing fits.
    """
    size, last, segments = problem.segment, len(problem.clip) - 1, problem.segments
    lengths = size + np.arange(-int(problem.slack), int(problem.slack) + 1)
    lows, highs = _bounds(problem, lengths)
    if (lows > highs).any():
        return 0, np.zeros(0), -np.inf
    table = _ScoreTable(problem, lengths)
    best, choices, ending = np.zeros(highs[0] + 1 - lows[0]), [], (-np.inf, 0, 0)
    for number, segment in enumerate(segments):
        low, high, count = lows[number + 1], highs[number + 1], number + 1
        # Each row is shifted by its length, so that a column holds all ways to one boundary.
        ways = np.full((len(lengths), len(best) + len(lengths)), -np.inf)
        ways[:, : len(best)] = best + table.scores(segment, slice(lows[number], highs[number] + 1))
        ways = ways.ravel()[: -len(lengths)].reshape(len(lengths), -1)
        first = lows[number] + lengths[0]
        begin = max(low, first)
        ways = ways[:, begin - first : max(high + 1 - first, 0)]
        reached = slice(begin - low, begin - low + ways.shape[1])
        best, choice = np.full(high + 1 - low, -np.inf), np.zeros(high + 1 - low, np.int16)
        best[reached], choice[reached] = ways.max(axis=0), lengths[ways.argmax(axis=0)]
        choices.append(choice)

        is_last = count == len(segments)
        if is_last or (problem.overlap and problem.free_end and high > last - size):
            skipped = 0 if is_last else max(last - size + 1 - low, 0)
            end = skipped + int(best[skipped:].argmax())
            ending = max(ending, (float(best[end]), count, low + end))
        if problem.overlap and problem.free_start:
            fresh = np.flatnonzero(best[: max(size - low, 0)] < 0)
            best[fresh], choice[fresh] = 0, 0
        yield count / len(segments)

    score, number, place = ending
    places = [place]
    while number and (step := choices[number - 1][places[-1] - lows[number]]):
        places.append(places[-1] - int(step))
        number -= 1
    return number, np.array(places[::-1], float), score if len(places) > 1 else -np.inf


def _bounds(problem: Problem, lengths: Array) -> tuple[Array, Array]:
    """The earliest and the latest place of each boundary."""
    last, count = len(problem.clip) - 1, len(problem.segments)
    before = np.arange(count + 1)
    lows, highs = np.zeros(count + 1, int), np.full(count + 1, last)
    if not (problem.overlap and problem.free_start):
        lows = before * lengths[0]
    if not (problem.overlap and problem.free_end):
        highs = last - (count - before) * lengths[0]
    if not problem.free_start:
        highs = np.minimum(highs, before * lengths[-1])
    if not problem.free_end:
        lows = np.maximum(lows, last - (count - before) * lengths[-1])
    uniform, reach = before * last // count, MOST_STATES // (2 * count)
    reach += max(last - count * problem.segment, 0) // 2
    if problem.overlap:
        lows = np.minimum(lows, highs)
    return np.maximum(lows, uniform - reach), np.minimum(highs, uniform + reach)


def refined(problem: Problem, first: int, places: Array, steps: Sequence[float]) -> Array:
    """The boundaries moved by each of `steps` in turn, within the same slack, to score higher."""
    places, count = places.copy(), len(places) - 1
    shortest, longest = problem.segment - problem.slack, problem.segment + problem.slack
    movable = np.arange(not problem.free_start, count + problem.free_end)
    for step in steps:
        for moved in (movable[::2], movable[1::2]):  # No two of them share a segment.
            tried = places[moved, None] + [0, -step, step]
            scores = np.where((tried >= 0) & (tried <= len(problem.clip) - 1), 0, -np.inf)
            for side, has in ((-1, moved > 0), (1, moved < count)):
                near, far = np.broadcast_arrays(tried[has], places[moved[has] + side, None])
                starts, ends = (far, near) if side < 0 else (near, far)
                fits = (ends - starts >= shortest) & (ends - starts <= longest)
                numbers = first + moved[has, None] + min(side, 0)
                found = segment_scores(problem, numbers, starts, np.maximum(ends, starts + 1e-3))
                scores[has] += np.where(fits, found, -np.inf)
            places[moved] = tried[np.arange(len(moved)), scores.argmax(axis=1)]
    return places
