"""The Performance panel: the beats, the active one's fields, the styles, and Update."""

from typing import Any

import bpy

from ...common.list_operators import active_row
from ...common.operators import active_armature
from ...common.panels import (
    FoldedPanel,
    RowList,
    SidebarPanel,
    auto_value,
    field,
    form,
    form_fields,
    list_with_buttons,
    paragraph,
    reduce_option,
)
from ...common.takes import labels_of, one_shots_for, takes_for
from ...style.stacks import performed_stack, performs, styled_armature
from . import auto_update
from .characters import character_of, performance_of, performers, plays_performance
from .properties import KINDS, last_shot
from .spans import name_of

ICONS = {
    "STAY": "PAUSE",
    "GO": "CURVE_PATH",
    "DO": "ACTION",
    "KEEP": "LOCKED",
    "HIT": "KEYFRAME_HLT",
}
_MENU_ROWS = 20


def _notes(beat: Any) -> list[str]:
    shot = last_shot(beat.id_data)
    return shot.notes.get(beat.key, []) if shot else []


class MOTIONLOOM_UL_beats(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, beat: Any, index: int) -> None:
        performance, shot = beat.id_data.motionloom.performance, last_shot(beat.id_data)
        columns = layout.row(align=True)
        columns.alert = failed = bool(performance.error) and performance.error_key == beat.key
        icon = "CANCEL" if failed else "ERROR" if _notes(beat) else ICONS[beat.kind]
        columns.label(text=f"{index + 1} {name_of(beat)}", icon=icon, translate=False)
        frames = columns.row()
        frames.alignment = "RIGHT"
        if played := shot and shot.played.get(beat.key):
            frames.label(text=f"{played.first}-{played.last}")


class MOTIONLOOM_MT_add_do(bpy.types.Menu):
    """Play one take, whole and once"""

    bl_label = "Do"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        if (character := character_of(context)) is None:
            return
        once = one_shots_for(context, character)
        results = {obj.motionloom.performance.action for obj in performers(context.scene)}
        learned = {take.action for take in takes_for(context, character)}
        entries = [("label", label, "FORWARD") for label in labels_of(once)]
        labels = [take.label for take in once]
        listed = {take.action for take in once if labels.count(take.label) == 1}
        for action in sorted(bpy.data.actions, key=lambda action: action in learned):
            if action not in results and action not in listed:
                entries.append(("action", action.name, "ACTION"))
        columns = self.layout.row()
        for index, (setting, name, icon) in enumerate(entries):
            if index % _MENU_ROWS == 0:
                column = columns.column()
            button = column.operator("motionloom.add_beat", text=name, icon=icon, translate=False)
            button.kind = "DO"
            setattr(button, setting, name)
        if not entries:
            self.layout.label(text="No actions in this file")


def _draw_note(layout: Any, context: Any, text: str, is_error: bool = False) -> None:
    box = layout.box()
    box.alert = is_error
    paragraph(box, context, text)


def _draw_beat(layout: Any, beat: Any) -> None:
    fields = form(layout)
    if beat.kind in ("STAY", "GO") or (beat.kind == "DO" and beat.label and not beat.action):
        fields.prop(beat, "label_choice")
    else:
        fields.prop(beat, "action")
    if beat.kind == "STAY":
        field(fields, beat, "until")
    elif beat.kind == "GO":
        for name in (
            "path",
            "mark",
            "face",
            *["use_mark_facing"] * bool(beat.mark and not beat.face),
        ):
            fields.prop(beat, name)
        frames = fields.column(align=True)
        field(frames, beat, "frame", text="Set Off")
        field(frames, beat, "until", text="Arrive")
    elif beat.kind == "KEEP":
        frames = fields.column(align=True)
        frames.prop(beat, "frame", text="From")
        frames.prop(beat, "until")
    else:
        field(fields, beat, "frame")
    if beat.kind in ("DO", "HIT"):
        fields.prop(beat, "at_climax" if beat.kind == "DO" else "pose_frame")


def _draw_styles(layout: Any, context: Any, character: Any) -> None:
    stack = performed_stack(context.scene, character)
    column = layout.column(align=True)
    column.enabled = performs(character) and styled_armature(active_armature(context)) == character
    for index, style in enumerate(stack.styles if stack else ()):
        row = column.row(align=True)
        row.active = not style.mute
        row.prop(style, "weight", text=style.name, slider=True, translate=False)
        auto_value(row, style, "from_frame", "From")
        row.operator("motionloom.remove_style", text="", icon="X").index = index
    column.menu("MOTIONLOOM_MT_add_style", icon="ADD")
    if not column.enabled:
        paragraph(layout, context, "To style it, select the character and press Update.")


class MOTIONLOOM_PT_performance(SidebarPanel, bpy.types.Panel):
    bl_label = "Performance"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    def draw_header_preset(self, context: Any) -> None:
        row = self.layout.row(align=True)
        row.operator("motionloom.load_performance", text="", icon="FILE_FOLDER", emboss=False)
        row.operator("motionloom.save_performance", text="", icon="FILE_TICK", emboss=False)

    def draw(self, context: Any) -> None:
        layout, character = self.layout.column(), character_of(context)
        if character is None or not takes_for(context, character):
            paragraph(layout, context, "Select a character, and add takes under Clips.")
            if character is None or not character.motionloom.performance.beats:
                return
        performance, shot = character.motionloom.performance, last_shot(character)
        row = layout.row(align=True)
        for kind, text in KINDS.items():
            if kind == "DO":
                row.menu("MOTIONLOOM_MT_add_do", text=text)
            else:
                row.operator("motionloom.add_beat", text=text).kind = kind
        if not performance.beats:
            paragraph(layout, context, "Or build a shot beat by beat.")
            return
        buttons = list_with_buttons(
            layout, "MOTIONLOOM_UL_beats", performance, "beats", "active_beat"
        )
        buttons.operator("motionloom.remove_beat", text="", icon="REMOVE")
        buttons.operator("motionloom.move_beat", text="", icon="TRIA_UP").by = -1
        buttons.operator("motionloom.move_beat", text="", icon="TRIA_DOWN").by = 1
        buttons.operator("motionloom.reseed_beat", text="", icon="FILE_REFRESH")
        beat = active_row(performance.beats, performance.active_beat)
        is_due = character.session_uid in auto_update.stale or not plays_performance(character)
        row = layout.row()
        row.operator(
            "motionloom.update_performance", icon="FILE_REFRESH" if is_due else "CHECKMARK"
        )
        row.prop(performance, "auto_update")
        if performance.error:  # Below the buttons, so that these stay where they are.
            _draw_note(layout, context, performance.error, is_error=True)
        for note in (*_notes(beat), *(shot.notes.get(0, []) if shot else ())):
            _draw_note(layout, context, note)


class _PartPanel(FoldedPanel):
    bl_parent_id = "MOTIONLOOM_PT_performance"

    @classmethod
    def poll(cls, context: Any) -> bool:
        performance = performance_of(context)
        return bool(performance and performance.beats)


class MOTIONLOOM_PT_beat(_PartPanel, bpy.types.Panel):
    bl_label = "Selected Beat"

    def draw(self, context: Any) -> None:
        performance = performance_of(context)
        beat = active_row(performance.beats, performance.active_beat)
        _draw_beat(self.layout, beat)
        self.layout.separator()
        more = {"STAY": ("length",), "GO": ("stop", "laps"), "DO": ()}
        form_fields(self.layout, beat, "name", "seed", *more.get(beat.kind, ("on_own_frames",)))
        if beat.kind != "GO":
            return
        for index, mark in enumerate(beat.marks):
            box = self.layout.column(align=True)
            row = box.row(align=True)
            row.prop(mark, "object", text="")
            row.operator("motionloom.mark_limb", text="", icon="X").remove = index
            row = box.row(align=True)
            row.prop(mark, "part", text="")
            auto_value(row, mark, "frame", "Frame")
        self.layout.operator_menu_enum("motionloom.mark_limb", "part", icon="ADD")


class MOTIONLOOM_PT_start(_PartPanel, bpy.types.Panel):
    bl_label = "Start"
    bl_parent_id = "MOTIONLOOM_PT_performance_options"

    def draw(self, context: Any) -> None:
        performance, fields = performance_of(context), form(self.layout)
        for name in ("first_frame", "start_from", "source"):
            fields.prop(performance, name)
        row = self.layout.row(align=True)
        row.operator("motionloom.set_start")
        row.operator("motionloom.show_own_action")


class MOTIONLOOM_PT_performance_options(_PartPanel, bpy.types.Panel):
    bl_label = "Performance"
    bl_parent_id = "MOTIONLOOM_PT_direct"

    def draw(self, context: Any) -> None:
        performance = performance_of(context)
        _draw_styles(self.layout, context, performance.id_data)
        self.layout.operator("motionloom.copy_performance")
        fields = form(self.layout)
        for name in ("method", "seed", "ground", "root_motion", "raw", "show_way", "show_handles"):
            fields.prop(performance, name)
        reduce_option(fields, performance.id_data)


CLASSES = (
    MOTIONLOOM_UL_beats,
    MOTIONLOOM_MT_add_do,
    MOTIONLOOM_PT_performance,
    MOTIONLOOM_PT_beat,
    MOTIONLOOM_PT_performance_options,
    MOTIONLOOM_PT_start,
)
