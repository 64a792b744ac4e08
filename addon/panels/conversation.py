"""The Conversation part of the Interact panel."""

from typing import Any

import bpy

from ..operators.listen import active_person
from ..scene.conversation import name_of
from .base import (
    FoldedPanel,
    RowList,
    form,
    list_with_buttons,
    main_button,
    paragraph,
)


class MOTIONLOOM_UL_people(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, person: Any, index: int) -> None:
        row = layout.row(align=True)
        row.prop(person, "bake", text="")
        row.label(
            text=name_of(person) or "?", icon="SPEAKER" if person.voice else "NONE", translate=False
        )


class MOTIONLOOM_PT_conversation(FoldedPanel, bpy.types.Panel):
    bl_label = "Conversation"
    bl_parent_id = "MOTIONLOOM_PT_interact"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.social
        buttons = list_with_buttons(
            layout, "MOTIONLOOM_UL_people", state, "people", "active_person"
        )
        buttons.operator("motionloom.add_people", text="", icon="ADD")
        buttons.operator("motionloom.remove_person", text="", icon="REMOVE")
        if person := active_person(context):
            fields = form(layout)
            fields.prop(person, "object")
            row = fields.row(align=True)
            row.prop(person, "voice")
            row.operator("motionloom.load_voice", text="", icon="FILEBROWSER")
            if person.bake and person.object:
                fields.prop(person, "idle", placeholder="Standing")
                fields.use_property_decorate = True
                fields.prop(person, "weight", slider=True)
        else:
            paragraph(layout, context, "Select the speaker and the listeners, and press +.")
            layout.operator("motionloom.load_sample_conversation")
        main_button(layout, "motionloom.listen", "PLAY")


class MOTIONLOOM_PT_signals(FoldedPanel, bpy.types.Panel):
    bl_label = "Signals and Rules"
    bl_parent_id = "MOTIONLOOM_PT_conversation"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.social
        row = layout.row(align=True)
        row.operator("motionloom.find_signals", icon="MARKER")
        row.operator("motionloom.find_signals", text="", icon="X").show = False
        row = layout.row(align=True)
        row.operator("motionloom.import_signals", text="Import", icon="IMPORT")
        row.operator("motionloom.export_signals", text="Export", icon="EXPORT")
        fields = form(layout)
        for name in ("bored", "interested", "seed"):
            fields.prop(state, name)
        column = layout.column(align=True)
        for name in ("mine_rules", "show_rules", "predict_interest"):
            column.operator(f"motionloom.{name}")
        if (person := active_person(context)) and person.verdict:
            paragraph(layout, context, person.verdict)


class MOTIONLOOM_PT_follow_sound(FoldedPanel, bpy.types.Panel):
    bl_label = "Follow a Sound"
    bl_parent_id = "MOTIONLOOM_PT_conversation"

    def draw(self, context: Any) -> None:
        fields = form(self.layout)
        fields.prop(context.scene.motionloom.social, "heard")
        fields.prop(context.scene.motionloom.social, "sound")
        self.layout.operator("motionloom.follow_sound", icon="SOUND")


CLASSES = (
    MOTIONLOOM_UL_people,
    MOTIONLOOM_PT_conversation,
    MOTIONLOOM_PT_signals,
    MOTIONLOOM_PT_follow_sound,
)
