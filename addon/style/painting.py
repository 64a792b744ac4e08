"""Features made from frames and values on an F-curve, and the handles that edit them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError, suggest
from ...core.jobs import run
from ...core.settings import Settings, option
from ...core.style import Feature
from ...core.style.features import WIDTH_LIMITS
from ...core.style.fit import fit_gaussians
from ..bridge.fcurves import Channel
from ..bridge.keyed_weights import weights_at
from ..bridge.rig import Rig
from .bone_features import make_portable
from .live_action import live_curves, refreshing
from .stacks import active_feature, active_style, add_feature, batch_edit
from .styled_curves import FeatureCurve, StyledCurves

MOST_SKETCHED_FEATURES = 8
FAINTEST_WEIGHT = 0.05  # No feature can be painted to a height under a lower weight.
NARROWEST_DRAG_FRAMES = 0.3
FARTHEST_PLACE = 10  # In frame ranges, to either side.
_SLOWEST_RATE = 0.3  # Of the median of places a frame.
_FLANK = 0.3  # Of a stroke's length, on each side of it.
_STROKE_SAMPLES, _FLANK_SAMPLES = 100, 15
_LEAST_TOLERANCE = 0.03  # Of a stroke's height.
_MOST_HANDLES = 40  # Repeats of one feature.


@dataclass(frozen=True, kw_only=True)
class PaintSettings(Settings):
    repeat: bool = option(False, "Repeat Every Cycle", "Put what is painted on every step")
    mirror: bool = option(False, "Mirror", "Also paint the other side, half a cycle later")
    width: float = option(
        3.0, "Width", "Of a new Gaussian, in frames; the wheel changes it", limits=(0.1, 1000)
    )


class Handle(NamedTuple):
    feature_curve: FeatureCurve
    frame: float
    value: float
    side: int
    """0 at the peak; -1 and 1 set the width."""


class Drag(NamedTuple):
    channel: Channel
    start: Array
    """The frame and value under the mouse as it was pressed."""
    before: tuple[float, float, float]
    """Amount, place and width."""
    gain: float
    side: int | None
    """As in `Handle`; None for a new feature, which stays in its place."""


def bump(bone: str, channel: str, amount: float, settings: PaintSettings) -> Feature:
    repeat, mirror = settings.repeat, settings.mirror
    return Feature(
        bone=bone, channel=channel, shape="bump", amount=amount, repeat=repeat, mirror=mirror
    )


def place_at(styled: StyledCurves, frames: Any, repeat: bool) -> Any:
    return np.interp(frames, styled.frames, styled.source.styler.places(repeat))


def place_per_frame(styled: StyledCurves, frame: float, repeat: bool) -> float:
    if len(styled.frames) < 2:
        return 1.0
    rates = np.gradient(styled.source.styler.places(repeat), styled.frames)
    slowest = _SLOWEST_RATE * float(np.median(rates))
    return max(float(np.interp(frame, styled.frames, rates)), slowest, 1e-9)


def painted_style(stack: Any) -> Any:
    """The row that takes what is painted; it becomes the active one."""
    rows = [number for number, row in enumerate(stack.styles) if not (row.preset or row.mute)]
    with batch_edit():
        if not rows:
            row = stack.styles.add()
            row.name, row.weight = "painted", 1
            rows = [len(stack.styles) - 1]
        stack.active_style = stack.active_style if stack.active_style in rows else rows[-1]
    return stack.styles[stack.active_style]


def paint(context: Any, stack: Any, feature: Feature, frame: float, width: float) -> None:
    """Add `feature` so that it peaks at `frame` with its full amount. `width` is in frames."""
    styled = run(refreshing(context, stack))
    if not styled.frames[0] - 1 <= frame <= styled.frames[-1] + 1:
        raise MotionLoomError(
            f"Frame {frame:g} is outside the action. "
            f"Use one from {styled.frames[0]:.0f} to {styled.frames[-1]:.0f}."
        )
    place = float(place_at(styled, frame, feature.repeat))
    size = np.clip(
        width * place_per_frame(styled, frame, feature.repeat), 2 * WIDTH_LIMITS[0], WIDTH_LIMITS[1]
    )
    _add(context, stack, styled, [replace(feature, width=float(size))], [place], frame)


def sketch(
    context: Any, stack: Any, template: Feature, frames: Array, changes: Array, tolerance: float
) -> int:
    """Add the fewest features like `template` that make `changes` to a curve; returns how many."""
    styled = run(refreshing(context, stack))
    places = place_at(styled, frames, template.repeat)
    if np.ptp(places) <= 0:
        return 0
    order, margin = np.argsort(places), _FLANK * np.ptp(places)
    periodic = bool(template.repeat and np.ptp(places) + margin > 1)
    # Beside the stroke the curve is to stay as it is.
    samples = np.linspace(places.min(), places.max(), _STROKE_SAMPLES)
    flanks = np.linspace(margin / 3, margin, 0 if periodic else _FLANK_SAMPLES)
    middle = float(frames.mean())
    offset, gaussians = fit_gaussians(
        np.r_[samples, samples[0] - flanks, samples[-1] + flanks],
        np.r_[np.interp(samples, places[order], changes[order]), 0 * flanks, 0 * flanks],
        max(tolerance, _LEAST_TOLERANCE * float(np.abs(changes).max())),
        MOST_SKETCHED_FEATURES,
        periodic,
        narrowest=place_per_frame(styled, middle, template.repeat) * styled.source.step,
    )
    features = [
        replace(template, amount=amount, width=width) for amount, _, width in gaussians.tolist()
    ]
    features += [replace(template, shape="posture", amount=offset)] if offset else []
    _add(context, stack, styled, features, [*gaussians[:, 1], 0.0], middle)
    return len(features)


def _add(
    context: Any,
    stack: Any,
    styled: StyledCurves,
    features: list[Feature],
    places: list[float],
    frame: float,
) -> None:
    rig = Rig(stack.rig)
    for feature in features:
        if feature.bone and feature.bone not in rig.obj.pose.bones:
            names = rig.obj.pose.bones.keys()
            raise MotionLoomError(
                f"{rig.obj.name} has no bone '{feature.bone}'. {suggest(feature.bone, names)}"
            )
    style = painted_style(stack)
    weight = float(weights_at(style, np.array([frame]))[0])
    if abs(weight) < FAINTEST_WEIGHT:
        raise MotionLoomError(f"The weight of '{style.name}' is about 0 here. Raise it first.")
    for feature, place in zip(features, places, strict=False):
        place = place % 1 if feature.repeat else np.clip(place, -FARTHEST_PLACE, FARTHEST_PLACE)
        feature = replace(feature, amount=feature.amount / weight, place=float(place))
        analysis = styled.source.styler.analysis
        add_feature(style, make_portable(rig, analysis, feature) if feature.bone else feature)
    run(refreshing(context, stack))


def base_curve(styled: StyledCurves, channel: Any) -> Array:
    """The curve without the features that are painted on it."""
    return styled.curves[channel] - sum(curve.values for curve in styled.feature_curves[channel])


def handles(styled: StyledCurves, channel: Any, first: float, last: float) -> list[Handle]:
    """Those between two frames."""
    visible, base, styler = [], base_curve(styled, channel), styled.source.styler
    for curve in styled.feature_curves[channel]:
        feature = curve.feature
        if feature.shape == "posture" or feature.cycles != 1:
            continue
        places = styler.places(feature.repeat)
        low, high = place_at(styled, [first, last], feature.repeat)
        peak = feature.place + curve.later * styler.analysis.half_cycle(feature.repeat)
        peaks = peak + (
            np.arange(np.ceil(low - peak), high - peak) if feature.repeat else np.zeros(1)
        )
        for side in (0, -1, 1):
            frames = np.interp(peaks[:_MOST_HANDLES] + side * feature.width, places, styled.frames)
            values = np.interp(frames, styled.frames, base + curve.values)
            visible += [Handle(curve, f, v, side) for f, v in zip(frames, values, strict=True)]
    return visible


def begin_drag(context: Any, stack: Any, channel: Channel, start: Array, side: int | None) -> Drag:
    """Of the active feature."""
    row, styled = active_feature(stack), run(refreshing(context, stack))
    active = (stack.active_style, active_style(stack).active_feature)
    curves = styled.feature_curves.get(channel, [])
    gains = [curve.gain for curve in curves if (curve.style, curve.row) == active]
    gain = float(np.interp(start[0], styled.frames, gains[0])) if gains else 1.0
    gain = float(np.copysign(max(abs(gain), FAINTEST_WEIGHT), gain))
    return Drag(channel, start, (row.amount, row.place, row.width), gain, side)


def drag_to(stack: Any, drag: Drag, frame: float, value: float) -> None:
    row = active_feature(stack)
    styled = live_curves.get(stack.live.session_uid) if stack.live else None
    if styled is None:
        return
    amount, place, width = drag.before
    shift = float(np.diff(place_at(styled, [drag.start[0], frame], row.repeat))[0])
    if drag.side:
        narrowest = NARROWEST_DRAG_FRAMES * place_per_frame(styled, frame, row.repeat)
        set_feature(row, amount, place, max(width + drag.side * shift, narrowest))
        return
    place += 0 if drag.side is None else shift
    amount += (value - drag.start[1]) / drag.gain
    set_feature(row, amount, place % 1 if row.repeat else place, row.width)


def set_feature(row: Any, amount: float, place: float, width: float) -> None:
    """With one update of the action."""
    with batch_edit():
        row.amount, row.place = amount, place
    row.width = width
