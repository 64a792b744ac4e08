"""What a scene remembers of a conversation."""

from typing import Any

import bpy
from bpy import props

from ...core.social import FollowSettings
from ..properties import with_properties
from ..scene.sounds import sound_strips
from ..user_presets import listener_names


def _sound(name: str, description: str) -> Any:
    return props.StringProperty(
        name=name,
        description=description,
        search=lambda _, context, text: [strip.name for strip in sound_strips(context.scene)],
    )


def _rules(name: str, default: str) -> Any:
    return props.StringProperty(
        name=name,
        description="The listener whose rules hold at this end of the Interest slider",
        default=default,
        search=lambda state, context, text: listener_names(),
    )


@with_properties(
    object=props.PointerProperty(
        type=bpy.types.Object,
        name="Armature",
        description="Empty is a voice from off the stage",
        poll=lambda _, obj: obj.type == "ARMATURE",
    ),
    voice=_sound("Voice", "The sound strip in which this person speaks"),
    bake=props.BoolProperty(
        name="Animate",
        description="Make this person's motion. Off keeps what they play, for others to react to",
        default=True,
    ),
    idle=props.PointerProperty(
        type=bpy.types.Action,
        name="Idle",
        description="The motion to start from. Empty uses this armature's takes that are labelled "
        "listen or idle, or else a built-in stance",
    ),
    weight=props.FloatProperty(
        name="Interest",
        description="From bored to interested. It can be keyed",
        default=1,
        min=0,
        max=1,
    ),
    verdict=props.StringProperty(),
)
class MOTIONLOOM_PG_person(bpy.types.PropertyGroup):
    pass


@with_properties(
    FollowSettings,
    people=props.CollectionProperty(type=MOTIONLOOM_PG_person),
    active_person=props.IntProperty(name="Person"),
    bored=_rules("No Interest", "bored"),
    interested=_rules("Full Interest", "interested"),
    heard=_sound("Idle's Sound", "The sound strip that the Idle action was performed to"),
    sound=_sound("New Sound", "The sound strip to move to"),
    image=props.PointerProperty(type=bpy.types.Image),
)
class MOTIONLOOM_PG_social(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_person, MOTIONLOOM_PG_social)
