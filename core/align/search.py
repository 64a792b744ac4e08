"""The choice of segment and slack, by correlation less distortion (Etemad, 4.3)."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, length
from ..errors import MotionLoomError
from ..jobs import Job, part
from ..motion.filters import interpolate_linear
from .channels import correlation
from .piecewise import Pair, cotw_warp
from .settings import AlignSettings
from .warp import evaluate_warp

SEGMENT_SECONDS = (0.2, 0.27, 0.4, 0.6, 1.0)
SLACK_SHARES = (0.25, 0.5, 0.75, 0.875)  # Of a segment.
SHORTEST_STRETCH_SECONDS = 1 / 30  # What slack must leave of a segment: the thesis's four frames.
SIMPLICITY_MARGIN = 0.002  # Correlation that a longer segment or less slack may lose and still win.
USUAL_MISFIT = 0.02  # Two takes of one action fall short of a correlation of 1 by this or more.
EXACT_MISFIT = 0.1  # In usual misfits, squared. Below it, a warp matches all but exactly.
FROZEN_SHARE = 0.04  # Of the usual change from frame to frame.
EXCERPT_SECONDS = 15.0  # Of a long pair, on which the choice is made.
ROUGH_SEGMENT_SECONDS, ROUGH_SLACK_SHARE = 0.5, 0.75  # Of the warp that finds the excerpt.
ROUGH_COMPONENTS = 6


def candidates(
    settings: AlignSettings, frames: int, fps: float, name: str
) -> list[tuple[int, int]]:
    """The segments and slacks to try on a reference; none if it is too short for any."""
    spare, longest = max(1, round(SHORTEST_STRETCH_SECONDS * fps)), frames // 2
    segment, slack = settings.segment, settings.slack
    if longest <= spare and (segment or slack):
        raise MotionLoomError(
            f"{name}: no segment fits its {frames} frames. Use a reference of "
            f"{2 * spare + 2} frames or more, or the uniform method."
        )
    if segment and not spare < segment <= longest:
        raise MotionLoomError(
            f"{name}: a segment of {segment} frames does not fit its {frames}. "
            f"Give a segment from {spare + 1} to {longest}."
        )
    if slack > (segment or longest) - spare:
        raise MotionLoomError(
            f"{name}: a slack of {slack} frames does not fit a segment of {segment or longest}. "
            f"Give a slack from 1 to {(segment or longest) - spare}."
        )
    if longest <= spare:
        return []
    sizes = np.clip(np.round(np.multiply(SEGMENT_SECONDS, fps)), spare + max(slack, 1), longest)
    choices = {
        (size, slack or min(max(1, round(share * size)), size - spare))
        for size in ([segment] if segment else sizes.astype(int).tolist())
        for share in SLACK_SHARES
    }
    return sorted(choices, key=lambda choice: (choice[1] / choice[0], -choice[0]))


def searching(
    pair: Pair, choices: list[tuple[int, int]], evenness: float
) -> Job[tuple[Array, tuple[int, int]]]:
    """The keys of the warp with the best of the `choices` by Equation 4.8, and that choice."""
    if len(choices) == 1:
        return (yield from cotw_warp(pair, *choices[0])), choices[0]
    trial, done = pair, (0.0, 0.5, 0.9)
    if len(pair.reference) > 2 * max(EXCERPT_SECONDS * pair.fps, 4 * max(choices)[0]):
        done = (0.25, 0.35, 0.45)
        trial = yield from part(_excerpt(pair, choices), 0, done[0])
    correlations, distortions, frozen = yield from part(_trials(trial, choices, False), *done[:2])
    # A warp that matches all but exactly has found the true timing, however uneven that is,
    # and the choices then differ only in their finest detail.
    misfit = min(1.0, ((1 - correlations.max()) / USUAL_MISFIT) ** 2)
    if misfit < EXACT_MISFIT:
        trial = replace(trial, stiffness=misfit * trial.stiffness)
        correlations, distortions, frozen = yield from part(
            _trials(trial, choices, True), *done[1:]
        )
        misfit = ((1 - correlations.max()) / USUAL_MISFIT) ** 2
    scores = correlations - misfit * (evenness * np.abs(distortions) + frozen)
    choice = choices[int(np.argmax(scores >= scores.max() - misfit * SIMPLICITY_MARGIN))]
    job = cotw_warp(replace(pair, stiffness=max(misfit, 1e-6) * pair.stiffness), *choice)
    return (yield from part(job, done[2], 1)), choice


def _trials(pair: Pair, choices: list[tuple[int, int]], refine: bool) -> Job[Array]:
    """(3, choices): correlation, distortion and the share of frozen frames."""
    figures = []
    for index, choice in enumerate(choices):
        job = cotw_warp(pair, *choice, refine)
        keys = yield from part(job, index / len(choices), (index + 1) / len(choices))
        figures.append(
            (*score_warp(pair.clip, pair.reference, keys), _frozen_share(pair.clip, keys))
        )
    return np.transpose(figures)


def _frozen_share(clip: Array, keys: Array) -> float:
    """Distortion misses a slow moment that is slowed until it seems to stop."""
    frames = evaluate_warp(keys, np.arange(keys[0, 0], keys[-1, 0] + 1e-6))
    steps = length(np.diff(interpolate_linear(clip, frames), axis=0))
    return float((steps < FROZEN_SHARE * np.median(steps)).mean())


def _excerpt(pair: Pair, choices: list[tuple[int, int]]) -> Job[Pair]:
    """Of a long pair, the stretch that is hardest to put in step, found by a first rough warp."""
    segment = ROUGH_SEGMENT_SECONDS * pair.fps
    rough = replace(
        pair, clip=pair.clip[:, :ROUGH_COMPONENTS], reference=pair.reference[:, :ROUGH_COMPONENTS]
    )
    keys = yield from cotw_warp(rough, segment, ROUGH_SLACK_SHARE * segment, refine=False)
    span = int(max(EXCERPT_SECONDS * pair.fps, 4 * max(choices)[0]))
    starts = np.arange(0, len(pair.reference) - span, span // 2)
    log_speeds = np.log(np.divide(*np.diff(keys, axis=0).T))
    speed_changes = np.r_[0, np.cumsum(np.abs(np.diff(log_speeds)))]
    totals = np.diff(np.interp([starts, starts + span], keys[:-1, 0], speed_changes), axis=0)[0]
    start = int(starts[totals.argmax()])
    ends = evaluate_warp(keys, np.array([start, start + span]))
    reference = pair.reference[start : start + span + 1]
    return replace(pair, reference=reference, pins=np.c_[[0, span], ends], free=(True, True))


def score_warp(clip: Array, reference: Array, keys: Array) -> tuple[float, float]:
    """The correlation that a warp reaches, and its distortion (Equation 4.7)."""
    frames = np.arange(np.ceil(keys[0, 0]), keys[-1, 0] + 1e-6)
    warped = interpolate_linear(clip, evaluate_warp(keys, frames))
    uniform = interpolate_linear(clip, evaluate_warp(keys[[0, -1]], frames))
    slope, uniform_slope = (
        float(np.linalg.norm(np.diff(values, axis=0))) for values in (warped, uniform)
    )
    distortion = slope / uniform_slope - 1 if uniform_slope else 0.0
    return correlation(warped, reference[frames.astype(int)]), distortion
