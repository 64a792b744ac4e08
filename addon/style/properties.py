"""Stacks of styles. They hold their own features, so a file opens without its presets."""

from typing import Any

import bpy
from bpy import props

from ...core.style import LimitSettings, StyleSettings, StyleTrainSettings, TranslateSettings
from ...core.style.features import (
    CHANNELS,
    DEFAULT_WEIGHT,
    DIRECTIONS,
    MAX_WEIGHT,
    PARTS,
    SHAPES,
    WIDTH_LIMITS,
)
from ..common.properties import auto_switch, end_frame, enum_items, this_frame, with_properties
from ..common.takes import labels_for
from .live_action import on_stack_changed
from .painting import FARTHEST_PLACE, PaintSettings
from .stacks import ON_BONE


def _field(kind: Any, name: str, description: str, **details: Any) -> Any:
    return kind(
        name=name, description=description, options=set(), update=on_stack_changed, **details
    )


def _words(name: str, description: str, words: Any) -> Any:
    items = enum_items({word: word.replace("_", " ").title() for word in words})
    return _field(props.EnumProperty, name, description, items=items, default=items[0][0])


@with_properties(
    part=_words("Part", "What moves: a part of any humanoid, or a named bone", (*PARTS, ON_BONE)),
    direction=_words("Direction", "As the body faces", DIRECTIONS),
    bone=_field(props.StringProperty, "Bone", "The bone whose channel is added to"),
    channel=_words("Channel", "The curve that is added to", CHANNELS),
    shape=_words(
        "Shape",
        "Always, once a cycle, twice a cycle, there and back, or with an arm's own swing",
        SHAPES,
    ),
    amount=_field(
        props.FloatProperty,
        "Amount",
        "A share of the body's height; on a channel, the channel's own unit",
        precision=3,
        step=0.2,
    ),
    place=_field(
        props.FloatProperty,
        "Place",
        "0 as the left foot lands, 0.5 as the right does; without Repeat, 0 to 1 over the frames",
        min=-FARTHEST_PLACE,
        max=FARTHEST_PLACE,
        soft_min=0,
        soft_max=1,
        precision=3,
        step=1,
    ),
    width=_field(
        props.FloatProperty,
        "Width",
        "How long it lasts, in the unit of Place",
        default=0.15,
        min=WIDTH_LIMITS[0] * 1.01,
        max=WIDTH_LIMITS[1],
        soft_max=0.5,
        precision=3,
        step=0.5,
    ),
    repeat=_field(props.BoolProperty, "Repeat", "In every cycle", default=True),
    cycles=_field(
        props.FloatProperty,
        "Cycles",
        "Above 1, it repeats only after so many",
        default=1,
        min=1,
        max=100,
    ),
    mirror=_field(props.BoolProperty, "Mirror", "Also on the other side, half a cycle later"),
    order=props.StringProperty(default="XYZ"),
    role=props.StringProperty(),
    axes=props.FloatVectorProperty(size=4),
    axes_of=props.StringProperty(description="The bone that role and axes describe"),
)
class MOTIONLOOM_PG_feature(bpy.types.PropertyGroup):
    pass


@with_properties(
    LimitSettings,
    update=on_stack_changed,
    weight=props.FloatProperty(
        name="Weight",
        description="How strongly the style applies; below 0 is its opposite. It can be keyed",
        default=DEFAULT_WEIGHT,
        min=-MAX_WEIGHT,
        max=MAX_WEIGHT,
        soft_min=-1.5,
        soft_max=1.5,
        update=on_stack_changed,
    ),
    mute=_field(props.BoolProperty, "Mute", "Switch this style off"),
    from_frame=_field(
        props.IntProperty, "From Frame", "In a performance, when it sets in; 0 is from the start"
    ),
    from_frame_auto=auto_switch("from_frame", this_frame),
    until_frame_auto=auto_switch("until_frame", end_frame),
    until_frame=_field(
        props.IntProperty, "Until Frame", "In a performance, when it has worn off; 0 is never"
    ),
    tempo=_field(props.FloatProperty, "Tempo", "Above 1 is faster", default=1, min=0.101, max=10),
    liveliness=props.FloatProperty(default=1, min=0.101, max=10),
    preset=props.StringProperty(description="The preset that it came from; empty if painted"),
    features=props.CollectionProperty(type=MOTIONLOOM_PG_feature),
    active_feature=props.IntProperty(name="Feature"),
)
class MOTIONLOOM_PG_style(bpy.types.PropertyGroup):
    pass


@with_properties(
    StyleSettings,
    update=on_stack_changed,
    rig=props.PointerProperty(type=bpy.types.Object),
    source=props.PointerProperty(type=bpy.types.Action),
    live=props.PointerProperty(type=bpy.types.Action),
    performed=props.BoolProperty(description="It is the rig's performance's, and has no source"),
    styles=props.CollectionProperty(type=MOTIONLOOM_PG_style),
    active_style=props.IntProperty(name="Style"),
    use_range=_field(
        props.BoolProperty,
        "Frame Range",
        "Lay features on these frames of the source, where they do not sit on its steps",
    ),
    frame_start=_field(props.IntProperty, "Start", "Place 0"),
    frame_end=_field(props.IntProperty, "End", "Place 1"),
    pose=props.StringProperty(description="JSON: the channels that the source leaves unkeyed"),
    made_from=props.StringProperty(description="JSON: the source and the curves written over it"),
    keyed=props.StringProperty(description="A fingerprint of the weights' keys"),
    notes=props.StringProperty(description="What went wrong, a line each"),
)
class MOTIONLOOM_PG_stack(bpy.types.PropertyGroup):
    pass


@with_properties(PaintSettings)
class MOTIONLOOM_PG_paint(bpy.types.PropertyGroup):
    pass


def _labels(state: Any, context: Any, text: str) -> list[str]:
    return labels_for(context, state.id_data)


@with_properties(
    StyleTrainSettings,
    TranslateSettings,
    neutral=props.StringProperty(
        name="Neutral",
        description="The label of the takes without a style. Empty is 'neutral' or 'normal'",
        search=_labels,
    ),
    to=props.StringProperty(name="To", description="The label to translate to", search=_labels),
    description=props.StringProperty(description="JSON: the facts of the kept model"),
    fingerprint=props.StringProperty(),
    packed=props.StringProperty(description="The model as text, on a library override"),
    recognized=props.StringProperty(description="JSON: the last recognition"),
)
class MOTIONLOOM_PG_learn(bpy.types.PropertyGroup):
    pass


CLASSES = (
    MOTIONLOOM_PG_feature,
    MOTIONLOOM_PG_style,
    MOTIONLOOM_PG_stack,
    MOTIONLOOM_PG_paint,
    MOTIONLOOM_PG_learn,
)
