"""The body map: which bone was taken for which part, to be corrected."""

from typing import Any

from ...core.body.body_map import PARTS, missing_parts, named_parts
from ...core.errors import MotionLoomError
from ...core.formats import with_body_map
from ..scene.rig import Rig, chosen_parts
from .base import form, paragraph


def draw_body_map(layout: Any, context: Any, obj: Any) -> None:
    header, body = layout.panel_prop(obj.motionloom, "show_map")
    header.label(text=f"Body Map of {obj.name}", translate=False)
    if body is None:
        return
    found: dict[str, str] = {}
    missing: list[str] = []
    try:
        skeleton = Rig(obj, mapped=False).skeleton
        found = named_parts(skeleton)
        skeleton = with_body_map(skeleton, chosen_parts(obj), "To correct")
        found, missing = named_parts(skeleton), missing_parts(skeleton)
    except MotionLoomError as error:
        paragraph(body, context, str(error))
    fields = form(body).column(align=True)
    for part in PARTS:
        row = fields.row(align=True)
        row.alert = part.replace("_", " ") in missing
        row.prop(obj.motionloom.body, part, placeholder=found.get(part, "not found"))
    row = body.row(align=True)
    row.operator("motionloom.load_body_map", text="Load").rig = obj.name
    row.operator("motionloom.save_body_map", text="Save").rig = obj.name
