"""What an armature remembers of its takes and of its body map."""

import bpy
from bpy import props

from ...core.body.body_map import PARTS
from ...core.body.body_plan import PLANS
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


CLASSES = (MOTIONLOOM_PG_take, MOTIONLOOM_PG_body)
