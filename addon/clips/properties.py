"""What an armature remembers of its takes, its body map and its last check."""

from typing import Any

import bpy
from bpy import props

from ...core.body.body_map import PARTS
from ...core.body.body_plan import PLANS
from ...core.performance.check import CheckSettings
from ..bridge.actions import scene_frame, set_frame
from ..common.properties import enum_items, with_properties


@with_properties(
    action=props.PointerProperty(type=bpy.types.Action, name="Action"),
    rig=props.PointerProperty(
        type=bpy.types.Object,
        name="Armature",
        description="Set if the action animates another armature",
    ),
    label=props.StringProperty(
        name="Label", description="What happens in this take, such as walk or run. Plans use it"
    ),
    use=props.BoolProperty(name="Use", description="Learn from this take", default=True),
    once=props.BoolProperty(
        name="One-Shot",
        description="Play this take whole and once where its label is asked for, as a jump or a "
        "bow. It is not cut up or learned from",
    ),
)
class MOTIONLOOM_PG_take(bpy.types.PropertyGroup):
    pass


@with_properties(
    plan=props.EnumProperty(
        name="Stands On",
        description="On four legs, the arms are fore legs that bear weight",
        items=enum_items({"auto": "Detect"} | PLANS),
        default="auto",
    ),
    **{
        part: props.StringProperty(
            name=part.replace("_", " ").title(),
            description="Empty uses the bone that was found",
            search=lambda body, context, text: body.id_data.data.bones.keys(),
        )
        for part in PARTS
    },
)
class MOTIONLOOM_PG_body(bpy.types.PropertyGroup):
    pass


@with_properties(
    kind=props.StringProperty(),
    size=props.FloatProperty(description="Metres"),
    worst=props.FloatProperty(),
)
class MOTIONLOOM_PG_fault(bpy.types.PropertyGroup):
    """Its name is the bone's, and its worst frame is the action's."""


def _go_to_fault(check: Any, context: Any) -> None:
    if 0 <= check.active_fault < len(check.faults):
        frame = check.faults[check.active_fault].worst
        frame = frame if check.in_scene_time else scene_frame(check.id_data, check.action, frame)
        set_frame(context.scene, round(frame, 2))


@with_properties(
    CheckSettings,
    action=props.PointerProperty(type=bpy.types.Action, description="The one that was checked"),
    faults=props.CollectionProperty(type=MOTIONLOOM_PG_fault),
    active_fault=props.IntProperty(
        name="Fault", description="Click to go to its worst frame", update=_go_to_fault
    ),
    in_scene_time=props.BoolProperty(description="The faults' frames are not the action's"),
    summary=props.StringProperty(),
    notes=props.StringProperty(),
)
class MOTIONLOOM_PG_check(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_take, MOTIONLOOM_PG_body, MOTIONLOOM_PG_fault, MOTIONLOOM_PG_check)
