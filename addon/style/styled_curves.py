"""The F-curves that a stack of styles gives."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jobs import Job
from ...core.style import Feature, Preset
from ...core.style.apply import moves_parts
from ...core.style.stack import WeightedPresets
from ...core.style.styler import Styler
from ...core.style.validity import warn_of_contradictions
from ..bridge import rigify
from ..bridge.actions import curves_of
from ..bridge.bake import channel_values
from ..bridge.fcurves import Channel, by_channel, channel_of, non_pose_curves, split_path, values_at
from ..bridge.keyed_weights import weight_curve, weights_at
from ..bridge.posing.carrying import against_carriers
from ..bridge.posing.controls import with_controls_moved
from ..bridge.rig import Rig
from .bone_features import feature_channels
from .source_action import Source, object_curves
from .stacks import style_of

_TIMING_ITERATIONS = 4


class FeatureCurve(NamedTuple):
    """One feature as it shows on one F-curve."""

    style: int
    row: int
    feature: Feature
    later: bool
    """Whether it is the mirror image, half a cycle on."""
    gain: Array
    """(frames,): what its amount is multiplied by."""
    values: Array


class StyledCurves(NamedTuple):
    frames: Array
    """Where each frame of the source plays."""
    curves: dict[Channel, Array]
    """Only those that differ from the source's."""
    feature_curves: dict[Channel, list[FeatureCurve]]
    source: Source


def styled_curves(stack: Any, rig: Rig, source: Source, finish: bool = False) -> Job[StyledCurves]:
    styler = source.styler
    rows = [(number, row) for number, row in enumerate(stack.styles) if not row.mute]
    styles = [style_of(row) for _, row in rows]
    presets = [style.limited(stack.keep_timing) for style in styles]
    # Keyed weights go by the frames at which poses play, and those depend on the weights.
    frames = source.frames
    for _ in range(_TIMING_ITERATIONS if any(weight_curve(row) for _, row in rows) else 1):
        weights = [weights_at(row, frames) for _, row in rows]
        speeds = styler.log_speeds(list(zip(presets, weights, strict=True)))
        frames = source.frames[0] + source.step * styler.times(speeds)

    feature_curves: dict[Channel, list[FeatureCurve]] = {}
    on_clip: list[tuple[Preset, Array]] = []
    for (number, _), style, preset, weight in zip(rows, styles, presets, weights, strict=True):
        if not weight.any():
            continue
        on_body = []
        row_of = {id(feature): row for row, feature in enumerate(style.preset.features)}
        for feature in preset.features:
            channels = feature_channels(rig, styler.analysis, feature) if feature.bone else []
            on_body += [] if channels else [feature]
            for later, (channel, sign) in enumerate(channels):
                gain = sign * weight
                values = gain * styler.curve(feature, bool(later))
                feature_curves.setdefault(channel, []).append(
                    FeatureCurve(number, row_of[id(feature)], feature, bool(later), gain, values)
                )
        on_clip.append((replace(preset, features=tuple(on_body)), weight))

    curves = yield from _body_curves(stack, rig, source, on_clip, frames, finish)
    source_curves = by_channel(curves_of(stack.source, stack.rig))
    if not np.allclose(frames, source.frames, rtol=0, atol=1e-6):
        others = non_pose_curves(list(source_curves.values())) if curves else source_curves.values()
        for curve in others:
            curves.setdefault(channel_of(curve), values_at(curve, source.frames))
    for channel, added in feature_curves.items():
        if channel not in curves:
            curves[channel] = _unstyled(stack, source_curves.get(channel), channel, source.frames)
        curves[channel] = curves[channel] + sum(feature_curve.values for feature_curve in added)
    return StyledCurves(frames, curves, feature_curves, source)


def _body_curves(
    stack: Any, rig: Rig, source: Source, weighted: WeightedPresets, frames: Array, finish: bool
) -> Job[dict[Channel, Array]]:
    styler = source.styler
    styler.warn_of_missing(weighted)
    if not any(styler.has(feature) for preset, _ in weighted for feature in preset.features):
        return {}
    warn_of_contradictions(weighted)
    if finish := finish and moves_parts(weighted):
        styler = Styler(styler.clip, source.span, clean=True)
    clip = yield from styler.styling(styler.effect(weighted), finish)
    clip = with_controls_moved(rig, styler.clip, clip)[len(clip) :]
    on_object = {
        channel_of(curve): np.full(len(clip), curve.evaluate(source.frames[0]))
        for curve in object_curves(stack)
    }
    curves = channel_values(rig, against_carriers(rig, clip, frames, on_object), is_edit=True)
    curves = {
        channel: values for channel, values in curves.items() if not channel[0].endswith(".scale")
    }
    # All of them: one that the live action has set is no longer seen to differ.
    for bone, name, value in rigify.space_switches(rig.obj) if rig.is_rigify else ():
        curves[f'{bone.path_from_id()}["{name}"]', 0] = np.full(len(clip), value)
    return curves | on_object


def _unstyled(stack: Any, curve: Any, channel: Channel, frames: Array) -> Array:
    if curve is not None and not curve.is_empty:
        return np.broadcast_to(values_at(curve, frames), len(frames))
    bone, name = split_path(channel[0])
    posed = json.loads(stack.pose).get(bone)
    return np.full(len(frames), posed[0][name][channel[1]] if posed else 0.0)
