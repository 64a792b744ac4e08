"""The list of marks for New Steps, and the sliders of the Flow's mix."""

from typing import Any

import bpy
from bpy import props

from ...bridge.keyed_weights import sync_rows
from ...bridge.scene.units import unit_of
from ...common.list_operators import INDEX, RemoveOperator
from ...common.operators import JobOperator, active_host, allowed, rig_obstacle, teacher_obstacle
from ...common.properties import with_properties
from ...common.takes import labels_of, takes_for
from ..properties import FRAME, PART

_MARK_RADIUS = 0.08  # Metres.


@with_properties(part=PART, frame=FRAME)
class MOTIONLOOM_OT_add_mark(JobOperator, bpy.types.Operator):
    """Add an empty at the 3D cursor, for a foot to stand on or a hand to touch"""

    bl_idname = "motionloom.add_mark"
    bl_label = "Add Mark"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, rig_obstacle(context))

    def work(self, context: Any) -> str:
        state = active_host(context).motionloom
        empty = bpy.data.objects.new("Mark", None)
        empty.empty_display_type, empty.empty_display_size = (
            "SPHERE",
            _MARK_RADIUS / unit_of(state.id_data),
        )
        empty.location = context.scene.cursor.location
        context.scene.collection.objects.link(empty)
        context.view_layer.update()
        row = state.marks.add()
        row.object, row.part, row.frame = empty, self.part, self.frame
        state.active_mark = len(state.marks) - 1
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_mark(RemoveOperator, bpy.types.Operator):
    """Take this mark off the list. Its object stays in the scene"""

    bl_idname = "motionloom.remove_mark"
    bl_label = "Remove Mark"
    list_properties = ("marks", "active_mark")

    @staticmethod
    def owner(context: Any) -> Any:
        return None if rig_obstacle(context) else active_host(context).motionloom


@with_properties(use=props.BoolProperty(name="Use", default=True, options={"SKIP_SAVE"}))
class MOTIONLOOM_OT_mix_labels(JobOperator, bpy.types.Operator):
    """Show a slider for each label, which can be keyed; or remove the sliders and their keys"""

    bl_idname = "motionloom.mix_labels"
    bl_label = "Mix Labels"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, teacher_obstacle(context))

    def work(self, context: Any) -> str:
        labels = labels_of(takes_for(context, active_host(context)))
        sync_rows(context.scene.motionloom.mix, labels if self.use else [])
        return ""


CLASSES = (MOTIONLOOM_OT_add_mark, MOTIONLOOM_OT_remove_mark, MOTIONLOOM_OT_mix_labels)
