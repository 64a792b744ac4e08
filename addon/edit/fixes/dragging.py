"""Dragging a hand, a foot, the hips or the head in the viewport, which makes a fix."""

from typing import Any

import bpy
import numpy as np
from bpy import props

from ....core.arrays import length
from ....core.body.body_map import body_map
from ....core.errors import MotionLoomError, reporting_warnings, warn
from ....core.jobs import Job
from ....core.motion.kinematics import world_positions
from ...bridge.fixes.dragged_pose import DraggedPose, draggable_joints, joint_to_drag
from ...bridge.read import current_pose
from ...bridge.rig import Rig, active_bone
from ...bridge.scene.units import unit_of
from ...common.drawing import draw_dot, draw_line, ui_scale
from ...common.mouse_move import MouseMove, pixels_of
from ...common.operators import VIEW_EVENTS
from ...common.properties import with_properties
from .handles import COLOURS
from .lists import fixed_character
from .operators import FixingOperator, fixing_pose, frame_to_fix

_REACH_PIXELS, _LEAST_DRAG_PIXELS, _AXIS_PIXELS = 40, 4, 4000
_AXIS_COLOURS = np.array([(1, 0.2, 0.32, 1), (0.55, 0.86, 0, 1), (0.16, 0.56, 1, 1)])
_VISIBLE_MISS = 0.01  # Leg lengths.
_KEYS = "X Y Z: axis    Shift: precise    Number: distance    Esc: cancel"
_keymaps: list[tuple[Any, Any]] = []


def _selected_joint(rig: Rig) -> int | None:
    try:
        return joint_to_drag(rig, name) if (name := active_bone(rig.obj)) else None
    except MotionLoomError:
        return None


class _Drag:
    """Until a joint is picked, those that can be are shown."""

    def __init__(self, context: Any, rig: Rig) -> None:
        self.pose, self.joints = DraggedPose(context, rig), draggable_joints(rig.skeleton)
        self.points = self.pose.points / rig.unit  # As the viewport has them.
        self.region = next(region for region in context.area.regions if region.type == "WINDOW")
        self.mouse: MouseMove | None = None
        self.pressed_at: Any = None
        self._drawer = bpy.types.SpaceView3D.draw_handler_add(
            self._draw, (), "WINDOW", "POST_PIXEL"
        )

    def take(self, joint: int, event: Any) -> None:
        self.joints, self.mouse = [joint], MouseMove(self.region, self.points[joint], event)

    def pick(self, context: Any, event: Any) -> None:
        mouse = np.array([event.mouse_x, event.mouse_y])
        pixels = pixels_of(self.region, self.points[self.joints])
        gaps = np.nan_to_num(
            length(pixels + np.array([self.region.x, self.region.y]) - mouse), nan=np.inf
        )
        if gaps.min() <= _REACH_PIXELS * ui_scale(context):
            self.take(self.joints[gaps.argmin()], event)
            self.pressed_at = mouse

    def is_confirmed_by(self, event: Any) -> bool:
        """A dot that was only clicked follows the mouse until the next click."""
        if (event.type, event.value) == ("LEFTMOUSE", "RELEASE") and self.pressed_at is not None:
            way = np.array([event.mouse_x, event.mouse_y]) - self.pressed_at
            return bool(length(way) >= _LEAST_DRAG_PIXELS)
        return event.value == "PRESS" and event.type in (
            "LEFTMOUSE",
            "RET",
            "NUMPAD_ENTER",
            "SPACE",
        )

    def close(self) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._drawer, "WINDOW")
        self.pose.put_back()

    def _draw(self) -> None:
        context, points = bpy.context, self.points[self.joints]
        for axis in self.mouse.axes if self.mouse and len(self.mouse.axes) < 3 else ():
            start, end = pixels_of(context.region, np.r_[points, points + axis / 100])
            way = (end - start) * _AXIS_PIXELS / max(length(end - start), 1e-6)
            draw_line(context, np.array([start - way, start + way]), tuple(axis @ _AXIS_COLOURS), 1)
        for pixel in pixels_of(context.region, points + (self.mouse.offset if self.mouse else 0)):
            draw_dot(context, pixel, COLOURS["POSE"])


@with_properties(
    part=props.StringProperty(
        name="Part",
        description="left_hand, right_hand, left_foot, right_foot, hips, head, or a bone. "
        "The selected bone's limb if it is not given",
        options={"SKIP_SAVE"},
    ),
    offset=props.FloatVectorProperty(
        name="Move", description="In the world", subtype="TRANSLATION", options={"SKIP_SAVE"}
    ),
)
class MOTIONLOOM_OT_drag_limb(FixingOperator, bpy.types.Operator):
    """Move a hand, a foot, the hips or the head by IK on any rig, and fix that pose"""

    bl_idname = "motionloom.drag_limb"
    bl_label = "Drag Limb"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    def _joint(self, rig: Rig) -> int | None:
        return joint_to_drag(rig, self.part) if self.part else _selected_joint(rig)

    def invoke(self, context: Any, event: Any) -> set[str]:
        in_viewport = context.area and context.area.type == "VIEW_3D"
        if self.properties.is_property_set("offset") or not in_viewport:
            return self.start(context)
        try:
            frame_to_fix(context, obj := fixed_character(context))
            joint = self._joint(rig := Rig(obj))
        except MotionLoomError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if context.screen.is_animation_playing:
            bpy.ops.screen.animation_cancel(restore_frame=False)
        drag = _Drag(context, rig)
        self._drag: _Drag | None = drag
        if joint is not None:
            drag.take(joint, event)
        self._show_status(context, drag)
        context.window.cursor_modal_set("SCROLL_XY")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _show_status(self, context: Any, drag: _Drag) -> None:
        text = "Drag a dot: a hand, a foot, the hips or the head    Esc: cancel"
        if drag.mouse:
            text = f"{drag.pose.rig.bones[drag.joints[0]].name}: {drag.mouse.status}    {_KEYS}"
        context.workspace.status_text_set(text)
        context.area.tag_redraw()

    def modal(self, context: Any, event: Any) -> set[str]:
        if (drag := getattr(self, "_drag", None)) is None:
            return super().modal(context, event)
        if event.type in ("ESC", "RIGHTMOUSE", "WINDOW_DEACTIVATE"):
            self.cancel(context)
            return {"CANCELLED"}
        if drag.mouse is None:
            if event.type in VIEW_EVENTS:
                return {"PASS_THROUGH"}
            if (event.type, event.value) == ("LEFTMOUSE", "PRESS"):
                drag.pick(context, event)
        elif drag.is_confirmed_by(event):
            self.part, self.offset = drag.pose.rig.bones[drag.joints[0]].name, drag.mouse.offset
            self.cancel(context)
            return self.execute(context) if any(self.offset) else {"CANCELLED"}
        elif drag.mouse.follow(event):
            with reporting_warnings(lambda _: None):  # A miss is told once, on release.
                drag.pose.move(drag.joints[0], drag.mouse.offset * drag.pose.rig.unit)
        self._show_status(context, drag)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        super().cancel(context)
        if (drag := getattr(self, "_drag", None)) is not None:
            self._drag = None
            drag.close()
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
            context.area.tag_redraw()

    def job(self, context: Any) -> Job[str]:
        obj = fixed_character(context)
        offset = np.array(self.offset) * unit_of(obj)
        frame = frame_to_fix(context, obj)[0]
        if (joint := self._joint(rig := Rig(obj))) is None:
            raise MotionLoomError(
                "No limb is selected. Select a bone in Pose Mode, or name the Part."
            )
        if not offset.any():
            raise MotionLoomError("Nothing was moved. Drag in the viewport, or give a Move.")
        pose, name = DraggedPose(context, rig), rig.bones[joint].name
        pose.move(joint, offset)
        try:
            yield from fixing_pose(context, obj)
        except BaseException:
            pose.put_back()
            raise
        reached = world_positions(current_pose(context, rig), [joint])[0, 0]
        miss = length(reached - pose.points[joint] - offset)
        if miss > _VISIBLE_MISS * body_map(rig.skeleton).size:
            warn(
                f"'{name}' stops {miss * 100:.1f} cm short: that is out of reach, or it is pinned."
            )
        return f"Fixed frame {frame}"


def _menu(self: Any, context: Any) -> None:
    self.layout.separator()
    self.layout.operator_context = "INVOKE_REGION_WIN"
    self.layout.operator("motionloom.drag_limb")


def start() -> None:
    bpy.types.VIEW3D_MT_pose.append(_menu)
    if (keys := bpy.context.window_manager.keyconfigs.addon) is not None:
        keymap = keys.keymaps.new("Pose")
        item = keymap.keymap_items.new("motionloom.drag_limb", "G", "PRESS", ctrl=True, shift=True)
        _keymaps.append((keymap, item))


def stop() -> None:
    bpy.types.VIEW3D_MT_pose.remove(_menu)
    while _keymaps:
        keymap, item = _keymaps.pop()
        keymap.keymap_items.remove(item)


CLASSES = (MOTIONLOOM_OT_drag_limb,)
