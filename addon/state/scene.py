"""What a scene remembers: `scene.motionloom`."""

import bpy
from bpy import props

from ...core.align import AlignSettings, BlendSettings
from ..properties import with_properties
from ..scene.warps import WarpSettings
from .interact import MOTIONLOOM_PG_duet, MOTIONLOOM_PG_interact
from .shared import MOTIONLOOM_PG_share
from .social import MOTIONLOOM_PG_social
from .style import MOTIONLOOM_PG_paint, MOTIONLOOM_PG_stack
from .video import MOTIONLOOM_PG_texture, MOTIONLOOM_PG_video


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


@with_properties(
    align=props.PointerProperty(type=MOTIONLOOM_PG_align),
    mix=props.CollectionProperty(type=MOTIONLOOM_PG_share),
    stacks=props.CollectionProperty(type=MOTIONLOOM_PG_stack),
    interact=props.PointerProperty(type=MOTIONLOOM_PG_interact),
    duet=props.PointerProperty(type=MOTIONLOOM_PG_duet),
    social=props.PointerProperty(type=MOTIONLOOM_PG_social),
    video=props.PointerProperty(type=MOTIONLOOM_PG_video),
    texture=props.PointerProperty(type=MOTIONLOOM_PG_texture),
    paint=props.PointerProperty(type=MOTIONLOOM_PG_paint),
)
class MOTIONLOOM_PG_scene(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_mixed_take, MOTIONLOOM_PG_align, MOTIONLOOM_PG_scene)
