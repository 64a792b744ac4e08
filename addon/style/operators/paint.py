"""Painting Gaussians onto F-curves with the mouse."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array, length
from ....core.errors import MotionLoomError, reporting_warnings
from ....core.jobs import run
from ....core.style import Feature
from ...bridge.fcurves import Channel
from ...common.operators import active_armature, allowed
from .. import live_action
from ..bone_features import named_channel
from ..graph_editor import View, visible_curves
from ..painting import FAINTEST, Handle, handles, paint, place_at, place_per_frame, sketch
from ..stacks import active_style, current_stack, editing, styled_armature
from .stack import ActionOperator, stack_to_fill

HELP = (
    "Drag on a curve: new Gaussian    Wheel while dragging: width    Drag a handle: edit    "
    "Ctrl drag: sketch    X: delete    Esc: done"
)
GRAB = 12  # Pixels.
WHEEL = {"WHEELUPMOUSE": 1.15, "WHEELDOWNMOUSE": 1 / 1.15}
stroke: list[Array] = []
"""The pixels of the sketch in progress, for the overlay."""


@dataclass
class Drag:
    channel: Channel
    start: Array
    """The frame and value under the mouse as it was pressed."""
    before: tuple[float, float, float]
    """Amount, place and width."""
    gain: float
    side: int | None
    """As in `Handle`; None for a new feature, which stays in its place."""


def is_painting(context: Any) -> bool:
    running = context.window.modal_operators if context.window else ()
    return any(operator.bl_idname == "MOTIONLOOM_OT_paint_style" for operator in running)


class MOTIONLOOM_OT_paint_style(bpy.types.Operator):
    """Paint Gaussians (radial basis functions) onto the curves of the selected bones.
    The action stays as it is; they go into a style on top of it"""

    bl_idname = "motionloom.paint_style"
    bl_label = "Paint"

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not context.area or context.area.ui_type != "FCURVES":
            return allowed(cls, "Use this in the Graph Editor")
        if is_painting(context):
            return allowed(cls, "Painting is on; Esc ends it")
        return ActionOperator.poll.__func__(cls, context)  # type: ignore[attr-defined]

    def invoke(self, context: Any, event: Any) -> set[str]:
        context.space_data.use_normalization = False  # It would rescale the curve under the mouse.
        self._drag: Drag | None = None
        self._sketched: Channel | None = None
        context.window_manager.modal_handler_add(self)
        context.workspace.status_text_set(HELP)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        stroke.clear()
        if context.workspace:
            context.workspace.status_text_set(None)
        if context.area:
            context.area.tag_redraw()

    def modal(self, context: Any, event: Any) -> set[str]:
        area = context.area
        ends = event.type in ("ESC", "RET") and event.value == "PRESS"
        if not area or area.ui_type != "FCURVES" or (ends and not self._is_busy()):
            self.cancel(context)
            return {"FINISHED"}
        region = next(own for own in area.regions if own.type == "WINDOW")
        if not (self._is_busy() or _is_over_curves(area, region, event)):
            return {"PASS_THROUGH"}
        mouse = np.array([event.mouse_x - region.x, event.mouse_y - region.y], float)
        try:
            with (
                context.temp_override(region=region),
                reporting_warnings(lambda message: self.report({"WARNING"}, message)),
            ):
                handled = self._handle(context, event, mouse)
        except MotionLoomError as error:
            self._drag, self._sketched, handled = None, None, True
            stroke.clear()
            self.report({"WARNING"}, str(error))
        if handled:
            area.tag_redraw()
        return {"RUNNING_MODAL"} if handled else {"PASS_THROUGH"}

    def _is_busy(self) -> bool:
        return bool(self._drag or self._sketched)

    def _handle(self, context: Any, event: Any, mouse: Array) -> bool:
        if not self._is_busy():
            if event.value != "PRESS" or event.alt or event.shift:
                return False
            if event.type == "LEFTMOUSE":
                self._press(context, mouse, event.ctrl)
            elif event.type in ("X", "DEL") and _active_feature(context):
                bpy.ops.motionloom.remove_feature("EXEC_DEFAULT", True)
            return event.type in ("LEFTMOUSE", "X", "DEL")
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self._abandon(context)
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            self._release(context)
        elif self._drag is None:
            stroke.append(mouse)
        elif event.type in WHEEL:
            _active_feature(context).width *= WHEEL[event.type]
            if self._drag.side is None:
                context.scene.motionloom.paint.width *= WHEEL[event.type]
        elif event.type == "MOUSEMOVE":
            _drag_to(context, self._drag, mouse)
        return True

    def _press(self, context: Any, mouse: Array, sketching: bool) -> None:
        curves = visible_curves(context, styled_armature(active_armature(context)))
        if not curves:
            raise MotionLoomError("No bone's curve is shown. Select a bone in Pose Mode.")
        views = {channel: View(context, context.region, channel) for channel in curves}
        if not sketching and (grabbed := _handle_at(context, views, mouse)):
            channel, handle = grabbed
            stack, bell = current_stack(context), handle.bell
            stack.active_style, stack.styles[bell.style].active_feature = bell.style, bell.row
            self._begin(context, channel, views[channel].point(mouse), handle.side)
            return

        def distance(channel: Channel) -> float:
            frame = views[channel].point(mouse)[0]
            gap = length(views[channel].pixels(frame, curves[channel].evaluate(frame)) - mouse)
            return float(gap) - GRAB / 2 * curves[channel].select

        channel = min(curves, key=distance)
        if sketching:
            self._sketched, stroke[:] = channel, [mouse]
            return
        frame, value = views[channel].point(mouse)
        feature = _like(context, channel, value - curves[channel].evaluate(frame))
        with stack_to_fill(context) as stack:
            paint(context, stack, feature, frame, context.scene.motionloom.paint.width)
        self._begin(context, channel, np.array([frame, value]), None)

    def _begin(self, context: Any, channel: Channel, start: Array, side: int | None) -> None:
        stack, row = current_stack(context), _active_feature(context)
        styled = run(live_action.refreshing(context, stack))
        own = (stack.active_style, active_style(stack).active_feature)
        gains = [bell.gain for bell in styled.bells.get(channel, []) if bell[:2] == own]
        gain = float(np.interp(start[0], styled.frames, gains[0])) if gains else 1.0
        gain = float(np.copysign(max(abs(gain), FAINTEST), gain))
        self._drag = Drag(channel, start, (row.amount, row.place, row.width), gain, side)

    def _release(self, context: Any) -> None:
        channel, pixels, self._drag, self._sketched = self._sketched, np.array(stroke), None, None
        stroke.clear()
        if channel:
            view = View(context, context.region, channel)
            curve = visible_curves(context, styled_armature(active_armature(context)))[channel]
            frames, values = view.point(pixels).T
            changes = values - [curve.evaluate(frame) for frame in frames]
            with stack_to_fill(context) as stack:
                like, tolerance = _like(context, channel, 0.0), 2 * view.per_pixel[1]
                count = sketch(context, stack, like, frames, changes, tolerance)
            self.report({"INFO"}, f"Fitted {count} Gaussian{'s' * (count != 1)}")
        bpy.ops.ed.undo_push(message="Paint Style")

    def _abandon(self, context: Any) -> None:
        drag, self._drag, self._sketched = self._drag, None, None
        stroke.clear()
        if drag and drag.side is None:
            bpy.ops.motionloom.remove_feature()
        elif drag:
            _set(context, *drag.before)


def _is_over_curves(area: Any, region: Any, event: Any) -> bool:
    def inside(own: Any, top: float = 0, edge: float = 0) -> bool:
        x, y = event.mouse_x - own.x, event.mouse_y - own.y
        return bool(0 <= x < own.width - edge and edge <= y < own.height - top)

    scale = bpy.context.preferences.system.ui_scale  # The ruler and the scroll bars stay Blender's.
    others = [own for own in area.regions if own != region and own.width > 1]
    return inside(region, 24 * scale, 14 * scale) and not any(map(inside, others))


def _like(context: Any, channel: Channel, amount: float) -> Feature:
    (bone, name), panel = named_channel(channel) or ("", ""), context.scene.motionloom.paint
    return Feature(
        bone=bone,
        channel=name,
        shape="bump",
        amount=amount,
        repeat=panel.repeat,
        mirror=panel.mirror,
    )


def _active_feature(context: Any) -> Any:
    style = active_style(current_stack(context))
    rows = style.features if style else ()
    return rows[min(style.active_feature, len(rows) - 1)] if rows else None


def _handle_at(
    context: Any, views: dict[Channel, View], mouse: Array
) -> tuple[Channel, Handle] | None:
    if (stack := current_stack(context)) is None:
        return None
    styled = run(live_action.refreshing(context, stack))
    near = [
        (float(length(views[channel].pixels(own.frame, own.value) - mouse)), channel, own)
        for channel in views.keys() & styled.bells.keys()
        for own in handles(styled, channel, *views[channel].frames)
    ]
    best = min(near, key=lambda found: found[0], default=None)
    return best[1:] if best and best[0] < GRAB * context.preferences.system.ui_scale else None


def _drag_to(context: Any, drag: Drag, mouse: Array) -> None:
    stack, row = current_stack(context), _active_feature(context)
    styled = live_action.shown.get(stack.live.session_uid) if stack.live else None
    if styled is None:
        return
    frame, value = View(context, context.region, drag.channel).point(mouse)
    amount, place, width = drag.before
    moved = float(np.diff(place_at(styled, [drag.start[0], frame], row.repeat))[0])
    if drag.side:
        narrowest = 0.3 * place_per_frame(styled, frame, row.repeat)
        _set(context, amount, place, max(width + drag.side * moved, narrowest))
        return
    place += 0 if drag.side is None else moved
    amount += (value - drag.start[1]) / drag.gain
    _set(context, amount, place % 1 if row.repeat else place, row.width)


def _set(context: Any, amount: float, place: float, width: float) -> None:
    row = _active_feature(context)
    with editing():
        row.amount, row.place = amount, place
    row.width = width


CLASSES = (MOTIONLOOM_OT_paint_style,)
