"""Painted Gaussians, their sum and their handles, drawn over the Graph Editor."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ..common.list_operators import active_row
from . import auto_refresh, live_action
from .graph_editor import View, stroke, visible_curves
from .painting import handles, under
from .stacks import current_stack

UNDER, SUM, STROKE = (0.75, 0.75, 0.75, 0.55), (1, 1, 1, 1), (1, 0.4, 0.7, 1)
BELL, ACTIVE = (0.25, 0.8, 1, 0.9), (1, 0.75, 0.15, 1)
_handlers: list[Any] = []


def start() -> None:
    space = bpy.types.SpaceGraphEditor
    _handlers.append(space.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def stop() -> None:
    bpy.types.SpaceGraphEditor.draw_handler_remove(_handlers.pop(), "WINDOW")


def _draw() -> None:
    context = bpy.context
    if len(stroke) > 1:
        _line(context, np.array(stroke), STROKE, 2)
    stack = current_stack(context)
    if not (stack and stack.live) or context.space_data.use_normalization:
        return
    if (styled := live_action.shown.get(stack.live.session_uid)) is None:
        if not stack.notes and any(row.bone for style in stack.styles for row in style.features):
            auto_refresh.refresh_soon(stack.live)
        return
    style = active_row(stack.styles, stack.active_style)
    active = (stack.active_style, style.active_feature)
    for channel in visible_curves(context, stack.rig).keys() & styled.bells.keys():
        view, base = View(context, context.region, channel), under(styled, channel)
        first, last = np.searchsorted(styled.frames, view.frames)
        seen = slice(max(first - 1, 0), last + 1, 1 + (last - first) // 2000)

        def show(
            values: Array, colour: Any, width: float, view: View = view, seen: slice = seen
        ) -> None:
            _line(context, view.pixels(styled.frames[seen], values[seen]), colour, width)

        show(base, UNDER, 1)
        show(styled.curves[channel], SUM, 3)
        for bell in styled.bells[channel]:
            felt = np.abs(bell.values) > 0.01 * np.abs(bell.values).max()
            show(
                np.where(felt, base + bell.values, np.nan),
                ACTIVE if bell[:2] == active else BELL,
                1.5,
            )
        for handle in handles(styled, channel, *view.frames):
            size = (3 if handle.side else 6) * context.preferences.system.ui_scale
            corners = view.pixels(handle.frame, handle.value) + size * np.array(_DIAMOND)
            _line(context, corners, ACTIVE if handle.bell[:2] == active else BELL, 3)


_DIAMOND = ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 0))


def _line(context: Any, points: Array, colour: Any, width: float) -> None:
    """Through `points`, with gaps where they are NaN."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    ends = np.stack([points[:-1], points[1:]], axis=1)
    ends = ends[np.isfinite(ends).all(axis=(1, 2))].reshape(-1, 2)
    if not len(ends):
        return
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    positions = np.c_[ends, np.zeros(len(ends))].astype(np.float32)
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
    shader.uniform_float("color", colour)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "LINES", {"pos": positions}).draw(shader)
    gpu.state.blend_set("NONE")
