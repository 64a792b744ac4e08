"""The stack of styles on the action that is playing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError
from ....core.jobs import Job, run
from ....core.style import Feature, LimitSettings, Preset, load_preset
from ....core.style.features import DEFAULT_WEIGHT, MAX_WEIGHT
from ...bridge.actions import extend_frame_range, shown_action
from ...bridge.keyed_weights import remove_row
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.scene.clock import current_frame
from ...bridge.user_folders import preset_folder
from ...common.list_operators import INDEX, chosen_row
from ...common.operators import JobOperator, active_armature, allowed, rig_obstacle
from ...common.properties import with_properties
from .. import live_action
from ..painting import PaintSettings, bump, paint, painted_style
from ..stacks import (
    active_style,
    add_feature,
    batch_edit,
    current_stack,
    fill_style,
    new_stack,
    performs,
    stack_of,
    styled_armature,
)


@contextmanager
def stack_to_fill(context: Any) -> Iterator[Any]:
    """The current stack, or a new one. Styles added in a block that fails are taken out again."""
    obj = styled_armature(active_armature(context))
    stack = stack_of(context.scene, obj) or new_stack(context.scene, obj)
    count = len(stack.styles)
    try:
        yield stack
    except BaseException:
        while len(stack.styles) > count:
            stack.styles.remove(count)
        raise
    finally:
        if not stack.styles:
            live_action.discard(stack)


def styled_action_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    obj = styled_armature(active_armature(context))
    return "" if shown_action(obj) or performs(obj) else "Give the armature an action first"


class ActionOperator(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, styled_action_obstacle(context))


class StackOperator(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        unstyled = "" if active_style(current_stack(context)) else "Add a style first"
        return allowed(cls, rig_obstacle(context) or unstyled)


def adding_style(context: Any, preset: Preset, weight: float, limits: LimitSettings) -> Job[None]:
    with stack_to_fill(context) as stack:
        with batch_edit():
            row = stack.styles.add()
            fill_style(row, preset)
            row.preset, row.weight, row.top, row.only = preset.name, weight, limits.top, limits.only
        yield from live_action.showing(context, stack)
        stack.active_style, stack.notes = len(stack.styles) - 1, ""


@with_properties(
    LimitSettings,
    preset=props.StringProperty(name="Preset", options={"HIDDEN"}),
    weight=props.FloatProperty(
        name="Weight",
        default=DEFAULT_WEIGHT,
        min=-MAX_WEIGHT,
        max=MAX_WEIGHT,
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_add_style(ActionOperator, bpy.types.Operator):
    """Put a style on the action that is playing, which stays as it is"""

    bl_idname = "motionloom.add_style"
    bl_label = "Add Style"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        try:
            return load_preset(properties.preset, preset_folder()).description or "Add this style"
        except MotionLoomError as error:
            return str(error)

    def job(self, context: Any) -> Job[str]:
        preset = load_preset(self.preset, preset_folder())
        if not self.properties.is_property_set("weight"):
            self.weight = preset.weight
        yield from adding_style(
            context, preset, self.weight, LimitSettings(top=self.top, only=self.only)
        )
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_style(StackOperator, bpy.types.Operator):
    """Take this style off the stack"""

    bl_idname = "motionloom.remove_style"
    bl_label = "Remove Style"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        stack = current_stack(context)
        remove_row(stack.styles, chosen_row(self.index, stack.active_style, stack.styles))
        stack.active_style = max(0, min(stack.active_style, len(stack.styles) - 1))
        if stack.styles:
            live_action.refresh_quietly(context, stack)
        else:
            live_action.discard(stack)
        return ""


class MOTIONLOOM_OT_show_style(StackOperator, bpy.types.Operator):
    """Play the stack of styles, brought up to date with its source and its keys"""

    bl_idname = "motionloom.show_style"
    bl_label = "Show Styles"
    bl_options = {"UNDO"}

    def job(self, context: Any) -> Job[str]:
        yield from live_action.refreshing(context, current_stack(context))
        return ""


_RAW = props.BoolProperty(
    name="Raw",
    description="Bake exactly what is shown, without locking the feet",
    options={"SKIP_SAVE"},
)


@with_properties(ReduceOutput, raw=_RAW)
class MOTIONLOOM_OT_bake_style(StackOperator, bpy.types.Operator):
    """Make a plain, finished action of the stack. The source keeps its stack"""

    bl_idname = "motionloom.bake_style"
    bl_label = "Bake"

    def job(self, context: Any) -> Job[str]:
        stack, scene = current_stack(context), context.scene
        if not self.properties.is_property_set("raw"):
            self.raw = stack.raw
        action = yield from live_action.baking(context, stack, not self.raw)
        if stack.rig.motionloom.synthesize.extend_range:
            extend_frame_range(scene, action.frame_range[1])
        return f"Made '{self.made(context, stack.rig, action).name}'"


@with_properties(raw=_RAW)
class MOTIONLOOM_OT_layer_style(StackOperator, bpy.types.Operator):
    """Put the styles into the NLA, as a Combine strip over the source, which keeps its stack"""

    bl_idname = "motionloom.layer_style"
    bl_label = "Add as Layer"

    def job(self, context: Any) -> Job[str]:
        stack = current_stack(context)
        if not self.properties.is_property_set("raw"):
            self.raw = stack.raw
        layer = yield from live_action.layering(context, stack, not self.raw)
        if stack.rig.motionloom.synthesize.extend_range:
            extend_frame_range(context.scene, layer.last_frame)
        return layer.summary


def _text(name: str, description: str) -> Any:
    return props.StringProperty(name=name, description=description, options={"SKIP_SAVE"})


@with_properties(
    PaintSettings,
    bone=_text("Bone", "The bone to paint on; without one, a part is added to the active style"),
    channel=_text("Channel", "Such as location_y, euler_x or quaternion_z"),
    amount=props.FloatProperty(name="Amount", default=0.1, options={"SKIP_SAVE"}),
    frame=props.FloatProperty(name="Frame", description="Where it peaks", options={"SKIP_SAVE"}),
)
class MOTIONLOOM_OT_add_feature(ActionOperator, bpy.types.Operator):
    """Add a feature, to be set with its number fields"""

    bl_idname = "motionloom.add_feature"
    bl_label = "Add Feature"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        settings = self.settings(PaintSettings, context.scene.motionloom.paint)
        with stack_to_fill(context) as stack:
            if not self.bone:
                blank = Feature(part="head", direction="forward", amount=0.0)
                add_feature(active_style(stack) or painted_style(stack), blank)
                run(live_action.showing(context, stack))
                return ""
            has_frame = self.properties.is_property_set("frame")
            frame = self.frame if has_frame else current_frame(context.scene)
            feature = bump(self.bone, self.channel, self.amount, settings)
            paint(context, stack, feature, frame, settings.width)
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_feature(StackOperator, bpy.types.Operator):
    """Take this feature out of the active style"""

    bl_idname = "motionloom.remove_feature"
    bl_label = "Remove Feature"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        style = active_style(stack := current_stack(context))
        style.features.remove(chosen_row(self.index, style.active_feature, style.features))
        style.active_feature = max(0, min(style.active_feature, len(style.features) - 1))
        live_action.refresh_quietly(context, stack)
        return ""


CLASSES = (
    MOTIONLOOM_OT_add_style,
    MOTIONLOOM_OT_remove_style,
    MOTIONLOOM_OT_show_style,
    MOTIONLOOM_OT_bake_style,
    MOTIONLOOM_OT_layer_style,
    MOTIONLOOM_OT_add_feature,
    MOTIONLOOM_OT_remove_feature,
)
