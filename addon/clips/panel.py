"""The Clips panel: getting takes in, and choosing which to learn from."""

from typing import Any

import bpy

from ...core.body.body_map import PARTS, missing_parts, named_parts, part_in_words, plan_of
from ...core.body.body_plan import FOUR_LEGS
from ...core.body.finish.faults import in_words
from ...core.body.rigs.loose_limbs import with_limbs_attached
from ...core.errors import MotionLoomError
from ...core.formats import with_body_map
from ...core.playback.edit import EditSettings
from ...core.settings import options_of
from ..bridge.actions import active_action, scene_fps, shown_action
from ..bridge.rig import Rig, chosen_parts
from ..common.operators import active_armature
from ..common.panels import (
    LIST_ROWS,
    RigPanel,
    RowList,
    SidebarPanel,
    form,
    main_button,
    paragraph,
    row_name,
)
from ..common.takes import label_of, rows_by_label, teacher_of

_FLAGS_LETTERS = 9  # The width of the tick and the icons in a take's row.
_FAULT_WIDTH = 0.8  # A share of a fault's row.


def _label_button(layout: Any, label: str, change: str, **looks: Any) -> None:
    button = layout.operator("motionloom.change_label", **{"text": "", "emboss": False} | looks)
    button.label, button.change = label, change


def _matches(take: Any, wanted: str) -> bool:
    return wanted.casefold() in f"{take.action.name if take.action else ''} {take.label}".casefold()


class MOTIONLOOM_UL_labels(RowList, bpy.types.UIList):
    """The takes, of which one stands for each label."""

    def draw_row(self, layout: Any, take: Any, index: int) -> None:
        label = label_of(take)
        takes = [row for row in take.id_data.motionloom.takes if label_of(row) == label]
        ticked, once = sum(row.use for row in takes), any(row.once for row in takes)
        row = layout.row(align=True)
        _label_button(row, label, "USE", icon="CHECKBOX_HLT" if ticked else "CHECKBOX_DEHLT")
        name = row.row()
        name.active = bool(ticked)
        row_name(name, label, _FLAGS_LETTERS)
        end = row.row(align=True)
        end.alignment = "RIGHT"
        end.label(text=f"{ticked}/" * (0 < ticked < len(takes)) + str(len(takes)))
        _label_button(end, label, "ONCE", icon="FORWARD" if once else "FILE_REFRESH")
        _label_button(end, label, "OPEN", icon="RIGHTARROW")

    def filter_items(self, context: Any, state: Any, name: str) -> tuple[list[int], list[int]]:
        flags, order, groups = [0] * len(state.takes), [0] * len(state.takes), rows_by_label(state)
        for rows in groups.values():
            if any(_matches(state.takes[index], self.filter_name) for index in rows):
                shown = state.active_take if state.active_take in rows else rows[0]
                flags[shown] = self.bitflag_filter_item
        for place, index in enumerate(index for rows in groups.values() for index in rows):
            order[index] = place
        return flags, order


class MOTIONLOOM_UL_takes(RowList, bpy.types.UIList):
    """The takes of the open label."""

    def draw_row(self, layout: Any, take: Any, index: int) -> None:
        row = layout.row(align=True)
        row.prop(take, "use", text="")
        name = row.row()
        name.active = take.use
        row_name(name, take.action.name if take.action else "(deleted)", _FLAGS_LETTERS)
        repeat = "FORWARD" if take.once else "FILE_REFRESH"
        row.prop(take, "once", text="", icon=repeat, emboss=take.once)
        shown = take.action is not None and take.action == active_action(take.rig or take.id_data)
        eye = "HIDE_OFF" if shown else "HIDE_ON"
        row.operator("motionloom.show_take", text="", icon=eye, emboss=False).index = index

    def filter_items(self, context: Any, state: Any, name: str) -> tuple[list[int], list[int]]:
        own = [label_of(take) == state.open_label for take in state.takes]
        wanted = [_matches(take, self.filter_name) for take in state.takes]
        return [self.bitflag_filter_item * all(both) for both in zip(own, wanted, strict=True)], []


class MOTIONLOOM_MT_add_take(bpy.types.Menu):
    """Add an action of this file to the takes"""

    bl_label = "Add Take"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        obj = active_armature(context)
        teacher = obj and teacher_of(context, obj)
        listed = {take.action for take in teacher.motionloom.takes} if obj else set()
        others = [action.name for action in bpy.data.actions if action not in listed]
        self.layout.operator_context = "INVOKE_DEFAULT"
        if others:
            self.layout.operator("motionloom.add_all_takes", icon="ACTION")
            self.layout.separator()
        for name in others:
            button = self.layout.operator("motionloom.add_take", text=name, translate=False)
            button.action, button.rig = name, teacher.name if obj else ""
        if not others:
            self.layout.label(text="No other actions in this file")


def _draw_takes(layout: Any, state: Any) -> None:
    rows = rows_by_label(state).get(label := state.open_label, [])
    if rows:
        row = layout.row(align=True)
        _label_button(row, label, "CLOSE", text=label, icon="BACK", emboss=True, translate=False)
        _label_button(row, label, "RENAME", icon="GREASEPENCIL", emboss=True)
    kind = "MOTIONLOOM_UL_takes" if rows else "MOTIONLOOM_UL_labels"
    layout.template_list(
        kind, "", state, "takes", state, "active_take", rows=LIST_ROWS, maxrows=LIST_ROWS
    )
    if state.active_take in rows:
        row = form(layout).row(align=True)
        row.prop(state.takes[state.active_take], "label")
        row.operator("motionloom.remove_take", text="", icon="TRASH")


class MOTIONLOOM_PT_clips(SidebarPanel, bpy.types.Panel):
    bl_label = "Clips"

    def draw_header_preset(self, context: Any) -> None:
        if obj := active_armature(context):
            self.layout.label(text=f"{obj.name}  ", translate=False)

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        row = layout.row(align=True)
        row.operator("motionloom.import_bvh")
        row.operator("motionloom.load_samples")
        if obj is None:
            paragraph(layout, context, "Import takes, load the samples, or select an armature.")
            return
        row.menu("MOTIONLOOM_MT_add_take", text="", icon="ADD")
        teacher = teacher_of(context, obj)
        if teacher != obj:
            layout.label(text=f"Takes of {teacher.name}", translate=False)
        if teacher.motionloom.takes:
            _draw_takes(layout, teacher.motionloom)
            return
        paragraph(layout, context, "It has no takes yet. Its actions can be labelled for you.")
        main_button(layout, "motionloom.add_all_takes", "ACTION")


class MOTIONLOOM_PT_character(RigPanel, bpy.types.Panel):
    bl_label = "Character and Tools"
    bl_parent_id = "MOTIONLOOM_PT_clips"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        teacher = teacher_of(context, obj)
        state, listed = obj.motionloom, teacher.motionloom
        fields = form(layout)
        fields.prop(state.inbetween, "takes_from", placeholder=teacher.name, translate=False)
        fields.prop(state, "target", placeholder="This armature")
        fields.prop((state.target or obj).motionloom, "fingers")
        if state.target:
            layout.operator("motionloom.retarget", icon="ARMATURE_DATA")
        owners = [take.rig for take in listed.takes if take.rig]
        for rig in dict.fromkeys([state.target or obj, obj, teacher, *owners]):
            draw_body_map(layout, context, rig)


class MOTIONLOOM_PT_clip_tools(RigPanel, bpy.types.Panel):
    bl_label = "Clip Tools"
    bl_parent_id = "MOTIONLOOM_PT_character"

    def draw(self, context: Any) -> None:
        action = shown_action(active_armature(context))
        hint = f"New action from {action.name}:" if action else "Play an action to change it."
        paragraph(self.layout, context, hint)
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for name, option in options_of(EditSettings).items():
            is_switch = isinstance(option.default, bool)
            button = grid.operator(
                "motionloom.edit_clip", text=option.label if is_switch else "Resample"
            )
            setattr(button, name, True if is_switch else scene_fps(context.scene))
        self.layout.operator_menu_enum("motionloom.split", "into", text="Split into")


class MOTIONLOOM_UL_faults(RowList, bpy.types.UIList):
    def filter_items(self, context: Any, check: Any, name: str) -> tuple[list[int], list[int]]:
        return [self.bitflag_filter_item * bool(fault.kind) for fault in check.faults], []

    def draw_row(self, layout: Any, fault: Any, index: int) -> None:
        columns = layout.split(factor=_FAULT_WIDTH)
        columns.label(text=in_words(fault.kind, fault.name, fault.size), translate=False)
        frames = columns.row()
        frames.alignment = "RIGHT"
        frames.label(text=str(round(fault.worst)), translate=False)


class MOTIONLOOM_PT_check(RigPanel, bpy.types.Panel):
    bl_label = "Check"
    bl_parent_id = "MOTIONLOOM_PT_character"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        action, state = shown_action(obj), obj.motionloom.check
        fields = form(layout)
        fields.prop(state, "sensitivity")
        fields.prop(state, "floor")
        detect = fields.row()
        detect.active = not state.floor
        detect.prop(state, "detect_floor")
        layout.operator("motionloom.check", icon="VIEWZOOM")
        if action is None or action != state.action:
            hint = f"{action.name} is not checked yet." if action else "Play an action to check it."
            paragraph(layout, context, hint)
            return
        paragraph(layout, context, f"{action.name}: {state.summary}. {state.notes}")
        if any(fault.kind for fault in state.faults):
            layout.template_list("MOTIONLOOM_UL_faults", "", state, "faults", state, "active_fault")
            layout.operator("motionloom.mend", icon="MODIFIER")


def draw_body_map(layout: Any, context: Any, obj: Any) -> None:
    header, body = layout.panel_prop(obj.motionloom, "show_map")
    header.label(text=f"Body Map of {obj.name}", translate=False)
    if body is None:
        return
    detected: dict[str, str] = {}
    missing: list[str] = []
    plan = obj.motionloom.body.plan
    try:
        skeleton = Rig(obj, mapped=False).skeleton
        detected = named_parts(skeleton)
        skeleton = with_limbs_attached(with_body_map(skeleton, chosen_parts(obj), "To correct"))
        detected, missing, plan = named_parts(skeleton), missing_parts(skeleton), plan_of(skeleton)
    except MotionLoomError as error:
        paragraph(body, context, str(error))
    form(body).prop(obj.motionloom.body, "plan")
    if plan == FOUR_LEGS:
        paragraph(body, context, "Four-legged: all four bear weight.")
    fields = form(body).column(align=True)
    for part in PARTS:
        row, words = fields.row(align=True), part_in_words(part, plan)
        row.alert = words in missing
        bone = detected.get(part, "not found")
        row.prop(obj.motionloom.body, part, text=words.title(), placeholder=bone)
    row = body.row(align=True)
    row.operator("motionloom.load_body_map", text="Load").rig = obj.name
    row.operator("motionloom.save_body_map", text="Save").rig = obj.name


CLASSES = (
    MOTIONLOOM_UL_labels,
    MOTIONLOOM_UL_takes,
    MOTIONLOOM_MT_add_take,
    MOTIONLOOM_PT_clips,
    MOTIONLOOM_PT_character,
    MOTIONLOOM_PT_clip_tools,
    MOTIONLOOM_UL_faults,
    MOTIONLOOM_PT_check,
)
