"""Property groups that several tools use."""

import bpy
from bpy import props

from ..properties import with_properties


@with_properties(
    description=props.StringProperty(description="JSON: the facts of the kept model"),
    fingerprint=props.StringProperty(description="Of what the kept model was made from"),
)
class MOTIONLOOM_PG_model(bpy.types.PropertyGroup):
    pass


@with_properties(
    weight=props.FloatProperty(
        name="Weight",
        description="Its share in the mix. Key it to go from one into another",
        min=0,
        soft_max=1,
    )
)
class MOTIONLOOM_PG_share(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_model, MOTIONLOOM_PG_share)
