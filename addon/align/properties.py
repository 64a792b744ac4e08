"""What a scene remembers of the takes to align or blend."""

import bpy
from bpy import props

from ...core.align import AlignSettings, BlendSettings
from ..common.properties import with_properties
from .warps import WarpSettings


@with_properties(
    action=props.PointerProperty(type=bpy.types.Action, name="Action"),
    rig=props.PointerProperty(type=bpy.types.Object, name="Armature"),
    weight=props.FloatProperty(
        name="Weight",
        description="This take's share in a blend. Key it to go from one take into another",
        default=1,
        min=0,
        soft_max=1,
    ),
    result=props.PointerProperty(type=bpy.types.Action, name="Aligned Action"),
    report=props.StringProperty(),
)
class MOTIONLOOM_PG_mixed_take(bpy.types.PropertyGroup):
    pass


@with_properties(
    AlignSettings,
    BlendSettings,
    WarpSettings,
    takes=props.CollectionProperty(type=MOTIONLOOM_PG_mixed_take),
    active_take=props.IntProperty(name="Take"),
    reference=props.PointerProperty(
        type=bpy.types.Action,
        name="Reference",
        description="The take whose timing the others get. Empty picks the one that suits all best",
        poll=lambda state, action: any(row.action == action for row in state.takes),
    ),
    image=props.PointerProperty(type=bpy.types.Image),
)
class MOTIONLOOM_PG_align(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_mixed_take, MOTIONLOOM_PG_align)
