"""What a scene remembers of paired takes and of the partner that was learned from them."""

from typing import Any

import bpy
from bpy import props

from ...core.interaction import DuetSettings, DuetTrainSettings, RespondSettings, TrainSettings
from ...core.social import FollowSettings
from ..bridge.media.sounds import sound_property
from ..bridge.user_folders import listener_names
from ..common.properties import MOTIONLOOM_PG_share, with_properties
from .pairs import record_places, sync_duet_styles


def _armature(name: str, description: str) -> Any:
    return props.PointerProperty(
        type=bpy.types.Object,
        name=name,
        description=description,
        poll=lambda _, obj: obj.type == "ARMATURE",
    )


def _on_style_changed(row: Any, context: Any) -> None:
    sync_duet_styles(row.id_data)


@with_properties(
    leader=props.PointerProperty(type=bpy.types.Action, name="Leader's Take", update=record_places),
    partner=props.PointerProperty(
        type=bpy.types.Action, name="Partner's Take", update=record_places
    ),
    style=props.StringProperty(
        name="Style",
        description="The mood that this pair plays. Pairs with a style make the duet",
        update=_on_style_changed,
    ),
    couple=props.StringProperty(name="Couple", description="Who performs, if several couples do"),
    places=props.FloatVectorProperty(
        size=8, description="Where the two armatures stood as the takes were paired: x, y, turn, z"
    ),
)
class MOTIONLOOM_PG_pair(bpy.types.PropertyGroup):
    pass


@with_properties(
    use=props.BoolProperty(
        name="Touched", description="Untick it if these hands did not touch", default=True
    )
)
class MOTIONLOOM_PG_contact(bpy.types.PropertyGroup):
    pass


@with_properties(
    TrainSettings,
    RespondSettings,
    pairs=props.CollectionProperty(type=MOTIONLOOM_PG_pair),
    active_pair=props.IntProperty(name="Pair"),
    touches=props.CollectionProperty(type=MOTIONLOOM_PG_contact),
    active_touch=props.IntProperty(name="Contact"),
    leader=_armature("Leader", "The armature whose playing action is answered"),
    partner=_armature(
        "Partner", "The armature to bake onto; if it stands apart from the leader, it starts there"
    ),
    description=props.StringProperty(),
    fingerprint=props.StringProperty(),
)
class MOTIONLOOM_PG_interact(bpy.types.PropertyGroup):
    pass


@with_properties(
    DuetSettings,
    DuetTrainSettings,
    styles=props.CollectionProperty(type=MOTIONLOOM_PG_share),
    image=props.PointerProperty(type=bpy.types.Image),
    description=props.StringProperty(),
    fingerprint=props.StringProperty(),
)
class MOTIONLOOM_PG_duet(bpy.types.PropertyGroup):
    pass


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
    voice=sound_property("Voice", "The sound strip in which this person speaks"),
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
    heard=sound_property("Idle's Sound", "The sound strip that the Idle action was performed to"),
    sound=sound_property("New Sound", "The sound strip to move to"),
    image=props.PointerProperty(type=bpy.types.Image),
)
class MOTIONLOOM_PG_social(bpy.types.PropertyGroup):
    pass


CLASSES = (
    MOTIONLOOM_PG_duet,
    MOTIONLOOM_PG_pair,
    MOTIONLOOM_PG_contact,
    MOTIONLOOM_PG_interact,
    MOTIONLOOM_PG_person,
    MOTIONLOOM_PG_social,
)
