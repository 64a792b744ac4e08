"""The Align panel: takes put in step, and blended."""

from typing import Any

import bpy

from ..common.operators import active_armature
from ..common.panels import (
    FoldedPanel,
    RigPanel,
    RowList,
    field,
    form,
    list_with_buttons,
    main_button,
    paragraph,
)
from ..common.takes import ticked_takes
from .warps import listed_takes

_NAME_WIDTH, _REPORT_NAME_WIDTH = 0.62, 0.55  # Shares of a row.


class MOTIONLOOM_UL_mixed_takes(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, take: Any, index: int) -> None:
        row = layout.row(align=True)
        columns = row.split(factor=_NAME_WIDTH, align=True)
        columns.label(text=take.action.name if take.action else "(deleted)", translate=False)
        columns.prop(take, "weight", text="", slider=True)
        row.operator("motionloom.show_aligned", text="", icon="PLAY", emboss=False).index = index


class MOTIONLOOM_MT_add_to_align(bpy.types.Menu):
    """Add an action of this file to the takes to align or blend"""

    bl_label = "Add Take"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        if obj and ticked_takes(obj):
            layout.operator("motionloom.add_to_align", text="All Ticked Takes").ticked = True
            layout.separator()
        listed = {row.action for row in listed_takes(context)}
        scenes = {scene.animation_data.action for scene in bpy.data.scenes if scene.animation_data}
        others = [action.name for action in bpy.data.actions if action not in listed | scenes]
        for name in others:
            layout.operator("motionloom.add_to_align", text=name, translate=False).action = name
        if not others:
            layout.label(text="No other actions in this file")


class MOTIONLOOM_PT_align(FoldedPanel, bpy.types.Panel):
    bl_label = "Align"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.align
        buttons = list_with_buttons(
            layout, "MOTIONLOOM_UL_mixed_takes", state, "takes", "active_take"
        )
        buttons.menu("MOTIONLOOM_MT_add_to_align", text="", icon="ADD")
        buttons.operator("motionloom.remove_from_align", text="", icon="REMOVE")
        if len(listed_takes(context)) < 2:
            paragraph(layout, context, "Press + to add two or more takes of the same action.")
        fields = form(layout)
        fields.prop(state, "reference", placeholder="The best of them")
        row = fields.row()
        row.active = not state.selected_bones
        row.prop(state, "focus")
        main_button(layout, "motionloom.align", "TIME")
        layout.operator("motionloom.blend", icon="SELECT_INTERSECT")
        if reported := [take for take in listed_takes(context) if take.report]:
            box = layout.box().column(align=True)
            box.label(text="Correlation, before → after")
            for take in reported:
                columns = box.split(factor=_REPORT_NAME_WIDTH)
                columns.label(text=take.action.name, translate=False)
                columns.label(text=take.report)
            box.operator("motionloom.show_warps", icon="IMAGE_DATA")


class MOTIONLOOM_PT_align_options(RigPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_align"

    def draw(self, context: Any) -> None:
        state = context.scene.motionloom.align
        for name in ("as_strip", "selected_bones", "use_markers", "pin_ends"):
            self.layout.prop(state, name)
        form(self.layout).prop(state, "method")
        fields = form(self.layout)
        fields.active = state.method == "cotw"
        for name in ("segment", "slack", "evenness"):
            field(fields, state, name)
        self.layout.prop(state, "raw", text="Raw Blend")


CLASSES = (
    MOTIONLOOM_UL_mixed_takes,
    MOTIONLOOM_MT_add_to_align,
    MOTIONLOOM_PT_align,
    MOTIONLOOM_PT_align_options,
)
