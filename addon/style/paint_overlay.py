"""Painted Gaussians, their sum and their handles, drawn over the Graph Editor."""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.arrays import Array
from ..bridge.fcurves import Channel
from ..common.drawing import draw_line
from ..common.list_operators import active_row
from . import auto_refresh, live_action
from .graph_editor import View, stroke, visible_curves
from .painting import base_curve, handles
from .stacks import current_stack
from .styled_curves import FeatureCurve, StyledCurves


class _Pen(NamedTuple):
    colour: tuple[float, float, float, float]
    pixels: float


_BASE = _Pen((0.75, 0.75, 0.75, 0.55), 1)
_SUM = _Pen((1, 1, 1, 1), 3)
_STROKE = _Pen((1, 0.4, 0.7, 1), 2)
_FEATURE = _Pen((0.25, 0.8, 1, 0.9), 1.5)
_ACTIVE_FEATURE = _Pen((1, 0.75, 0.15, 1), 1.5)
_HANDLE_LINE_PIXELS, _PEAK_HANDLE_PIXELS, _SIDE_HANDLE_PIXELS = 3, 6, 3
_DIAMOND = ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 0))
_MOST_POINTS = 2000  # In one line.
_FAINTEST_DRAWN = 0.01  # Of a feature's height.
_handlers: list[Any] = []


def start() -> None:
    space = bpy.types.SpaceGraphEditor
    _handlers.append(space.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def stop() -> None:
    bpy.types.SpaceGraphEditor.draw_handler_remove(_handlers.pop(), "WINDOW")


def _draw() -> None:
    context = bpy.context
    if len(stroke) > 1:
        draw_line(context, np.array(stroke), *_STROKE)
    stack = current_stack(context)
    if not (stack and stack.live) or context.space_data.use_normalization:
        return
    if (styled := live_action.live_curves.get(stack.live.session_uid)) is None:
        if not stack.notes and any(row.bone for style in stack.styles for row in style.features):
            auto_refresh.refresh_soon(stack.live)
        return
    style = active_row(stack.styles, stack.active_style)
    active = (stack.active_style, style.active_feature)
    for channel in visible_curves(context, stack.rig).keys() & styled.feature_curves.keys():
        _draw_channel(context, styled, channel, active)


def _draw_channel(
    context: Any, styled: StyledCurves, channel: Channel, active: tuple[int, int]
) -> None:
    view, base = View(context, context.region, channel), base_curve(styled, channel)
    first, last = np.searchsorted(styled.frames, view.frames)
    visible = slice(max(first - 1, 0), last + 1, 1 + (last - first) // _MOST_POINTS)

    def plot(values: Array, pen: _Pen) -> None:
        draw_line(context, view.pixels(styled.frames[visible], values[visible]), *pen)

    def pen_for(curve: FeatureCurve) -> _Pen:
        return _ACTIVE_FEATURE if (curve.style, curve.row) == active else _FEATURE

    plot(base, _BASE)
    plot(styled.curves[channel], _SUM)
    for curve in styled.feature_curves[channel]:
        drawn = np.abs(curve.values) > _FAINTEST_DRAWN * np.abs(curve.values).max()
        plot(np.where(drawn, base + curve.values, np.nan), pen_for(curve))
    for handle in handles(styled, channel, *view.frames):
        size = _SIDE_HANDLE_PIXELS if handle.side else _PEAK_HANDLE_PIXELS
        diamond = size * context.preferences.system.ui_scale * np.array(_DIAMOND)
        corners = view.pixels(handle.frame, handle.value) + diamond
        draw_line(context, corners, pen_for(handle.feature_curve).colour, _HANDLE_LINE_PIXELS)
