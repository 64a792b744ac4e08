"""What an armature remembers of how it is directed."""

from dataclasses import dataclass

import bpy
from bpy import props

from ...core.generative import PrimitiveSettings
from ...core.generative.primitives.marks import PARTS
from ...core.performance.model_kinds import MethodSettings
from ...core.playback.planning.settings import VariationSettings
from ..bridge.results import OutputSettings
from ..common.properties import auto_switch, end_frame, enum_items, this_frame, with_properties
from .directions import DirectionSettings
from .models import ModelSettings
from .start import StartSettings

PART = props.EnumProperty(
    name="Part", items=enum_items({part: part.replace("_", " ").title() for part in PARTS})
)
FRAME = props.IntProperty(
    name="Frame", description="When it is to be there; 0 is whenever the steps arrive", min=0
)
REPLACE_HELP = (
    "Remove the earlier result of the same method, labels, path and seed, unless you have "
    "renamed, edited or used it"
)


@dataclass(frozen=True, kw_only=True)
class StepSettings(PrimitiveSettings):
    """What any of the methods goes by."""


@with_properties(
    MethodSettings,
    ModelSettings,
    StepSettings,
    VariationSettings,
    DirectionSettings,
    StartSettings,
    OutputSettings,
    arrival_frame_auto=auto_switch("arrival_frame", end_frame),
    path=props.PointerProperty(
        type=bpy.types.Object,
        name="Path",
        description="The curve to follow. Empty follows the selected curves, if any",
        poll=lambda _, obj: obj.type == "CURVE",
    ),
    end_pose=props.PointerProperty(
        type=bpy.types.Action,
        name="End Pose",
        description="The take ends as this action does",
    ),
    ground=props.PointerProperty(
        type=bpy.types.Object,
        name="Ground",
        description="A mesh whose slopes the hips and feet follow",
        poll=lambda _, obj: obj.type == "MESH",
    ),
    face=props.PointerProperty(
        type=bpy.types.Object,
        name="Face",
        description="An object to turn to at the end",
        poll=lambda state, obj: obj != state.id_data,
    ),
    replace=props.BoolProperty(name="Replace Last Try", description=REPLACE_HELP, default=True),
    figure_for=props.PointerProperty(type=bpy.types.Object, description="Its curve in a crowd"),
    copy_of=props.PointerProperty(type=bpy.types.Object, description="Its original in a crowd"),
)
class MOTIONLOOM_PG_synthesize(bpy.types.PropertyGroup):
    pass


@with_properties(
    object=props.PointerProperty(type=bpy.types.Object, name="Object"),
    part=PART,
    frame=FRAME,
    frame_auto=auto_switch("frame", this_frame),
)
class MOTIONLOOM_PG_mark(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_synthesize, MOTIONLOOM_PG_mark)
