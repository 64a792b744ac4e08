"""Join, under the Edit panel and in the NLA editor's Strip menu."""

from typing import Any

import bpy

from ..bridge.nla import selected_strips
from ..common.operators import active_armature
from ..common.panels import RigPanel, RowList, list_with_buttons, main_button, paragraph
from .operators.join import playings_listed

_NAME_WIDTH = 0.72  # Share of a row.


class MOTIONLOOM_UL_joined_clips(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, row: Any, index: int) -> None:
        columns = layout.split(factor=_NAME_WIDTH, align=True)
        columns.label(text=row.action.name if row.action else "(deleted)", translate=False)
        columns.prop(row, "times", text="")


class MOTIONLOOM_MT_add_to_join(bpy.types.Menu):
    """Add an action of this file to the end of the list"""

    bl_label = "Add Clip"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        scenes = {scene.animation_data.action for scene in bpy.data.scenes if scene.animation_data}
        names = [action.name for action in bpy.data.actions if action not in scenes]
        for name in names:
            self.layout.operator("motionloom.add_to_join", text=name, translate=False).action = name
        if not names:
            self.layout.label(text="No actions in this file")


class MOTIONLOOM_PT_join(RigPanel, bpy.types.Panel):
    bl_label = "Join"
    bl_parent_id = "MOTIONLOOM_PT_edit"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        state = obj.motionloom.join
        side = list_with_buttons(
            layout, "MOTIONLOOM_UL_joined_clips", state, "clips", "active_clip"
        )
        side.menu("MOTIONLOOM_MT_add_to_join", text="", icon="ADD")
        side.operator("motionloom.remove_from_join", text="", icon="REMOVE")
        side.separator()
        side.operator("motionloom.move_in_join", text="", icon="TRIA_UP")
        side.operator("motionloom.move_in_join", text="", icon="TRIA_DOWN").later = True
        strips = len(selected_strips(obj))
        if playings_listed(obj) > 1 or strips < 2:
            if playings_listed(obj) < 2:
                paragraph(layout, context, "List actions in their order, or select NLA strips.")
            main_button(layout, "motionloom.join", "SEQ_STRIP_DUPLICATE")
        if strips > 1:
            text = f"Join {strips} Selected Strips"
            layout.operator("motionloom.join", text=text, icon="NLA").strips = True


def strip_menu(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.operator("motionloom.join", text="Join with Motion Loom").strips = True


CLASSES = (MOTIONLOOM_UL_joined_clips, MOTIONLOOM_MT_add_to_join, MOTIONLOOM_PT_join)
