"""The Synthesize panel: a new take from the ticked ones."""

from typing import Any

import bpy

from ...core.directing.settings import USUAL_SECONDS
from ...core.graph.report import summary
from ..operators.base import active_armature
from ..scene.directions import marker_plan, path_curves
from ..scene.graphs import kept_description
from ..scene.takes import chosen_takes
from .base import FoldedPanel, SidebarPanel, form, main_button, paragraph

MOST_REMARKS = 8


class MOTIONLOOM_PT_synthesize(SidebarPanel, bpy.types.Panel):
    bl_label = "Synthesize"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        labels = list(dict.fromkeys(label for label, *_ in chosen_takes(obj))) if obj else []
        if labels:
            panel, fields = obj.motionloom.synthesize, form(layout)
            curves = path_curves(context, panel.follow, panel.path)
            directed = bool(curves) or panel.follow == "ANNOTATION"
            example = ", ".join(f"{label}:4" for label in labels[:2])
            fields.prop(panel, "plan", placeholder=example if len(labels) > 1 else labels[0])
            fields.prop(panel, "arrival_frame" if directed else "seconds")
            fields.prop(panel, "seed")
            paragraph(layout, context, _forecast(context, panel, curves, labels))
        else:
            paragraph(layout, context, "First add takes under Clips.")
        main_button(layout, "motionloom.generate", "PLAY")
        layout.operator("motionloom.drive", icon="CON_FOLLOWPATH")


def _forecast(context: Any, panel: Any, curves: list[Any], labels: list[str]) -> str:
    """What Generate is about to do, since it also goes by the selection and the timeline."""
    marked = not panel.plan and panel.use_markers and marker_plan(context.scene, labels)
    what = "the plan" if panel.plan else "the markers' labels" if marked else labels[0]
    if panel.follow == "ANNOTATION":
        return f"Plays {what} along the last annotation stroke."
    if len(curves) > 1:
        return f"Makes a figure for each of {len(curves)} curves."
    if curves:
        return f"Plays {what} along {curves[0].name}."
    length = "" if panel.seconds or panel.plan or marked else f" for {USUAL_SECONDS:g} s"
    return f"Plays {what}{length}." + " Select a curve to follow it." * (panel.follow == "CURVE")


class MOTIONLOOM_PT_direct(FoldedPanel, bpy.types.Panel):
    bl_label = "Direct"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    def draw(self, context: Any) -> None:
        panel, fields = active_armature(context).motionloom.synthesize, form(self.layout)
        fields.prop(panel, "follow")
        if panel.follow == "CURVE":
            fields.prop(panel, "path")
        for name in ("ground", "laps", "variations"):
            fields.prop(panel, name)
        self.layout.prop(panel, "stop")
        self.layout.prop(panel, "use_markers")


class MOTIONLOOM_PT_graph(FoldedPanel, bpy.types.Panel):
    bl_label = "Graph"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        fields = form(layout)
        fields.prop(obj.motionloom.synthesize, "tolerance")
        layout.prop(obj.motionloom.synthesize, "mirror")
        layout.operator("motionloom.build_graph", icon="NODETREE")
        column = layout.column(align=True)
        column.operator("motionloom.show_graph", icon="IMAGE_DATA")
        row = column.row(align=True)
        row.operator("motionloom.mark_segments", icon="MARKER")
        row.operator("motionloom.mark_segments", text="", icon="X").show = False
        if description := kept_description(obj):
            totals, *remarks = summary(description)
            remarks.sort(key=lambda remark: "dropped:" not in remark)
            more = [f"...and {len(remarks) - MOST_REMARKS} more"] * (len(remarks) > MOST_REMARKS)
            for line in [totals, *remarks[:MOST_REMARKS], *more]:
                paragraph(layout, context, line)


class MOTIONLOOM_PT_output(FoldedPanel, bpy.types.Panel):
    bl_label = "Output"
    bl_parent_id = "MOTIONLOOM_PT_synthesize"

    def draw(self, context: Any) -> None:
        panel = active_armature(context).motionloom.synthesize
        self.layout.prop(panel, "output", expand=True)
        form(self.layout).prop(panel, "travel_on")
        self.layout.prop(panel, "extend_range")
        self.layout.prop(panel, "raw")
        self.layout.operator("motionloom.export_bvh", icon="EXPORT")


CLASSES = (
    MOTIONLOOM_PT_synthesize,
    MOTIONLOOM_PT_direct,
    MOTIONLOOM_PT_graph,
    MOTIONLOOM_PT_output,
)
