"""The Video panel: tracking a person, and video textures."""

from typing import Any

import bpy

from ..common.operators import active_armature
from ..common.panels import (
    FoldedPanel,
    RowList,
    field,
    form,
    list_with_buttons,
    main_button,
    paragraph,
)
from ..common.takes import takes_for
from .shots import active_shot


class MOTIONLOOM_UL_shots(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, shot: Any, index: int) -> None:
        layout.label(text=shot.clip.name if shot.clip else "?", translate=False)


class MOTIONLOOM_UL_stretches(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, stretch: Any, index: int) -> None:
        row = layout.row(align=True)
        row.prop(stretch, "name", text="", emboss=False)
        row.prop(stretch, "first", text="")
        row.prop(stretch, "last", text="")


class MOTIONLOOM_PT_video(FoldedPanel, bpy.types.Panel):
    bl_label = "Video"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.video
        buttons = list_with_buttons(layout, "MOTIONLOOM_UL_shots", state, "shots", "active_shot")
        buttons.operator("motionloom.load_footage", text="", icon="ADD")
        buttons.operator("motionloom.remove_shot", text="", icon="REMOVE")
        if shot := active_shot(context.scene):
            fields = form(layout)
            row = fields.row(align=True)
            row.prop(shot, "camera", placeholder="Estimate" if len(state.shots) == 1 else "")
            row.operator("motionloom.import_camera", text="", icon="FILEBROWSER")
            row.operator("motionloom.calibrate_camera", text="", icon="TRACKER")
            fields.prop(shot, "keypoints")
            if not all(row.keypoints for row in state.shots):
                fields.prop(state, "detector")
            if not (shot.keypoints or state.detector):
                fields.template_ID(shot, "plate", open="image.open", text="Background")
            obj = active_armature(context)
            if not (obj and takes_for(context, obj)):
                paragraph(layout, context, "Under Clips, add takes of motion like the person's.")
        else:
            paragraph(layout, context, "Press + and open footage of a person, from a tripod.")
            layout.operator("motionloom.load_sample_footage")
        main_button(layout, "motionloom.track", "TRACKING")
        layout.operator("motionloom.composite", icon="COMMUNITY")


class MOTIONLOOM_PT_track_options(FoldedPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_video"

    def draw(self, context: Any) -> None:
        state, fields = context.scene.motionloom.video, form(self.layout)
        for name in ("fps", "follow", "method", "seed", "overlay", "raw"):
            field(fields, state, name)


class MOTIONLOOM_PT_texture(FoldedPanel, bpy.types.Panel):
    bl_label = "Texture"
    bl_parent_id = "MOTIONLOOM_PT_video"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.texture
        fields = form(layout)
        row = fields.row(align=True)
        row.prop(state, "clip")
        row.operator("motionloom.load_footage", text="", icon="FILEBROWSER").use = "TEXTURE"
        if state.clip:
            if state.labels:
                example = ", ".join(f"{row.name}:4" for row in state.labels[:2])
                fields.prop(state, "plan", placeholder=example)
            for name in ("frames", "seed", "loop"):
                field(fields, state, name)
        else:
            paragraph(layout, context, "Open a few seconds of something that repeats.")
            layout.operator("motionloom.load_sample_footage").use = "TEXTURE"
        main_button(layout, "motionloom.texture", "PLAY")
        layout.operator("motionloom.drive_texture", icon="CON_FOLLOWPATH")


class MOTIONLOOM_PT_texture_options(FoldedPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_texture"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.scene.motionloom.texture
        buttons = list_with_buttons(
            layout, "MOTIONLOOM_UL_stretches", state, "labels", "active_label"
        )
        buttons.operator("motionloom.add_label", text="", icon="ADD")
        buttons.operator("motionloom.remove_label", text="", icon="REMOVE")
        fields = form(layout)
        fields.prop(state, "listen")
        if state.listen:
            fields.prop(state, "interest", slider=True)
        row = fields.row(align=True)
        row.prop(state, "sound")
        row.operator("motionloom.load_texture_sound", text="", icon="FILEBROWSER")
        if state.sound:
            fields.prop(state, "heard", placeholder="Its track")
        for name in ("method", "fade", "output", "movie"):
            field(fields, state, name)


CLASSES = (
    MOTIONLOOM_UL_shots,
    MOTIONLOOM_UL_stretches,
    MOTIONLOOM_PT_video,
    MOTIONLOOM_PT_track_options,
    MOTIONLOOM_PT_texture,
    MOTIONLOOM_PT_texture_options,
)
