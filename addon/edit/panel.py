"""The Edit panel, and under it the one for filling in between poses."""

from typing import Any

import bpy

from ...core.errors import MotionLoomError, counted
from ..bridge.actions import scene_fps, shown_action
from ..bridge.key_poses.link import source_of
from ..bridge.rig import Rig
from ..common.operators import active_armature
from ..common.panels import FoldedPanel, RigPanel, SidebarPanel, form, main_button, paragraph
from ..common.takes import takes_for, teacher_of
from .operators.inbetween import fills_range


class MOTIONLOOM_PT_edit(FoldedPanel, bpy.types.Panel):
    bl_label = "Edit"

    def draw(self, context: Any) -> None:
        """Each of its tools has a panel under it."""


class MOTIONLOOM_PT_inbetween(SidebarPanel, bpy.types.Panel):
    bl_label = "In-between"
    bl_parent_id = "MOTIONLOOM_PT_edit"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        if obj is None or (shown := shown_action(obj)) is None:
            paragraph(layout, context, "Key a few poses on an armature, or play a take.")
            main_button(layout, "motionloom.inbetween", "IPO_EASE_IN_OUT")
            return
        state, source = obj.motionloom.inbetween, source_of(shown) or shown
        fields = form(layout)
        fields.prop(state, "fill")
        try:
            in_range = fills_range(
                Rig(obj, mapped=False), source, state.fill, scene_fps(context.scene)
            )
        except MotionLoomError as error:
            paragraph(layout, context, str(error))
            return
        if in_range:
            frames = fields.column(align=True)
            frames.prop(state, "first")
            frames.prop(state, "last")
        teacher = teacher_of(context, obj)
        fields.prop(state, "takes_from", placeholder=teacher.name, translate=False)
        takes = [take for take in takes_for(context, obj) if in_range or take.action != source]
        task = f"Keeps {'the other frames' if in_range else 'the keys'} of {source.name}."
        if in_range and not (state.first or state.last):
            task = f"Set the frames of {source.name} to make anew."
        learns = f"Learns from {counted(len(takes), 'take')}."
        alone = "Without takes it only moves smoothly; add some under Clips."
        paragraph(layout, context, f"{task} {learns if takes else alone}")
        main_button(layout, "motionloom.inbetween", "IPO_EASE_IN_OUT")
        if source != shown:
            text = "Show Source" if in_range else "Edit Keys"
            layout.operator("motionloom.show_source", text=text, icon="KEYFRAME")


class MOTIONLOOM_PT_inbetween_options(RigPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_inbetween"

    def draw(self, context: Any) -> None:
        fields, state = form(self.layout), active_armature(context).motionloom.inbetween
        for name in ("seed", "mirror", "raw"):
            fields.prop(state, name)


CLASSES = (MOTIONLOOM_PT_inbetween, MOTIONLOOM_PT_inbetween_options)
