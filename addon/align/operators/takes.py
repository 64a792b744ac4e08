"""The list of takes to align or blend."""

from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError
from ...bridge.actions import assign_action, keep_in_file
from ...bridge.read import playing_curves
from ...bridge.rig import Rig
from ...bridge.target_rig import target_of
from ...common.list_operators import INDEX, RemoveOperator, chosen_row, named_action
from ...common.operators import JobOperator, active_armature, allowed, rig_obstacle
from ...common.properties import with_properties
from ...common.takes import take_of, ticked_takes
from ..warps import show_warped_strip


@with_properties(
    action=props.StringProperty(
        name="Action",
        description="The action's name; empty takes the one that is playing",
        options={"SKIP_SAVE"},
    ),
    ticked=props.BoolProperty(
        name="Ticked Takes", description="Add all takes ticked under Clips", options={"SKIP_SAVE"}
    ),
)
class MOTIONLOOM_OT_add_to_align(JobOperator, bpy.types.Operator):
    """Put an action on the list of takes to align or blend"""

    bl_idname = "motionloom.add_to_align"
    bl_label = "Add to Align"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, rig_obstacle(context))

    def work(self, context: Any) -> str:
        obj, state = active_armature(context), context.scene.motionloom.align
        takes = ticked_takes(obj)
        if not self.ticked:
            takes = [take := take_of(context, obj, named_action(obj, self.action))]
            playing_curves(Rig(take.obj), take.action)
        if not takes:
            raise MotionLoomError(f"{obj.name} has no ticked takes. Tick some under Clips.")
        for _, rig, action in takes:
            if all(row.action != action for row in state.takes):
                row = state.takes.add()
                row.rig, row.action = rig, action
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_from_align(RemoveOperator, bpy.types.Operator):
    """Take this row off the list. Its action stays in the file"""

    bl_idname = "motionloom.remove_from_align"
    bl_label = "Remove from Align"
    list_properties = ("takes", "active_take")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.align

    def before_remove(self, context: Any, row: Any) -> None:
        if (state := self.owner(context)).reference == row.action:
            state.reference = None
        keep_in_file(row.action)


@with_properties(index=INDEX)
class MOTIONLOOM_OT_show_aligned(JobOperator, bpy.types.Operator):
    """Play this take: aligned, if it has been"""

    bl_idname = "motionloom.show_aligned"
    bl_label = "Show Aligned Take"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, "" if context.scene.motionloom.align.takes else "The list is empty")

    def work(self, context: Any) -> str:
        state = context.scene.motionloom.align
        state.active_take = index = chosen_row(self.index, state.active_take, state.takes)
        row = state.takes[index]
        if row.rig is None or row.action is None:
            raise MotionLoomError("This take or its armature was deleted. Remove the row.")
        if row.result:
            assign_action(target_of(Rig(row.rig)).obj, row.result)
        elif row.report == "reference" or not show_warped_strip(row.rig, row.action):
            assign_action(row.rig, row.action)
        return ""


CLASSES = (MOTIONLOOM_OT_add_to_align, MOTIONLOOM_OT_remove_from_align, MOTIONLOOM_OT_show_aligned)
