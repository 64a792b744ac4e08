"""What an armature remembers: `object.motionloom`."""

from typing import Any

import bpy
from bpy import props

from ...core.body.body_map import PARTS
from ...core.generative import PrimitiveSettings
from ...core.performance.model_kinds import MethodSettings
from ...core.playback.planning.settings import VariationSettings
from ...core.style import TranslateSettings
from ..operators.marks import FRAME, PART
from ..properties import with_properties
from ..scene.directions import DirectionSettings
from ..scene.models import ModelSettings
from ..scene.results import OutputSettings
from ..scene.takes import chosen_takes
from .shared import MOTIONLOOM_PG_model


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
    MethodSettings,
    ModelSettings,
    PrimitiveSettings,
    VariationSettings,
    DirectionSettings,
    OutputSettings,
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
)
class MOTIONLOOM_PG_synthesize(bpy.types.PropertyGroup):
    pass


@with_properties(
    **{
        part: props.StringProperty(
            name=part.replace("_", " ").title(),
            description="Empty uses the bone that was found",
            search=lambda body, context, text: body.id_data.data.bones.keys(),
        )
        for part in PARTS
    }
)
class MOTIONLOOM_PG_body(bpy.types.PropertyGroup):
    pass


@with_properties(
    object=props.PointerProperty(type=bpy.types.Object, name="Object"), part=PART, frame=FRAME
)
class MOTIONLOOM_PG_mark(bpy.types.PropertyGroup):
    pass


def _labels(state: Any, context: Any, text: str) -> list[str]:
    return list(dict.fromkeys(label for label, *_ in chosen_takes(state.id_data)))


@with_properties(
    TranslateSettings,
    neutral=props.StringProperty(
        name="Neutral",
        description="The label of the takes without a style. Empty is 'neutral' or 'normal'",
        search=_labels,
    ),
    to=props.StringProperty(name="To", description="The label to translate to", search=_labels),
    description=props.StringProperty(description="JSON: the facts of the kept model"),
    fingerprint=props.StringProperty(),
    recognized=props.StringProperty(description="JSON: the last recognition"),
)
class MOTIONLOOM_PG_learn(bpy.types.PropertyGroup):
    pass


@with_properties(
    learn=props.PointerProperty(type=MOTIONLOOM_PG_learn),
    target=props.PointerProperty(
        type=bpy.types.Object,
        name="Target Rig",
        description="The character that every tool bakes onto. Empty bakes onto this armature",
        poll=lambda state, obj: obj.type == "ARMATURE" and obj != state.id_data,
    ),
    body=props.PointerProperty(type=MOTIONLOOM_PG_body),
    show_map=props.BoolProperty(name="Show Body Map"),
    takes=props.CollectionProperty(type=MOTIONLOOM_PG_take),
    active_take=props.IntProperty(name="Take"),
    synthesize=props.PointerProperty(type=MOTIONLOOM_PG_synthesize),
    marks=props.CollectionProperty(type=MOTIONLOOM_PG_mark),
    active_mark=props.IntProperty(name="Mark"),
    graph=props.PointerProperty(type=MOTIONLOOM_PG_model),
    primitives=props.PointerProperty(type=MOTIONLOOM_PG_model),
    flow=props.PointerProperty(type=MOTIONLOOM_PG_model),
    graph_image=props.PointerProperty(type=bpy.types.Image),
)
class MOTIONLOOM_PG_rig(bpy.types.PropertyGroup):
    pass


CLASSES = (
    MOTIONLOOM_PG_take,
    MOTIONLOOM_PG_synthesize,
    MOTIONLOOM_PG_mark,
    MOTIONLOOM_PG_body,
    MOTIONLOOM_PG_learn,
    MOTIONLOOM_PG_rig,
)
