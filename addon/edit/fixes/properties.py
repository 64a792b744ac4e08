"""What a character remembers of its fixes. Times are frames of the scene."""

from typing import Any

import bpy
from bpy import props

from ...common.properties import auto_switch, batch_edit, enum_items, in_batch_edit, with_properties
from .live_action import on_row_changed

KINDS = {"POSE": "Pose", "PIN": "Pin", "LOOK": "Look At"}
PARTS = {
    "LEFT_HAND": "Left Hand",
    "RIGHT_HAND": "Right Hand",
    "LEFT_FOOT": "Left Foot",
    "RIGHT_FOOT": "Right Foot",
    "OTHER": "Other Limb",
}
HOLDS = {
    "AUTO": "Automatic",
    "ORIGIN": "At Its Origin",
    "SURFACE": "At the Nearest Point",
    "SLIDE": "Sliding Along It",
    "KEEP": "Where It Is",
}
HOLD_HELP = (
    "Where on the object the wrist or ankle is held. Automatic takes the nearest point of a mesh "
    "or a curve, and the origin of anything else"
)
FRAME_LIMITS = {"min": -1_048_574, "max": 1_048_574}  # Blender's own.
_LONGEST_FADE = 10_000


def _field(
    kind: Any, name: str, description: str, update: Any = on_row_changed, **details: Any
) -> Any:
    """It cannot be keyed: the key would go into the action that the character plays."""
    return kind(name=name, description=description, options=set(), update=update, **details)


def _on_fade(row: Any, context: Any) -> None:
    if not in_batch_edit():
        with batch_edit():
            row.auto_fade = False
        on_row_changed(row, context)


def _on_aim(row: Any, context: Any) -> None:
    """The place on the object is found anew."""
    if not in_batch_edit():
        row.has_offset = False
        on_row_changed(row, context)


def _on_object(row: Any, context: Any) -> None:
    row.picked = row.object.name if row.object else ""
    _on_aim(row, context)


def _fade(name: str, description: str) -> Any:
    return _field(
        props.IntProperty, name, description, _on_fade, default=12, min=1, max=_LONGEST_FADE
    )


@with_properties(
    kind=props.EnumProperty(name="Kind", items=enum_items(KINDS), default="POSE", options=set()),
    frame=_field(props.IntProperty, "Frame", "Where it has its full strength", **FRAME_LIMITS),
    until=_field(
        props.IntProperty,
        "Until",
        "The last frame of its full strength; 0 is the same",
        **FRAME_LIMITS,
    ),
    until_auto=auto_switch("until", lambda row: row.frame + 1),
    fade_in=_fade("Fade In", "The frames in which it comes"),
    fade_out=_fade("Fade Out", "The frames in which it goes"),
    auto_fade=_field(
        props.BoolProperty, "Automatic Fades", "A larger change takes longer", default=True
    ),
    mute=_field(props.BoolProperty, "Mute", "Switch this fix off"),
    plant_feet=_field(
        props.BoolProperty,
        "Keep Feet Planted",
        "A leg that you did not touch keeps its foot where it was",
        default=True,
    ),
    pose=props.StringProperty(description="JSON: the pose, and the one that it was made from"),
    poses=props.IntProperty(description="How many frames in a row it holds poses for", default=1),
    part=_field(
        props.EnumProperty,
        "Part",
        "What is held",
        _on_aim,
        items=enum_items(PARTS),
        default="RIGHT_HAND",
    ),
    joint=_field(props.StringProperty, "Limb", "Any bone of the limb", _on_aim),
    object=props.PointerProperty(
        type=bpy.types.Object,
        name="Object",
        description="What to hold or look at. Without one, a hand or foot stays where it is",
        update=_on_object,
    ),
    picked=props.StringProperty(description="The object's name, for when it has been deleted"),
    bone=_field(props.StringProperty, "Bone", "A bone of that armature", _on_aim),
    hold=_field(
        props.EnumProperty, "Hold", HOLD_HELP, _on_aim, items=enum_items(HOLDS), default="AUTO"
    ),
    offset=_field(
        props.FloatVectorProperty, "Offset", "In the object's own space", subtype="TRANSLATION"
    ),
    has_offset=props.BoolProperty(description="Whether the place on the object has been found"),
    turn=_field(
        props.BoolProperty, "Turn with It", "The hand turns as the object does", default=True
    ),
    notes=props.StringProperty(description="What it misses, a line each"),
)
class MOTIONLOOM_PG_fix(bpy.types.PropertyGroup):
    pass


@with_properties(
    rows=props.CollectionProperty(type=MOTIONLOOM_PG_fix),
    active=props.IntProperty(name="Fix", options=set()),
    source=props.PointerProperty(type=bpy.types.Action, description="The action under the fixes"),
    origin=props.PointerProperty(type=bpy.types.Action, description="The one under its styles"),
    live=props.PointerProperty(type=bpy.types.Action, description="The one that shows the fixes"),
    performed=props.BoolProperty(description="The live action is the performance's"),
    unkeyed=props.StringProperty(description="JSON: the channels that only the fixes key"),
    bones=props.StringProperty(description="JSON: the bones' names when last looked at"),
    renamed=props.StringProperty(description="JSON: the present names of renamed bones"),
    mapping=props.StringProperty(description="JSON: the action's frame for frame 0, and the step"),
    made_from=props.StringProperty(description="A fingerprint of the source and the objects"),
    notes=props.StringProperty(description="What happened or went wrong, a line each"),
)
class MOTIONLOOM_PG_fix_list(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_fix, MOTIONLOOM_PG_fix_list)
