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

MAX_STATES = 3_500_000  # Past this, boundaries stay in a corridor around the uniform warp.
FLAT_VARIATION = 1e-6  # A stretch that varies less has no correlation, and scores 0 for it.
SHORTEST_STRETCH = 1e-3  # Samples. Keeps the logarithm of a speed finite.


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
        speed_cost = self.stiffness * self.segment * np.log(lengths / self.segment) ** 2
        return self.overlap * (self.segment + lengths) / 2 - speed_cost


def segment_scores(problem: Problem, indices: Array, starts: Array, ends: Array) -> Array:
    """How well the clip from `starts` to `ends` fits the segments at these `indices`.

    The first term is the thesis's correlation, weighted by how much the segment moves. It is blind
    to a stretch that has the right shape at the wrong place, so the second takes off what the
    stretch costs the correlation of the whole take.
    """
    steps = np.linspace(0, 1, problem.segment + 1)
    positions = starts[..., None] + (ends - starts)[..., None] * steps
    warped = interpolate_linear(problem.clip, positions)
    targets = problem.segments[indices]
    a, b = (values - values.mean(axis=-2, keepdims=True) for values in (warped, targets))
    spread = _product(b, b)
    shape = _product(a, b) * np.sqrt(spread / (_product(a, a) + FLAT_VARIATION)) - spread
    errors = warped - targets
    return shape - _product(errors, errors) / 2 + problem.speed_scores(ends - starts)


def _product(a: Array, b: Array) -> Array:
    return np.einsum("...tc,...tc->...", a, b)


class _ScoreTable:
    """`segment_scores` of one segment for all whole starts and lengths, as matrix products."""

    def __init__(self, problem: Problem, lengths: Array) -> None:
        clip, count = problem.clip, problem.segment + 1
        positions = lengths[:, None] * np.linspace(0, 1, count)
        span = np.arange(lengths[-1] + 1)
        # (lengths, samples, span): the thesis's warping matrices.
        self.warps = np.maximum(1 - np.abs(positions[..., None] - span), 0).astype(clip.dtype)
        padded = np.pad(clip, [(0, len(span) - 1), (0, 0)]).T
        windows = np.ascontiguousarray(sliding_window_view(padded, len(clip), 1).swapaxes(0, 1))
        self.windows, flat = windows.reshape(-1, len(clip)), windows.reshape(len(span), -1)
        self.means = (self.warps.mean(axis=1) @ flat).reshape(len(lengths), -1, len(clip))
        # A sample lies between two frames, so its square needs only those of neighbours.
        squares, pairs = (padded**2).sum(axis=0), (padded[:, 1:] * padded[:, :-1]).sum(axis=0)
        energy = (self.warps**2).sum(axis=1) @ sliding_window_view(squares, len(clip))
        cross_weights = (self.warps[..., 1:] * self.warps[..., :-1]).sum(axis=1)
        energy += 2 * cross_weights @ sliding_window_view(pairs, len(clip))
        spread = np.maximum(energy - count * (self.means**2).sum(axis=1), 0)
        self.scale = 1 / np.sqrt(spread + FLAT_VARIATION)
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
    best, choices, best_end = np.zeros(highs[0] + 1 - lows[0]), [], (-np.inf, 0, 0)
    for index, segment in enumerate(segments):
        low, high, count = lows[index + 1], highs[index + 1], index + 1
        # Each row is shifted by its length, so that a column holds all paths to one boundary.
        totals = np.full((len(lengths), len(best) + len(lengths)), -np.inf)
        totals[:, : len(best)] = best + table.scores(segment, slice(lows[index], highs[index] + 1))
        totals = totals.ravel()[: -len(lengths)].reshape(len(lengths), -1)
        first = lows[index] + lengths[0]
        begin = max(low, first)
        totals = totals[:, begin - first : max(high + 1 - first, 0)]
        reached = slice(begin - low, begin - low + totals.shape[1])
        best, choice = np.full(high + 1 - low, -np.inf), np.zeros(high + 1 - low, np.int16)
        best[reached], choice[reached] = totals.max(axis=0), lengths[totals.argmax(axis=0)]
        choices.append(choice)

        is_last = count == len(segments)
        if is_last or (problem.overlap and problem.free_end and high > last - size):
            skipped = 0 if is_last else max(last - size + 1 - low, 0)
            end = skipped + int(best[skipped:].argmax())
            best_end = max(best_end, (float(best[end]), count, low + end))
        if problem.overlap and problem.free_start:
            restarts = np.flatnonzero(best[: max(size - low, 0)] < 0)
            best[restarts], choice[restarts] = 0, 0
        yield count / len(segments)

    score, index, boundary = best_end
    boundaries = [boundary]
    while index and (step := choices[index - 1][boundaries[-1] - lows[index]]):
        boundaries.append(boundaries[-1] - int(step))
        index -= 1
    return index, np.array(boundaries[::-1], float), score if len(boundaries) > 1 else -np.inf


def _bounds(problem: Problem, lengths: Array) -> tuple[Array, Array]:
    """The earliest and the latest sample of each boundary."""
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
    uniform, corridor = before * last // count, MAX_STATES // (2 * count)
    corridor += max(last - count * problem.segment, 0) // 2
    if problem.overlap:
        lows = np.minimum(lows, highs)
    return np.maximum(lows, uniform - corridor), np.minimum(highs, uniform + corridor)


def refined(problem: Problem, first: int, boundaries: Array, steps: Sequence[float]) -> Array:
    """The boundaries moved by each of `steps` in turn, within the same slack, to score higher."""
    boundaries, count = boundaries.copy(), len(boundaries) - 1
    shortest, longest = problem.segment - problem.slack, problem.segment + problem.slack
    movable = np.arange(not problem.free_start, count + problem.free_end)
    for step in steps:
        for moved in (movable[::2], movable[1::2]):  # No two of them share a segment.
            candidates = boundaries[moved, None] + [0, -step, step]
            scores = np.where((candidates >= 0) & (candidates <= len(problem.clip) - 1), 0, -np.inf)
            for side, has_neighbour in ((-1, moved > 0), (1, moved < count)):
                neighbours = boundaries[moved[has_neighbour] + side, None]
                near, far = np.broadcast_arrays(candidates[has_neighbour], neighbours)
                starts, ends = (far, near) if side < 0 else (near, far)
                fits = (ends - starts >= shortest) & (ends - starts <= longest)
                indices = first + moved[has_neighbour, None] + min(side, 0)
                ends = np.maximum(ends, starts + SHORTEST_STRETCH)
                side_scores = segment_scores(problem, indices, starts, ends)
                scores[has_neighbour] += np.where(fits, side_scores, -np.inf)
            boundaries[moved] = candidates[np.arange(len(moved)), scores.argmax(axis=1)]
    return boundaries
