"""The Fixes panel."""

from typing import Any

import bpy

from ...bridge.actions import shown_action
from ...common.panels import (
    RowList,
    SidebarPanel,
    field,
    form,
    layer_sliders,
    list_with_buttons,
    main_button,
    paragraph,
)
from .lists import active_fix, fix_list_of, fixed_character, last_frame
from .properties import PARTS

_ICONS = {"POSE": "POSE_HLT", "PIN": "PINNED", "LOOK": "CON_TRACKTO"}


def title_of(row: Any) -> str:
    if row.name or row.kind == "POSE":
        return str(row.name or ("Keys" if row.poses > 1 else "Pose"))
    target = row.object.name if row.object else row.picked
    if row.kind == "LOOK":
        return f"Look at {target}"
    part = row.joint if row.part == "OTHER" else PARTS[row.part]
    return f"{part} on {target}" if target else f"{part} held"


class MOTIONLOOM_UL_fixes(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, row: Any, index: int) -> None:
        line = layout.row(align=True)
        line.active, line.alert = not row.mute, bool(row.notes)
        line.label(
            text=title_of(row), icon="ERROR" if row.notes else _ICONS[row.kind], translate=False
        )
        end = line.row(align=True)
        end.alignment = "RIGHT"
        end.label(text="\N{EN DASH}".join(map(str, dict.fromkeys([row.frame, last_frame(row)]))))
        end.prop(row, "mute", text="", icon="HIDE_ON" if row.mute else "HIDE_OFF", emboss=False)


class MOTIONLOOM_MT_pin(bpy.types.Menu):
    bl_label = "Pin"

    def draw(self, context: Any) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        for part, label in PARTS.items():
            if part != "OTHER":
                self.layout.operator("motionloom.pin", text=label).part = part


def _draw_notes(layout: Any, context: Any, notes: str, alert: bool) -> None:
    for note in notes.splitlines():
        box = layout.box()
        box.alert = alert
        paragraph(box, context, note)


def _draw_aim(fields: Any, row: Any) -> None:
    if row.kind == "PIN":
        fields.prop(row, "part")
        if row.part == "OTHER":
            fields.prop_search(row, "joint", row.id_data.data, "bones")
    fields.prop(row, "object")
    if row.object is None:
        return
    if row.object.type == "ARMATURE":
        fields.prop_search(row, "bone", row.object.data, "bones")
    if row.kind == "PIN":
        fields.prop(row, "hold")
    fields.prop(row, "offset")
    if row.kind == "PIN" and row.hold != "SLIDE":
        fields.prop(row, "turn")


def _draw_row(layout: Any, context: Any, row: Any) -> None:
    _draw_notes(layout, context, row.notes, True)
    fields = form(layout)
    times = fields.column(align=True)
    times.prop(row, "frame")
    if row.poses == 1:
        field(times, row, "until")
    fades = fields.column(align=True)
    fades.prop(row, "fade_in")
    fades.prop(row, "fade_out")
    fields.prop(row, "auto_fade")
    if row.kind == "POSE":
        fields.prop(row, "plant_feet")
    else:
        _draw_aim(fields, row)


class MOTIONLOOM_PT_fixes(SidebarPanel, bpy.types.Panel):
    bl_label = "Fixes"
    bl_parent_id = "MOTIONLOOM_PT_edit"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, fixed_character(context)
        if not (fixes := fix_list_of(obj)):
            paragraph(layout, context, "Pose the character on any frame, then:")
        main_button(layout, "motionloom.fix_pose", _ICONS["POSE"])
        layout.operator("motionloom.drag_limb", icon="CON_KINEMATIC")
        aims = layout.row(align=True)
        aims.operator("motionloom.pin", icon=_ICONS["PIN"])
        aims.operator("motionloom.look_at", icon=_ICONS["LOOK"])
        layer_sliders(layout, obj)
        if not fixes:
            return
        buttons = list_with_buttons(layout, "MOTIONLOOM_UL_fixes", fixes, "rows", "active")
        buttons.operator("motionloom.remove_fix", text="", icon="REMOVE")
        buttons.operator("motionloom.show_fixes", text="", icon="FILE_REFRESH")
        _draw_notes(layout, context, fixes.notes, False)
        if shown_action(obj) != fixes.live:
            layout.operator("motionloom.show_fixes", text="Show Fixes", icon="PLAY")
        if row := active_fix(fixes):
            _draw_row(layout, context, row)
        ends = layout.row(align=True)
        ends.operator("motionloom.apply_fixes", icon="ACTION")
        ends.operator("motionloom.layer_fixes", icon="NLA_PUSHDOWN")


CLASSES = (MOTIONLOOM_UL_fixes, MOTIONLOOM_MT_pin, MOTIONLOOM_PT_fixes)
