"""The Direct panel: new motion from the ticked takes."""

from typing import Any

import bpy

from ...core.performance.model_kinds import METHODS
from ...core.playback.planning.settings import USUAL_SECONDS
from ..bridge.actions import scene_fps
from ..common.list_operators import active_row
from ..common.operators import active_armature, active_host
from ..common.panels import (
    FoldedPanel,
    RigPanel,
    RowList,
    SidebarPanel,
    field,
    form,
    form_fields,
    list_with_buttons,
    main_button,
    paragraph,
    reduce_option,
    share_sliders,
)
from ..common.takes import labels_of, one_shots_for, takes_for
from .directions import marker_cues, path_curves, unused_settings
from .models import model_summary

MOST_REMARKS = 8
_OPTIONS = (
    ("method", "variation", "seed", "variations"),
    ("follow", "path", "laps", "start_at", "face", "ground", "stop", "use_markers"),
)


class MOTIONLOOM_PT_synthesize(SidebarPanel, bpy.types.Panel):
    bl_label = "Direct"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout.column(), active_host(context)
        labels = labels_of(takes_for(context, obj)) if obj else []
        if labels:
            panel, fields = obj.motionloom.synthesize, form(layout).column(align=True)
            curves = path_curves(context, panel.follow, panel.path)
            unused = unused_settings(context, panel, panel.path)
            example = ", ".join(f"{label}:4" for label in labels[:2])
            fields.prop(panel, "plan", placeholder=example if len(labels) > 1 else labels[0])
            field(fields, panel, "arrival_frame" if "seconds" in unused else "seconds")
            if METHODS[panel.method].has("weights") and len(labels) > 1:
                _draw_mix(layout, context.scene.motionloom.mix, not panel.plan)
            paragraph(layout, context, _forecast(context, panel, curves, labels))
        else:
            paragraph(layout, context, "First add takes under Clips.")
        row = layout.row()
        main_button(row, "motionloom.generate", "PLAY")
        main_button(row, "motionloom.export_for_engine", "NONE")


def _draw_mix(layout: Any, rows: Any, active: bool) -> None:
    if rows:
        share_sliders(layout, rows).active = active
    text = "Remove Mix" if rows else "Mix Labels"
    layout.operator("motionloom.mix_labels", text=text).use = not rows


def _forecast(context: Any, panel: Any, curves: list[Any], labels: list[str]) -> str:
    """What Generate is about to do, since it also goes by the selection and the timeline."""
    one_shots = labels_of(one_shots_for(context, panel.id_data))
    cues = marker_cues(context.scene, labels, one_shots, context.scene.frame_start)
    marked = bool(cues and panel.use_markers and not panel.plan)
    subject = "the plan" if panel.plan else "the markers' labels" if marked else labels[0]
    if METHODS[panel.method].has("weights") and context.scene.motionloom.mix and not panel.plan:
        subject, marked = "the mix", False
    marks = panel.id_data.motionloom.marks
    if METHODS[panel.method].has("marks") and any(row.object for row in marks):
        subject, marked = f"{subject} by the marks", True
    if panel.follow == "ANNOTATION":
        return f"Plays {subject} along the last annotation stroke."
    if len(curves) > 1:
        return f"Makes a figure for each of {len(curves)} curves."
    if curves:
        walks = panel.start_at in ("PLACE", "POSE")
        return f"Plays {subject} along {curves[0].name}." + " It goes there first." * walks
    if panel.follow == "CURVE":
        return f"Plays {subject}. Select a curve to follow."
    usual = round(USUAL_SECONDS * scene_fps(context.scene))
    length = "" if panel.seconds or panel.plan or marked else f" for {usual} frames"
    return f"Plays {subject}{length}."


class MOTIONLOOM_PT_direct(RigPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    def draw(self, context: Any) -> None:
        layout, panel = self.layout, active_host(context).motionloom.synthesize
        unused = unused_settings(context, panel, panel.path)
        unused |= set() if panel.follow == "CURVE" else {"path"}
        for group in _OPTIONS:
            form_fields(layout, panel, *(name for name in group if name not in unused))
        if panel.method == "graph":
            layout.operator("motionloom.drive", icon="CON_FOLLOWPATH")


class MOTIONLOOM_UL_marks(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, mark: Any, index: int) -> None:
        layout.label(text=mark.object.name if mark.object else "?", translate=False)
        layout.label(text=layout.enum_item_name(mark, "part", mark.part))


class MOTIONLOOM_PT_marks(FoldedPanel, bpy.types.Panel):
    bl_label = "Marks"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obj = active_host(context)
        return obj is not None and METHODS[obj.motionloom.synthesize.method].has("marks")

    def draw(self, context: Any) -> None:
        layout, state = self.layout, active_host(context).motionloom
        buttons = list_with_buttons(layout, "MOTIONLOOM_UL_marks", state, "marks", "active_mark")
        buttons.operator("motionloom.add_mark", text="", icon="ADD")
        buttons.operator("motionloom.remove_mark", text="", icon="REMOVE")
        if not state.marks:
            paragraph(layout, context, "Place the 3D cursor where a foot is to land, and press +.")
        fields = form(layout)
        for name in ("object", "part", "frame") if state.marks else ():
            field(fields, active_row(state.marks, state.active_mark), name)
        fields.prop(state.synthesize, "end_pose")


class MOTIONLOOM_PT_model(RigPanel, bpy.types.Panel):
    bl_label = "Model"
    bl_parent_id = "MOTIONLOOM_PT_direct"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_host(context)
        panel = obj.motionloom.synthesize
        if METHODS[panel.method].has("tolerance"):
            form(layout).prop(panel, "tolerance")
        layout.prop(panel, "mirror")
        if METHODS[panel.method].cuts_at_keyframes:
            layout.prop(panel, "cut_at_markers")
        layout.operator("motionloom.build_model", icon="NODETREE")
        if METHODS[panel.method].has("as_published"):
            layout.prop(panel, "as_published")
        if panel.method == "graph":
            column = layout.column(align=True)
            column.operator("motionloom.show_graph", icon="IMAGE_DATA")
            row = column.row(align=True)
            row.operator("motionloom.mark_segments", icon="MARKER")
            row.operator("motionloom.mark_segments", text="", icon="X").show = False
        if lines := model_summary(obj, panel.method):
            totals, *remarks = lines
            remarks.sort(key=lambda remark: "dropped:" not in remark)
            ellipsis = [f"...and {len(remarks) - MOST_REMARKS} more"] * (
                len(remarks) > MOST_REMARKS
            )
            for line in [totals, *remarks[:MOST_REMARKS], *ellipsis]:
                paragraph(layout, context, line)


class MOTIONLOOM_PT_output(RigPanel, bpy.types.Panel):
    bl_label = "Output"
    bl_parent_id = "MOTIONLOOM_PT_direct"

    def draw(self, context: Any) -> None:
        panel = active_host(context).motionloom.synthesize
        self.layout.prop(panel, "output", expand=True)
        form(self.layout).prop(panel, "travel_on")
        reduce_option(self.layout, active_armature(context))
        self.layout.prop(panel, "replace")
        self.layout.prop(panel, "extend_range")
        self.layout.prop(panel, "raw")
        self.layout.operator("motionloom.export_bvh", icon="EXPORT")


CLASSES = (
    MOTIONLOOM_PT_synthesize,
    MOTIONLOOM_UL_marks,
    MOTIONLOOM_PT_marks,
    MOTIONLOOM_PT_direct,
    MOTIONLOOM_PT_model,
    MOTIONLOOM_PT_output,
)
