"""Running the dynamics (Taubert et al., 4.4), held to the data and for any length."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...errors import warn
from ...jobs import Job
from ...motion.filters import interpolate
from ...motion.root_motion import relative
from ...stats.medoids import distances
from .layers import histories
from .model import Duet
from .stage import GRIPS, PLACES, TEMPO

HOLD = 0.5  # The share of its distance from the takes' path that the state loses in a step.
SHORTEST_LOOP = 0.45  # Seconds.
LIKENESS = 0.13  # Leg lengths within which both actors must come back to a pose, to repeat.
MEMORY = 0.12  # Seconds: a difference in velocity counts as the gap it opens in this time.


class Run(NamedTuple):
    shared: Array
    """(steps, dimensions)"""
    weights: Array
    """(steps, groups)"""
    times: Array
    restarts: Array
    """The steps that repeat an earlier part. Each shares its time with the step before it."""


def running(model: Duet, weights: Array, seconds: float) -> Job[Run]:
    """`weights` has a row for each of the model's frames, the last holding."""
    paths, fps = np.array([group.path for group in model.groups]), model.coding.mean.fps
    count = paths.shape[1]
    loop = _loop(model, weights.mean(axis=0)) if seconds else None
    steps: list[tuple[Array, Array, float]] = []
    phase, time, restarts, now = 0.0, 0.0, [], np.zeros(len(paths))
    history = np.zeros((2, paths.shape[2]))
    while True:
        if (now != weights[frame := min(round(time * fps), len(weights) - 1)]).any():
            now = weights[frame]
            path, lasts = np.tensordot(now, paths, 1), np.exp(now @ model.tempos)
            slopes = np.gradient(path, axis=0)
        if phase < 2 or len(steps) in restarts:  # The dynamics need two states to start from.
            history = interpolate(path, np.array([phase - 1, phase]))
        steps.append((history[1], now, time))
        yield min(time / seconds, 1.0) if seconds else phase / count
        if phase >= count - 1 or (seconds and time >= seconds):
            break
        # Repeat while that brings the end nearer to the length that is wanted.
        if loop and loop[1] <= phase < loop[1] + 2 and len(steps) - 1 not in restarts:
            left = lasts[int(phase) + 1 :].sum()
            if seconds - time - left > lasts[slice(*loop)].sum() / 2:
                phase -= loop[1] - loop[0]
                restarts.append(len(steps))
                continue
        state, reached = _stepped(model, now, path, slopes, history, phase)
        time += (reached - phase) * _between(lasts, (phase + reached) / 2)
        phase, history = reached, np.array([history[1], state])
    if seconds and not loop and time < seconds / 1.25:
        warn(
            f"No part of this interaction can repeat, so it lasts {time:.1f} s. "
            "Train on takes that come back to a pose, or leave the length at 0."
        )
    if seconds and phase < count - 1 and not restarts and lasts[int(phase) :].sum() > 0.3:
        warn(
            f"The interaction is cut off after {seconds:g} s. Leave the length at 0 to see its end."
        )
    shared, used, times = map(np.array, zip(*steps, strict=True))
    return Run(shared, used, times, np.array(restarts, int))


def _between(values: Array, place: float) -> float:
    low = min(int(place), len(values) - 2)
    return float(values[low] + (place - low) * (values[low + 1] - values[low]))


def _stepped(
    model: Duet, weights: Array, path: Array, slopes: Array, history: Array, phase: float
) -> tuple[Array, float]:
    """The mean prediction, drawn back towards the path, and its place along that."""
    seen = histories(history)
    state = history[1] + sum(
        share * group.dynamics.predict(seen)[0]
        for group, share in zip(model.groups, weights, strict=True)
        if share
    )
    onward = min(phase + 1, len(path) - 1)
    slope = slopes[sample := round(onward)]
    off = state - path[sample] - (onward - sample) * slope
    along = min(max(float(off @ slope / (slope @ slope)), -0.3), 0.3)
    reached = onward if phase < 1 or onward + along > len(path) - 1.4 else onward + along
    return path[sample] + (reached - sample) * slope + (1 - HOLD) * (off - along * slope), reached


def _loop(model: Duet, weights: Array) -> tuple[int, int] | None:
    """The two samples that are most alike, if they are alike enough and far enough apart."""
    path = np.tensordot(weights, [group.path for group in model.groups], 1)
    codes, stage = model.observed(path, np.tile(weights, (len(path), 1)))
    places, lasts = stage[:, PLACES].reshape(-1, 2, 3), np.exp(stage[:, TEMPO])
    apart = relative(places[:, 1], places[:, 0])
    poses = np.c_[codes.reshape(len(path), -1) / np.sqrt(2), 0.3 * apart, 0.1 * stage[:, GRIPS]]
    states = np.c_[poses, MEMORY * np.gradient(poses, axis=0) / lasts[:, None]]
    spans = np.cumsum(lasts) - np.cumsum(lasts)[:, None]
    gaps = np.where(spans >= SHORTEST_LOOP, distances(states, states), np.inf)[2:-3, 2:-3]
    # A long, lively stretch may be joined less neatly; one in which both only stand is no use.
    moved = np.cumsum(length(np.gradient(poses, axis=0)))
    moved, spans = (moved - moved[:, None])[2:-3, 2:-3], spans[2:-3, 2:-3]
    lively = moved > 0.25 * spans * moved[0, -1] / spans[0, -1]
    scores = np.where(lively, gaps / (LIKENESS * (1 + np.log1p(spans.clip(0)) / 2)), np.inf)
    scores = np.where(scores < 1, scores - 0.3 * np.log1p(moved.clip(0)), np.inf)
    if not np.isfinite(scores).any():
        return None
    first, last = np.unravel_index(scores.argmin(), scores.shape)
    return int(first) + 2, int(last) + 2
