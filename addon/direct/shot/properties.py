"""What a character remembers of its performance. Times are frames of the scene."""

import json
from functools import cache
from typing import Any

import bpy
from bpy import props

from ....core.performance.model_kinds import MethodSettings
from ...bridge.shot.record import Record, record_of
from ...common.properties import auto_switch, end_frame, enum_items, this_frame, with_properties
from ...common.takes import labels_of, one_shots_for, takes_for
from ..properties import MOTIONLOOM_PG_mark

KINDS = {"STAY": "Stay", "GO": "Go", "DO": "Do", "KEEP": "Keep", "HIT": "Hit"}
_NO_LABEL = {"STAY": "Stand", "GO": "Any That Travels"}


def last_shot(obj: Any) -> Record | None:
    """What the character's last good update gave."""
    return record_of(obj.motionloom.performance.action)


def own_range(beat: Any) -> tuple[int, int]:
    """The first and last frame of its action that a Keep or a Hit plays."""
    return (beat.frame, beat.until) if beat.kind == "KEEP" else (beat.pose_frame, beat.pose_frame)


def picked_names(beat: Any) -> dict[str, str]:
    """What each pointer was last set to. Blender empties one whose target is deleted."""
    return dict(json.loads(beat.picked or "{}"))


def _pointer(field: str, kind: Any, name: str, description: str, **details: Any) -> Any:
    def remember(beat: Any, context: Any) -> None:
        target = getattr(beat, field)
        beat.picked = json.dumps(picked_names(beat) | {field: target.name if target else ""})

    return props.PointerProperty(
        type=kind, name=name, description=description, update=remember, **details
    )


def _field(kind: Any, name: str, description: str = "", **details: Any) -> Any:
    """It cannot be keyed: the key would go into the action that the character plays."""
    return kind(name=name, description=description, options=set(), **details)


def _is_other(owner: Any, obj: Any) -> bool:
    return bool(obj != owner.id_data)


def _labels(beat: Any) -> tuple[str, ...]:
    """Those to choose from. Its own is one of them, even if its takes are gone."""
    takes = (one_shots_for if beat.kind == "DO" else takes_for)(bpy.context, beat.id_data)
    return tuple(dict.fromkeys(["", *labels_of(takes), beat.label]))


@cache  # Blender needs the texts of a menu kept alive.
def _label_items(labels: tuple[str, ...], unset: str) -> list[tuple[str, str, str]]:
    return [(str(number), label or unset, "") for number, label in enumerate(labels)]


def _choose_label(beat: Any, number: int) -> None:
    beat.label = _labels(beat)[number]


@with_properties(
    key=props.IntProperty(description="Tells it from the others, wherever it is in the list"),
    kind=_field(props.EnumProperty, "Kind", items=enum_items(KINDS), default="STAY"),
    label_choice=_field(
        props.EnumProperty,
        "Label",
        "Which takes it plays",
        items=lambda beat, _: _label_items(_labels(beat), _NO_LABEL.get(beat.kind, "None")),
        get=lambda beat: _labels(beat).index(beat.label),
        set=_choose_label,
    ),
    # After the menu, so that a library override sets it last: the menu's numbers may have moved.
    label=_field(props.StringProperty, "Label", "What it plays. Empty picks one that fits"),
    frame=_field(props.IntProperty, "Frame", "When it is due; 0 is as soon as it can be"),
    until=_field(props.IntProperty, "Until", "Its last frame; 0 takes the time it takes"),
    length=_field(props.IntProperty, "Frames", "How long it lasts, if it has no last frame", min=0),
    seed=_field(props.IntProperty, "Seed", "Another seed gives this beat other motion", min=0),
    path=_pointer(
        "path",
        bpy.types.Object,
        "Along",
        "The curve to follow",
        poll=lambda _, o: o.type == "CURVE",
    ),
    mark=_pointer("mark", bpy.types.Object, "To", "The object at which to arrive", poll=_is_other),
    face=_pointer(
        "face", bpy.types.Object, "Face", "The object to face on arrival", poll=_is_other
    ),
    use_mark_facing=_field(
        props.BoolProperty, "Face as the Mark", "Arrive facing along the mark's own -Y axis"
    ),
    stop=_field(
        props.EnumProperty,
        "Stop",
        "Whether it stands on arrival. Auto stops unless the next beat travels on at once",
        items=enum_items({"AUTO": "Auto", "STOP": "Stop", "PASS": "Pass"}),
        default="AUTO",
    ),
    laps=_field(props.IntProperty, "Laps", "Times round a closed curve", min=0, max=1000),
    frame_auto=auto_switch("frame", this_frame),
    until_auto=auto_switch("until", end_frame),
    length_auto=auto_switch("length", 48),
    laps_auto=auto_switch("laps", 1),
    marks=props.CollectionProperty(type=MOTIONLOOM_PG_mark),
    action=_pointer("action", bpy.types.Action, "Action", "It is read, and never changed"),
    pose_frame=_field(props.IntProperty, "Pose From", "The frame of the action that has the pose"),
    at_climax=_field(
        props.BoolProperty, "At Its Climax", "The take's climax is due on the frame, not its start"
    ),
    on_own_frames=_field(
        props.BoolProperty,
        "On Its Frame",
        "Off, it comes as soon as it can",
        default=True,
    ),
    picked=props.StringProperty(description="JSON: the names of what the pointers were set to"),
)
class MOTIONLOOM_PG_beat(bpy.types.PropertyGroup):
    pass


@with_properties(
    MethodSettings,
    beats=props.CollectionProperty(type=MOTIONLOOM_PG_beat),
    active_beat=_field(props.IntProperty, "Beat"),
    last_key=props.IntProperty(description="The highest key that a beat has had"),
    seed=_field(props.IntProperty, "Seed", "Another seed gives every beat other motion", min=0),
    raw=_field(props.BoolProperty, "Raw", "Skip the finishing: feet may slide"),
    root_motion=_field(
        props.BoolProperty,
        "Travel on Root Bone",
        "For games. Off, the hips carry the figure over the ground",
    ),
    ground=props.PointerProperty(
        type=bpy.types.Object,
        name="Ground",
        description="A mesh whose slopes the hips and feet follow",
        poll=lambda _, obj: obj.type == "MESH",
    ),
    auto_update=_field(
        props.BoolProperty,
        "Auto Update",
        "Update as soon as a curve, a mark, a beat or the character has moved",
    ),
    show_way=_field(
        props.BoolProperty, "Show Way", "Draw it in the viewport, with footprints", default=True
    ),
    show_handles=_field(
        props.BoolProperty, "Show Handles", "Draw the beats in the timeline", default=True
    ),
    first_frame=_field(props.IntProperty, "First Frame", "Where the performance starts", default=1),
    start_from=_field(
        props.EnumProperty,
        "Start From",
        "What the character does on the first frame: what its own action does then, the pose "
        "that was remembered, or whatever suits the first beat, in the place where it stands",
        items=enum_items({"ACTION": "Own Action", "POSE": "Pose", "PLACE": "Place"}),
        default="PLACE",
    ),
    pose=props.StringProperty(description="JSON: the bones as they were before the performance"),
    source=props.PointerProperty(
        type=bpy.types.Action,
        name="Own Action",
        description="Your own animation, to start from and to keep. It is never changed",
    ),
    action=props.PointerProperty(type=bpy.types.Action, description="The one that Update remakes"),
    styles=props.StringProperty(description="The name of the scene's stack that has its styles"),
    error=props.StringProperty(description="Why the last update failed"),
    error_key=props.IntProperty(description="Of the beat that it names; 0 for none"),
)
class MOTIONLOOM_PG_performance(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_beat, MOTIONLOOM_PG_performance)
