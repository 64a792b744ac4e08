"""What a scene remembers of paired takes and of the partner that was learned from them."""

from typing import Any

import bpy
from bpy import props

from ...core.interaction import DuetSettings, RespondSettings, TrainSettings
from ..properties import with_properties
from ..scene.pairs import list_styles, note_places
from .shared import MOTIONLOOM_PG_share


def _armature(name: str, description: str) -> Any:
    return props.PointerProperty(
        type=bpy.types.Object,
        name=name,
        description=description,
        poll=lambda _, obj: obj.type == "ARMATURE",
    )


def _list_styles(row: Any, context: Any) -> None:
    list_styles(row.id_data)


@with_properties(
    leader=props.PointerProperty(type=bpy.types.Action, name="Leader's Take", update=note_places),
    partner=props.PointerProperty(type=bpy.types.Action, name="Partner's Take", update=note_places),
    style=props.StringProperty(
        name="Style",
        description="The mood that this pair plays. Pairs with a style make the duet",
        update=_list_styles,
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
    styles=props.CollectionProperty(type=MOTIONLOOM_PG_share),
    image=props.PointerProperty(type=bpy.types.Image),
    description=props.StringProperty(),
    fingerprint=props.StringProperty(),
)
class MOTIONLOOM_PG_duet(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_duet, MOTIONLOOM_PG_pair, MOTIONLOOM_PG_contact, MOTIONLOOM_PG_interact)
