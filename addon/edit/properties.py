"""What an armature remembers of how it is filled in, and of the clips to join."""

from dataclasses import dataclass

import bpy
from bpy import props

from ...core.performance.join.joining import JoinSettings
from ...core.playback.inbetween.settings import InbetweenSettings
from ...core.settings import Settings, option
from ..bridge.reduce.reducing import ReduceOutput
from ..common.properties import with_properties

_MOST_TIMES = 1000
_FRAME_LIMITS = (-1_048_574, 1_048_574)  # Blender's own.


@dataclass(frozen=True, kw_only=True)
class GapSettings(Settings):
    fill: str = option(
        "AUTO",
        "Fill",
        "What is made anew. Automatic: between hand-set keys, or a range of dense motion",
        choices={
            "AUTO": "Automatic",
            "KEYS": "Between Keys",
            "SELECTED": "Between Selected Keys",
            "RANGE": "Frame Range",
        },
    )
    first: int = option(0, "First Frame", "The first frame to make anew", limits=_FRAME_LIMITS)
    last: int = option(0, "Last Frame", "The last frame to make anew", limits=_FRAME_LIMITS)


@with_properties(
    InbetweenSettings,
    GapSettings,
    takes_from=props.PointerProperty(
        type=bpy.types.Object,
        name="Takes From",
        description="The armature whose takes this character learns from. Empty finds it",
        poll=lambda state, obj: obj.type == "ARMATURE",
    ),
)
class MOTIONLOOM_PG_inbetween(bpy.types.PropertyGroup):
    pass


@with_properties(
    action=props.PointerProperty(type=bpy.types.Action, name="Action"),
    rig=props.PointerProperty(type=bpy.types.Object, name="Armature"),
    times=props.IntProperty(
        name="Times", description="How often it plays in a row", default=1, min=1, max=_MOST_TIMES
    ),
)
class MOTIONLOOM_PG_joined_clip(bpy.types.PropertyGroup):
    pass


@with_properties(
    JoinSettings,
    clips=props.CollectionProperty(type=MOTIONLOOM_PG_joined_clip),
    active_clip=props.IntProperty(name="Clip"),
)
class MOTIONLOOM_PG_join(bpy.types.PropertyGroup):
    pass


@with_properties(ReduceOutput)
class MOTIONLOOM_PG_reduce(bpy.types.PropertyGroup):
    pass


CLASSES = (
    MOTIONLOOM_PG_reduce,
    MOTIONLOOM_PG_inbetween,
    MOTIONLOOM_PG_joined_clip,
    MOTIONLOOM_PG_join,
)
