"""What all panels share."""

import textwrap
from typing import Any

import bpy

from ..bridge.nla import playing_layers
from .operators import active_armature

MAIN_BUTTON_HEIGHT, _LINE_HEIGHT = 1.5, 0.8  # In rows.
LIST_ROWS, _MOST_LIST_ROWS = 3, 4
_LABEL_WIDTH = 0.4  # The share of a row that Blender gives a field's label.
_LETTER_PIXELS = 6.2
_LIST_MARGIN_LETTERS = 7
_MARGIN_LETTERS, _FEWEST_LETTERS = 8, 16  # In a line of a paragraph.


class SidebarPanel:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Motion Loom"


class FoldedPanel(SidebarPanel):
    bl_options = {"DEFAULT_CLOSED"}


class RigPanel(FoldedPanel):
    """Lesser choices under a main panel; shown once there is an armature."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_armature(context) is not None


class RowList:
    """Mix-in for a list that draws each row with `draw_row`."""

    def draw_row(self, layout: Any, row: Any, index: int) -> None:
        layout.label(text=row.name, translate=False)

    def draw_item(
        self,
        context: Any,
        layout: Any,
        state: Any,
        row: Any,
        icon: int,
        active_data: Any,
        active_property: str,
        index: int,
    ) -> None:
        self.draw_row(layout, row, index)


def share_sliders(layout: Any, rows: Any) -> Any:
    column = layout.column(align=True)
    column.use_property_split = True
    for row in rows:
        column.prop(row, "weight", text=row.name, slider=True, translate=False)
    return column


def layer_sliders(layout: Any, obj: Any) -> None:
    column = layout.column(align=True)
    for strip in playing_layers(obj) if obj else ():
        if strip.use_animated_influence:
            column.prop(strip, "influence", text=strip.name, slider=True, translate=False)


def form(layout: Any) -> Any:
    """A column with the labels to the left of the fields."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def field(layout: Any, owner: Any, name: str, **looks: Any) -> None:
    """Draws a property in a `form`. One that has an `auto_switch` says Auto in place of 0."""
    if not hasattr(owner, f"{name}_auto"):
        layout.prop(owner, name, **looks)
        return
    columns = layout.split(factor=_LABEL_WIDTH, align=True)
    columns.use_property_split = False
    label = columns.row()
    label.alignment = "RIGHT"
    label.label(text=looks.get("text") or owner.bl_rna.properties[name].name)
    auto_value(columns.row(align=True), owner, name)


def auto_value(row: Any, owner: Any, name: str, text: str = "") -> None:
    """Auto, or the number with a button that goes back to Auto."""
    if not getattr(owner, name):
        row.prop(
            owner, f"{name}_auto", text=f"{text} Auto".strip(), toggle=True, invert_checkbox=True
        )
        return
    if hasattr(owner, f"{name}_frames"):
        row.prop(owner, f"{name}_frames", text="Frames")
    else:
        row.prop(owner, name, text=text)
    row.prop(owner, f"{name}_auto", text="", icon="LOOP_BACK")


def form_fields(layout: Any, owner: Any, *names: str) -> None:
    column = form(layout)
    for name in names:
        field(column, owner, name)


def reduce_option(layout: Any, obj: Any) -> None:
    """The output option that every tool shares."""
    state = obj.motionloom.reduce
    layout.prop(state, "reduce_keys")
    if state.reduce_keys:
        form(layout).prop(state, "tolerance")


def main_button(layout: Any, operator: str, icon: str) -> Any:
    row = layout.row()
    row.scale_y = MAIN_BUTTON_HEIGHT
    return row.operator(operator, icon=icon)


def list_with_buttons(layout: Any, kind: str, owner: Any, rows: str, active: str) -> Any:
    """Draws a list, and returns the column beside it."""
    row = layout.row()
    row.template_list(kind, "", owner, rows, owner, active, rows=LIST_ROWS, maxrows=_MOST_LIST_ROWS)
    return row.column(align=True)


def _letters(context: Any) -> int:
    """How many fit into a line of the sidebar."""
    pixels = context.region.width / (context.preferences.system.ui_scale or 1)
    return max(_FEWEST_LETTERS, int(pixels / _LETTER_PIXELS - _MARGIN_LETTERS))


def row_name(layout: Any, text: str, taken: int = 0) -> None:
    """A name in a list whose row has other things, `taken` letters wide.

    Blender would cut off the end of a long one, which is what tells it from its neighbours.
    """
    room = max(_FEWEST_LETTERS, _letters(bpy.context) - _LIST_MARGIN_LETTERS - taken)
    if len(text) > room:
        head = room // 3
        text = f"{text[:head]}\N{HORIZONTAL ELLIPSIS}{text[head + 1 - room :]}"
    layout.label(text=text, translate=False)


def paragraph(layout: Any, context: Any, text: str) -> None:
    """Text broken to the sidebar's width, which Blender's labels do not do."""
    column = layout.column(align=True)
    column.scale_y = _LINE_HEIGHT
    for line in textwrap.wrap(text, _letters(context)):
        column.label(text=line, translate=False)
