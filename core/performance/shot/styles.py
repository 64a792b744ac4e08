"""The performance's styles over time: what they do to stride and tempo, and putting them on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, runs
from ...body.finish.kept_frames import with_kept_frames
from ...body.finish.self_check import delivering_only
from ...body.supports import glance
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip
from ...playback.inbetween.carriers import flattened
from ...playback.inbetween.own_steps import lowest_heights
from ...style.apply import styling
from ...style.features import MEASURES, Preset
from ...style.posing import LEAST_STRIDE_GAIN
from ...style.stack import Style
from ..memory import fingerprint
from .stage import Stage

STEADY_SECONDS = 1.0
DEEPEST_SINKING = 0.06  # Leg lengths below the takes themselves.


class Gait(NamedTuple):
    """For each frame, as times the takes' own."""

    stride: Array
    tempo: Array


def weights_from(stage: Stage, frame: int, count: int) -> Array:
    """(styles, count)"""
    frames, rows = np.arange(count) + frame - stage.performance.first_frame, []
    for style in stage.performance.styles:
        weights = style.weights(_keyed_frames(style))
        rows.append(weights[frames.clip(0, len(weights) - 1)])
    return np.reshape(rows, (-1, count))


def _keyed_frames(style: Style) -> int:
    return 1 if style.weight is None else int(np.size(style.weight))


def next_change(stage: Stage, frame: int) -> int | None:
    """The first frame after `frame` on which a weight leaves a value that it has held."""
    count = max(map(_keyed_frames, stage.performance.styles), default=0)
    if (count := count + stage.performance.first_frame - frame) < 2:
        return None
    is_steady = ~np.diff(weights_from(stage, frame, count)).any(axis=0)
    held = [stop for start, stop in runs(is_steady) if stop - start >= STEADY_SECONDS * stage.fps]
    return frame + held[0] + 1 if held and held[0] < len(is_steady) else None


def steady_from(stage: Stage, frame: int) -> Stage:
    """As if no weight changed from `frame` on."""
    first, styles = stage.performance.first_frame, stage.performance.styles
    rows = weights_from(stage, first, frame - first)
    styles = [replace(style, weight=row) for style, row in zip(styles, rows, strict=True)]
    return replace(stage, performance=replace(stage.performance, styles=styles))


def gait_from(stage: Stage, frame: int, count: int, share: float = 1.0) -> Gait:
    """Only this `share` of the styles' stride and tempo counts."""
    gains, logs = np.zeros((2, count))
    for style, weights in zip(
        stage.performance.styles, weights_from(stage, frame, count), strict=True
    ):
        preset = style.limited()
        gains += share * weights * _steady(preset, "stride")
        logs += share * weights * (np.log(preset.tempo) + _steady(preset, "rhythm"))
    return Gait(1 + np.maximum(gains, LEAST_STRIDE_GAIN), np.exp(logs))


def _steady(preset: Preset, measure: str) -> float:
    """What comes and goes within a step is left to the bending onto the path."""
    return sum(f.amount for f in preset.features if f.part == measure and f.shape == "posture")


def in_style(stage: Stage, clip: Clip, frame: int, share: float = 1.0) -> Job[Clip]:
    """`clip` as it plays from `frame` on. With a `share` of 0 it keeps its way and its length."""
    if not stage.performance.styles:
        return clip
    count = len(clip)
    while (played := np.cumsum(gait_from(stage, frame, count, share).tempo))[-1] < len(clip):
        count *= 2
    frames = np.searchsorted(played, np.arange(len(clip)), "right")
    weighted = []
    for style, weights in zip(
        stage.performance.styles, weights_from(stage, frame, count), strict=True
    ):
        if (weights := weights[frames]).any():
            weighted.append((_with_timing(style.limited(), share), weights))
    if not weighted:
        return clip
    raw = stage.performance.raw

    def making() -> Job[Clip]:
        job = styling(replace(clip, name=Clip.name), weighted, raw, None)
        # Its own check would blame the style for a take's toes that dip into the floor.
        styled = flattened((yield from delivering_only(job, 0, 0)))
        sunk = (
            lowest_heights(glance(clip)).min() - (heights := lowest_heights(glance(styled))).min()
        )
        if sunk > DEEPEST_SINKING * stage.size:
            at = frame + round(int(heights.argmin()) * len(styled) / len(heights))
            warn(
                f"its styles push it {100 * sunk:.0f} cm into the floor near frame {at}. "
                "Lower their weights."
            )
        # What comes before any style is not even finished again.
        plain = min(int(np.argmax(weights != 0)) for _, weights in weighted)
        source = clip[np.minimum(np.arange(len(styled)), len(clip) - 1)]
        return with_kept_frames(styled, source, np.arange(len(styled)) < plain)

    key = fingerprint(clip, raw, *(value for pair in weighted for value in pair))
    return (yield from stage.repertoire.memory.recalling(key, making, frame))


def _with_timing(preset: Preset, share: float) -> Preset:
    features = [
        replace(feature, amount=share * feature.amount) if feature.part in MEASURES else feature
        for feature in preset.features
    ]
    return replace(preset, features=tuple(features), tempo=preset.tempo**share)


def held(stage: Stage, pose: Clip, frame: int, count: int) -> Job[Clip]:
    """`pose` for `count` frames from `frame` on, in the styles of each."""
    clip = pose[np.zeros(max(count, stage.frames(0.5)), int)]
    return (yield from in_style(stage, clip, frame, 0.0))[:count]
