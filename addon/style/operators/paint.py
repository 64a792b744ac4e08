"""Painting Gaussians onto F-curves with the mouse."""

from typing import Any

import bpy

from ....core.arrays import Array
from ....core.errors import MotionLoomError, counted, reporting_warnings
from ....core.jobs import run
from ....core.style import Feature
from ...bridge.fcurves import Channel
from ...common.operators import active_armature, allowed
from .. import live_action
from ..bone_features import named_channel
from ..graph_editor import (
    View,
    is_over_curves,
    measure_stroke,
    mouse_in,
    nearest_curve,
    nearest_handle,
    stroke,
    visible_curves,
)
from ..painting import Drag, begin_drag, bump, drag_to, paint, set_feature, sketch
from ..stacks import active_feature, current_stack, performs, styled_armature
from .stack import stack_to_fill, styled_action_obstacle

HELP = (
    "Drag on a curve: new Gaussian    Wheel while dragging: width    Drag a handle: edit    "
    "Ctrl drag: sketch    X: delete    Esc: done"
)
WHEEL_FACTORS = {"WHEELUPMOUSE": 1.15, "WHEELDOWNMOUSE": 1 / 1.15}  # On the width.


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
        if obstacle := styled_action_obstacle(context):
            return allowed(cls, obstacle)
        performed = performs(styled_armature(active_armature(context)))
        return allowed(cls, "Keep a Copy of the performance, and paint on that" * performed)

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
        region = next(region for region in area.regions if region.type == "WINDOW")
        if not (self._is_busy() or is_over_curves(context, region, event)):
            return {"PASS_THROUGH"}
        mouse = mouse_in(region, event)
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
            elif event.type in ("X", "DEL") and active_feature(current_stack(context)):
                bpy.ops.motionloom.remove_feature("EXEC_DEFAULT", True)
            return event.type in ("LEFTMOUSE", "X", "DEL")
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self._abandon(context)
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            self._release(context)
        elif self._drag is None:
            stroke.append(mouse)
        elif event.type in WHEEL_FACTORS:
            active_feature(current_stack(context)).width *= WHEEL_FACTORS[event.type]
            if self._drag.side is None:
                context.scene.motionloom.paint.width *= WHEEL_FACTORS[event.type]
        elif event.type == "MOUSEMOVE":
            view = View(context, context.region, self._drag.channel)
            drag_to(current_stack(context), self._drag, *view.point(mouse))
        return True

    def _press(self, context: Any, mouse: Array, sketching: bool) -> None:
        curves = visible_curves(context, styled_armature(active_armature(context)))
        if not curves:
            raise MotionLoomError("No bone's curve is shown. Select a bone in Pose Mode.")
        views = {channel: View(context, context.region, channel) for channel in curves}
        if not sketching and (stack := current_stack(context)):
            styled = run(live_action.refreshing(context, stack))
            if grabbed := nearest_handle(context, styled, views, mouse):
                channel, (feature_curve, *_, side) = grabbed
                stack.active_style, stack.styles[feature_curve.style].active_feature = (
                    feature_curve.style,
                    feature_curve.row,
                )
                self._drag = begin_drag(context, stack, channel, views[channel].point(mouse), side)
                return
        channel = nearest_curve(curves, views, mouse)
        if sketching:
            self._sketched, stroke[:] = channel, [mouse]
            return
        frame, value = point = views[channel].point(mouse)
        feature = _bump_on(context, channel, value - curves[channel].evaluate(frame))
        with stack_to_fill(context) as stack:
            paint(context, stack, feature, frame, context.scene.motionloom.paint.width)
        self._drag = begin_drag(context, stack, channel, point, None)

    def _release(self, context: Any) -> None:
        channel, pixels, self._drag, self._sketched = self._sketched, stroke[:], None, None
        stroke.clear()
        if channel:
            view = View(context, context.region, channel)
            curve = visible_curves(context, styled_armature(active_armature(context)))[channel]
            frames, changes, tolerance = measure_stroke(view, curve, pixels)
            with stack_to_fill(context) as stack:
                template = _bump_on(context, channel, 0.0)
                count = sketch(context, stack, template, frames, changes, tolerance)
            self.report({"INFO"}, f"Fitted {counted(count, 'Gaussian')}")
        bpy.ops.ed.undo_push(message="Paint Style")

    def _abandon(self, context: Any) -> None:
        drag, self._drag, self._sketched = self._drag, None, None
        stroke.clear()
        if drag and drag.side is None:
            bpy.ops.motionloom.remove_feature()
        elif drag:
            set_feature(active_feature(current_stack(context)), *drag.before)


def _bump_on(context: Any, channel: Channel, amount: float) -> Feature:
    bone, name = named_channel(channel) or ("", "")
    return bump(bone, name, amount, context.scene.motionloom.paint)


CLASSES = (MOTIONLOOM_OT_paint_style,)
