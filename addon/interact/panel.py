"""The Interact panel: a partner who answers a leader, and duets."""

from typing import Any

import bpy

from ...core.interaction.duet.store import summary as duet_summary
from ...core.interaction.store import summary
from ..common.list_operators import active_row
from ..common.model_cache import facts_of
from ..common.panels import (
    LIST_ROWS,
    FoldedPanel,
    RowList,
    field,
    form,
    list_with_buttons,
    main_button,
    paragraph,
    row_name,
    share_sliders,
)
from .conversation import active_person, name_of
from .pairs import complete_pairs


class MOTIONLOOM_UL_pairs(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, pair: Any, index: int) -> None:
        row_name(layout, pair.style or (pair.leader.name if pair.leader else "?"))


class MOTIONLOOM_UL_touches(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, touch: Any, index: int) -> None:
        row = layout.row(align=True)
        row.prop(touch, "use", text="")
        row.label(text=touch.name, translate=False)


class MOTIONLOOM_PT_interact(FoldedPanel, bpy.types.Panel):
    bl_label = "Interact"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.interact
        buttons = list_with_buttons(layout, "MOTIONLOOM_UL_pairs", state, "pairs", "active_pair")
        buttons.operator("motionloom.add_pair", text="", icon="ADD")
        buttons.operator("motionloom.remove_pair", text="", icon="REMOVE")
        if state.pairs:
            pair, fields = active_row(state.pairs, state.active_pair), form(layout)
            for role in ("leader", "partner"):  # At the full width, for their long names.
                fields.label(text=f"{role.title()}'s Take")
                fields.prop(pair, role, text="")
            fields.prop(pair, "style", placeholder="For a duet")
        if not complete_pairs(context.scene):
            paragraph(layout, context, "Press + and pick two takes that were captured together.")
            layout.operator("motionloom.load_sample_pair", icon="OUTLINER_OB_ARMATURE")
        layout.separator()
        fields = form(layout)
        fields.prop(state, "leader")
        fields.prop(state, "partner", placeholder="A new figure")
        main_button(layout, "motionloom.respond", "COMMUNITY")
        layout.operator("motionloom.respond_live", icon="PLAY")


class MOTIONLOOM_PT_duet(FoldedPanel, bpy.types.Panel):
    bl_label = "Duet"
    bl_parent_id = "MOTIONLOOM_PT_interact"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.duet
        if not state.styles:
            paragraph(layout, context, "Give pairs of one interaction a style each, to mix them.")
        share_sliders(layout, state.styles)
        main_button(layout, "motionloom.generate_duet", "PLAY")
        layout.operator("motionloom.generate_duet", text="Partner Only").keep_leader = True


class MOTIONLOOM_PT_duet_model(FoldedPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_duet"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.duet
        fields, interact = form(layout), context.scene.motionloom.interact
        fields.prop(state, "method")
        field(fields, state, "seconds")
        if interact.pairs:
            pair = active_row(interact.pairs, interact.active_pair)
            fields.prop(pair, "couple", text="Pair's Couple")
        if any(pair.couple for pair in interact.pairs):
            fields.prop(state, "couple", text="Play As")
        layout.prop(state, "contacts")
        layout.prop(state, "raw")
        layout.operator("motionloom.train_duet", icon="NODETREE")
        layout.operator(
            "motionloom.train_duet", text="Show Latent Paths", icon="IMAGE_DATA"
        ).show = True
        for line in duet_summary(facts_of(state)) if state.description else ():
            paragraph(layout, context, line)


class MOTIONLOOM_PT_responder(FoldedPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_interact"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.interact
        layout.operator("motionloom.train_responder", icon="NODETREE")
        if state.description:
            paragraph(layout, context, summary(facts_of(state)))
        if state.touches:
            layout.template_list(
                "MOTIONLOOM_UL_touches", "", state, "touches", state, "active_touch", rows=LIST_ROWS
            )
        for name in ("contacts", "split", "raw"):
            layout.prop(state, name)
        fields = form(layout)
        for name in ("method", "window"):
            field(fields, state, name)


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
        for name in ("bored", "interested", "seed", "as_published"):
            field(fields, state, name)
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
        fields.prop(context.scene.motionloom.social, "as_published")
        self.layout.operator("motionloom.follow_sound", icon="SOUND")


CLASSES = (
    MOTIONLOOM_UL_pairs,
    MOTIONLOOM_UL_touches,
    MOTIONLOOM_PT_interact,
    MOTIONLOOM_PT_responder,
    MOTIONLOOM_PT_duet,
    MOTIONLOOM_PT_duet_model,
    MOTIONLOOM_UL_people,
    MOTIONLOOM_PT_conversation,
    MOTIONLOOM_PT_signals,
    MOTIONLOOM_PT_follow_sound,
)
