"""The Style panel, in the viewport and in the Graph Editor."""

import json
from typing import Any

import bpy

from ...core.errors import MotionLoomError
from ...core.style import Recognition, preset_files, read_preset
from ...core.style.features import MEASURES, PAIRS
from ...core.style.learning.model import describe_recognition, summary
from ..bridge.actions import shown_action
from ..bridge.user_folders import preset_folder
from ..common.list_operators import active_row
from ..common.operators import active_armature
from ..common.panels import (
    MAIN_BUTTON_HEIGHT,
    FoldedPanel,
    RigPanel,
    RowList,
    SidebarPanel,
    field,
    form,
    layer_sliders,
    list_with_buttons,
    main_button,
    paragraph,
    row_name,
)
from ..edit.fixes.lists import unfixed
from .operators.paint import is_painting
from .stacks import ON_BONE, active_style, current_stack, performs, styled_armature


class MOTIONLOOM_MT_add_style(bpy.types.Menu):
    """Put a style on the action that is playing"""

    bl_label = "Add Style"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        for name, path in preset_files(preset_folder()).items():
            try:
                read_preset(path)
                icon = "NONE"
            except MotionLoomError:
                icon = "ERROR"
            button = self.layout.operator(
                "motionloom.add_style", text=name, icon=icon, translate=False
            )
            button.preset = name


class MOTIONLOOM_UL_styles(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, style: Any, index: int) -> None:
        row = layout.row(align=True)
        columns = row.split(factor=0.5, align=True)
        columns.active = not style.mute
        columns.prop(style, "name", text="", emboss=False)
        columns.prop(style, "weight", text="", slider=True)
        row.prop(style, "mute", text="", icon="HIDE_ON" if style.mute else "HIDE_OFF", emboss=False)


class MOTIONLOOM_UL_features(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, row: Any, index: int) -> None:
        row_name(layout, _feature_name(row))


def _feature_name(row: Any) -> str:
    if row.part == ON_BONE:
        channel = row.channel.replace("rotation_quaternion", "rot").replace("rotation_euler", "rot")
        return f"{row.bone} {channel.replace('_', ' ')}"
    return f"{row.part} {row.direction * (row.part not in MEASURES)}".replace("_", " ")


def _draw_stack(layout: Any, context: Any) -> None:
    obj, stack = styled_armature(active_armature(context)), current_stack(context)
    layer_sliders(layout, obj)
    if stack is None:
        action = unfixed(obj) if obj else None
        subject = "the performance" if obj and performs(obj) else action and action.name
        paragraph(layout, context, f"On {subject}:" if subject else "Play an action to style it.")
        row = layout.row()
        row.scale_y, row.enabled = MAIN_BUTTON_HEIGHT, bool(subject)
        row.menu("MOTIONLOOM_MT_add_style", icon="ADD")
        return
    paragraph(layout, context, f"On {'the performance' if stack.performed else stack.source.name}:")
    buttons = list_with_buttons(layout, "MOTIONLOOM_UL_styles", stack, "styles", "active_style")
    buttons.menu("MOTIONLOOM_MT_add_style", text="", icon="ADD")
    buttons.operator("motionloom.remove_style", text="", icon="REMOVE")
    if stack.performed:
        frames = form(layout).column(align=True)
        field(frames, active_style(stack), "from_frame")
        field(frames, active_style(stack), "until_frame")
        main_button(layout, "motionloom.update_performance", "FILE_REFRESH")
        return
    for note in stack.notes.splitlines():
        box = layout.box()
        box.alert = True
        paragraph(box, context, note)
    if unfixed(obj) != stack.live and any(
        row.weight and row.features and not row.mute for row in stack.styles
    ):
        layout.operator("motionloom.show_style", icon="PLAY")
    main_button(layout, "motionloom.bake_style", "ACTION")
    layout.operator("motionloom.layer_style", icon="NLA_PUSHDOWN")


def _draw_features(layout: Any, context: Any) -> None:
    style = active_style(stack := current_stack(context))
    if style is None:
        paragraph(layout, context, "Add a style, or paint one in the Graph Editor's sidebar.")
        return
    buttons = list_with_buttons(
        layout, "MOTIONLOOM_UL_features", style, "features", "active_feature"
    )
    buttons.operator("motionloom.add_feature", text="", icon="ADD")
    buttons.operator("motionloom.remove_feature", text="", icon="REMOVE")
    if not style.features:
        return
    row = active_row(style.features, style.active_feature)
    paragraph(layout, context, _feature_name(row))  # In full, however long the bone's name is.
    fields = form(layout)
    fields.prop(row, "part")
    if row.part == ON_BONE:
        fields.prop_search(row, "bone", stack.rig.pose, "bones")
        fields.prop(row, "channel")
    elif row.part not in MEASURES:
        fields.prop(row, "direction")
    timed = ("place", "width", "repeat", *("cycles",) * row.repeat) * (row.shape != "posture")
    for name in ("shape", "amount", *timed, *("mirror",) * (row.part not in (*PAIRS, *MEASURES))):
        fields.prop(row, name)


class MOTIONLOOM_PT_style(FoldedPanel, bpy.types.Panel):
    bl_label = "Style"

    def draw(self, context: Any) -> None:
        _draw_stack(self.layout, context)


class MOTIONLOOM_PT_style_options(RigPanel, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "MOTIONLOOM_PT_style"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_style(current_stack(context)) is not None

    def draw(self, context: Any) -> None:
        layout, stack = self.layout, current_stack(context)
        fields = form(layout)
        for name in ("only", "top", "tempo"):
            field(fields, active_style(stack), name)
        layout.prop(stack, "keep_timing")
        if stack.performed:
            return
        layout.prop(stack, "raw", text="Bake Raw")
        layout.prop(stack, "use_range")
        if stack.use_range:
            row = layout.row(align=True)
            row.prop(stack, "frame_start")
            row.prop(stack, "frame_end")


class MOTIONLOOM_PT_features(RigPanel, bpy.types.Panel):
    bl_label = "Features"
    bl_parent_id = "MOTIONLOOM_PT_style"

    def draw(self, context: Any) -> None:
        _draw_features(self.layout, context)


class MOTIONLOOM_PT_presets(RigPanel, bpy.types.Panel):
    bl_label = "Presets"
    bl_parent_id = "MOTIONLOOM_PT_style"

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        column.operator("motionloom.save_preset", icon="FILE_TICK")
        row = column.row(align=True)
        row.operator("motionloom.edit_preset")
        row.operator("motionloom.reload_preset")
        row = column.row(align=True)
        row.operator("motionloom.import_preset", text="Import")
        row.operator("motionloom.export_preset", text="Export")


class MOTIONLOOM_PT_paint(SidebarPanel, bpy.types.Panel):
    bl_label = "Paint Style"
    bl_space_type = "GRAPH_EDITOR"

    def draw(self, context: Any) -> None:
        layout, panel = self.layout, context.scene.motionloom.paint
        main_button(layout, "motionloom.paint_style", "BRUSH_DATA")
        if is_painting(context):
            paragraph(layout, context, "Drag on a curve; hold Ctrl to sketch. Esc ends it.")
        layout.prop(panel, "repeat")
        layout.prop(panel, "mirror")
        if current_stack(context):
            _draw_stack(layout, context)
            _draw_features(layout, context)
            layout.operator("motionloom.save_preset", icon="FILE_TICK")


class MOTIONLOOM_PT_learn(RigPanel, bpy.types.Panel):
    bl_label = "Learn from Takes"
    bl_parent_id = "MOTIONLOOM_PT_style"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        state, action = obj.motionloom.learn, shown_action(obj)
        paragraph(layout, context, f"From {action.name}:" if action else "Play the example take.")
        form(layout).prop(state, "neutral", placeholder="neutral or normal")
        layout.operator("motionloom.extract_style", icon="EYEDROPPER")
        layout.separator()
        fields = form(layout)
        fields.prop(state, "source", placeholder="As recognised")
        fields.prop(state, "to", placeholder="A take's label")
        fields.prop(state, "strength")
        layout.operator("motionloom.translate_style", icon="FORWARD")
        form(layout).prop(state, "method")
        row = layout.row(align=True)
        row.operator("motionloom.recognize_style")
        row.operator("motionloom.train_styles")
        if state.recognized:
            recognition = json.loads(state.recognized)
            scores = describe_recognition(Recognition(recognition["style"], recognition["scores"]))
            paragraph(layout.box(), context, f"{recognition['action']}: {scores}")
        for line in summary(json.loads(state.description)) if state.description else ():
            paragraph(layout, context, line)


CLASSES = (
    MOTIONLOOM_MT_add_style,
    MOTIONLOOM_UL_styles,
    MOTIONLOOM_UL_features,
    MOTIONLOOM_PT_style,
    MOTIONLOOM_PT_style_options,
    MOTIONLOOM_PT_features,
    MOTIONLOOM_PT_presets,
    MOTIONLOOM_PT_paint,
    MOTIONLOOM_PT_learn,
)
