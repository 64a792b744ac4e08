"""The roots of what the .blend file saves: `object.motionloom` and `scene.motionloom`."""

import bpy
from bpy import props

from ..core.body.rigs.fingers import FINGER_POSES, FingerSettings
from ..core.settings import options_of
from .align.properties import MOTIONLOOM_PG_align
from .clips.properties import MOTIONLOOM_PG_body, MOTIONLOOM_PG_check, MOTIONLOOM_PG_take
from .common.properties import MOTIONLOOM_PG_model, MOTIONLOOM_PG_share, enum_items, with_properties
from .direct.models import forget_models
from .direct.properties import MOTIONLOOM_PG_mark, MOTIONLOOM_PG_synthesize
from .direct.shot.properties import MOTIONLOOM_PG_performance
from .edit.fixes.properties import MOTIONLOOM_PG_fix_list
from .edit.properties import MOTIONLOOM_PG_inbetween, MOTIONLOOM_PG_join, MOTIONLOOM_PG_reduce
from .interact.properties import MOTIONLOOM_PG_duet, MOTIONLOOM_PG_interact, MOTIONLOOM_PG_social
from .style.models import forget_styles
from .style.properties import MOTIONLOOM_PG_learn, MOTIONLOOM_PG_paint, MOTIONLOOM_PG_stack
from .video.properties import MOTIONLOOM_PG_texture, MOTIONLOOM_PG_video

_FINGERS = options_of(FingerSettings)["fingers"]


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


@with_properties(
    learn=props.PointerProperty(type=MOTIONLOOM_PG_learn),
    target=props.PointerProperty(
        type=bpy.types.Object,
        name="Target Rig",
        description="The character that every tool bakes onto. Empty bakes onto this armature",
        poll=lambda state, obj: obj.type == "ARMATURE" and obj != state.id_data,
    ),
    fingers=props.EnumProperty(
        name=_FINGERS.label,
        description=_FINGERS.help,
        items=enum_items(FINGER_POSES),
        default=_FINGERS.default,
    ),
    body=props.PointerProperty(type=MOTIONLOOM_PG_body),
    check=props.PointerProperty(type=MOTIONLOOM_PG_check),
    inbetween=props.PointerProperty(type=MOTIONLOOM_PG_inbetween),
    join=props.PointerProperty(type=MOTIONLOOM_PG_join),
    reduce=props.PointerProperty(type=MOTIONLOOM_PG_reduce),
    fix_lists=props.CollectionProperty(type=MOTIONLOOM_PG_fix_list),
    show_map=props.BoolProperty(name="Show Body Map"),
    takes=props.CollectionProperty(type=MOTIONLOOM_PG_take),
    open_label=props.StringProperty(description="The label whose takes the list shows"),
    active_take=props.IntProperty(name="Take"),
    synthesize=props.PointerProperty(type=MOTIONLOOM_PG_synthesize),
    performance=props.PointerProperty(type=MOTIONLOOM_PG_performance),
    marks=props.CollectionProperty(type=MOTIONLOOM_PG_mark),
    active_mark=props.IntProperty(name="Mark"),
    graph=props.PointerProperty(type=MOTIONLOOM_PG_model),
    primitives=props.PointerProperty(type=MOTIONLOOM_PG_model),
    flow=props.PointerProperty(type=MOTIONLOOM_PG_model),
    graph_image=props.PointerProperty(type=bpy.types.Image),
)
class MOTIONLOOM_PG_rig(bpy.types.PropertyGroup):
    def reset_copy(self) -> None:
        """A copied character starts without the original's takes, marks, target and models."""
        self.takes.clear()
        self.marks.clear()
        self.fix_lists.clear()
        self.property_unset("performance")
        self.join.clips.clear()
        self.target = None
        forget_models(self.id_data)
        forget_styles(self.id_data)
