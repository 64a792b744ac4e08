"""Playing the takes' path at the tempo of a mix, and for any length."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...errors import warn
from ...jobs import Job
from ...motion.root_motion import relative
from ...stats.medoids import distances
from .footwork import mix_styles
from .model import Duet
from .stage_columns import PLACES, TEMPO, TOUCHES

MAX_TIME_STRETCH = 1.25  # How far the tempo gives way to a length that is asked for.
UNNOTICED_CUT_SECONDS = 0.3
MIN_LOOP_SECONDS = 0.45
LOOP_DISTANCE = 0.13  # Leg lengths within which both actors must come back to a pose, to repeat.
SPACING_WEIGHT, TOUCH_WEIGHT = 0.3, 0.1  # In that distance, beside the poses.
VELOCITY_SECONDS = 0.12  # A difference in velocity counts as the gap it opens in this time.
MIN_LIVELINESS = 0.25  # A loop's rate of movement, over that of the whole interaction.
MOVEMENT_REWARD = 0.3  # For the logarithm of the movement in a loop.


class Rollout(NamedTuple):
    codes: Array
    """(steps, 2, width)"""
    stage: Array
    weights: Array
    """(steps, groups)"""
    times: Array
    restarts: Array
    """The steps that repeat an earlier part. Each shares its time with the step before it."""


def rolling_out(model: Duet, weights: Array, seconds: float) -> Job[Rollout]:
    """`weights` has a row for each of the model's frames, the last holding."""
    count, fps = model.samples, model.coding.mean.fps
    loop = _find_loop(model, weights.mean(axis=0)) if seconds else None
    steps: list[tuple[int, Array, float]] = []
    phase, time, restarts, mix = 0, 0.0, [], np.zeros(len(model.groups))
    while True:
        if (mix != weights[frame := min(round(time * fps), len(weights) - 1)]).any():
            mix = weights[frame]
            durations = np.exp(mix @ model.tempos)
        steps.append((phase, mix, time))
        yield min(time / seconds, 1.0) if seconds else phase / count
        if phase >= count - 1 or (seconds and time >= seconds):
            break
        # Repeat while that brings the end nearer to the length that is wanted.
        if loop and phase == loop[1]:
            remaining = durations[phase + 1 :].sum()
            if seconds - time - remaining > durations[slice(*loop)].sum() / 2:
                phase = loop[0]
                restarts.append(len(steps))
                continue
        time += durations[phase : phase + 2].mean()
        phase += 1
    if seconds and not loop and time < seconds / MAX_TIME_STRETCH:
        warn(
            f"No part of this interaction can repeat, so it lasts {time:.1f} s. "
            "Train on takes that come back to a pose, or leave the length at 0."
        )
    remaining = durations[phase:].sum()
    if seconds and phase < count - 1 and not restarts and remaining > UNNOTICED_CUT_SECONDS:
        warn(
            f"The interaction is cut off after {seconds:g} s. Leave the length at 0 to see its end."
        )
    phases, used, times = map(np.array, zip(*steps, strict=True))
    return Rollout(*mix_styles(model, phases, used), used, times, np.array(restarts, int))


def _find_loop(model: Duet, weights: Array) -> tuple[int, int] | None:
    """The two samples that are most alike, if they are alike enough and far enough apart."""
    phases = np.arange(model.samples)
    codes, stage = mix_styles(model, phases, np.tile(weights, (len(phases), 1)))
    places, durations = stage[:, PLACES].reshape(-1, 2, 3), np.exp(stage[:, TEMPO])
    spacing = relative(places[:, 1], places[:, 0])
    poses = codes.reshape(len(codes), -1) / np.sqrt(2)
    poses = np.c_[poses, SPACING_WEIGHT * spacing, TOUCH_WEIGHT * stage[:, TOUCHES]]
    states = np.c_[poses, VELOCITY_SECONDS * np.gradient(poses, axis=0) / durations[:, None]]
    spans = np.cumsum(durations) - np.cumsum(durations)[:, None]
    gaps = np.where(spans >= MIN_LOOP_SECONDS, distances(states, states), np.inf)[2:-3, 2:-3]
    # A long, lively stretch may be joined less neatly; one in which both only stand is no use.
    moved = np.cumsum(length(np.gradient(poses, axis=0)))
    moved, spans = (moved - moved[:, None])[2:-3, 2:-3], spans[2:-3, 2:-3]
    lively = moved > MIN_LIVELINESS * spans * moved[0, -1] / spans[0, -1]
    scores = np.where(lively, gaps / (LOOP_DISTANCE * (1 + np.log1p(spans.clip(0)) / 2)), np.inf)
    scores = np.where(scores < 1, scores - MOVEMENT_REWARD * np.log1p(moved.clip(0)), np.inf)
    if not np.isfinite(scores).any():
        return None
    first, last = np.unravel_index(scores.argmin(), scores.shape)
    return int(first) + 2, int(last) + 2
