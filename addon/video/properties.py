"""What a scene remembers of footage."""

from dataclasses import dataclass
from typing import Any

import bpy
from bpy import props

from ...core.settings import Settings, option
from ...core.video import TextureSettings, TrackSettings
from ..bridge.media.sounds import sound_property
from ..common.properties import with_properties


@dataclass(frozen=True, kw_only=True)
class OverlaySettings(Settings):
    overlay: bool = option(False, "Overlay", "Also make a strip that shows the fit on the footage")


@dataclass(frozen=True, kw_only=True)
class TextureOutputSettings(Settings):
    output: str = option(
        "PLANE", "Output", "Where the result goes", choices={"PLANE": "Plane", "STRIP": "Strip"}
    )
    movie: bool = option(False, "As Movie", "Write one MP4 file instead of a folder of images")
    listen: bool = option(
        False,
        "Listen",
        "Frames labelled nod, shake or laugh answer the voices and markers of the Conversation",
    )


def _file(name: str, description: str) -> Any:
    relative = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
    return props.StringProperty(
        name=name, description=description, subtype="FILE_PATH", options=relative
    )


def _clip() -> Any:
    return props.PointerProperty(type=bpy.types.MovieClip, name="Footage")


@with_properties(
    clip=_clip(),
    camera=props.PointerProperty(
        type=bpy.types.Object,
        name="Camera",
        description="It stands where the real one stood, with its lens. Empty estimates one",
        poll=lambda _, obj: obj.type == "CAMERA",
    ),
    plate=props.PointerProperty(
        type=bpy.types.Image,
        name="Background",
        description="The shot without the person. Empty works if they move about",
    ),
    keypoints=_file(
        "Keypoints",
        "The joints in this footage: a folder of OpenPose's JSON files or one of them, or a CSV",
    ),
)
class MOTIONLOOM_PG_shot(bpy.types.PropertyGroup):
    pass


@with_properties(
    TrackSettings,
    OverlaySettings,
    shots=props.CollectionProperty(type=MOTIONLOOM_PG_shot),
    active_shot=props.IntProperty(name="Shot"),
    detector=_file(
        "Pose Model",
        "MediaPipe's .task or .tflite file, to find the joints in shots that have no Keypoints. "
        "It needs LiteRT. With neither, the silhouette is tracked",
    ),
    person=props.PointerProperty(type=bpy.types.Object, description="Whom the track was made on"),
    action=props.PointerProperty(type=bpy.types.Action, description="The last track"),
    rate=props.FloatProperty(description="Of the footage that was tracked"),
)
class MOTIONLOOM_PG_video(bpy.types.PropertyGroup):
    pass


@with_properties(
    first=props.IntProperty(name="First", description="Of the footage's frames", default=1, min=1),
    last=props.IntProperty(name="Last", description="Of the footage's frames", default=1, min=1),
)
class MOTIONLOOM_PG_stretch(bpy.types.PropertyGroup):
    pass


@with_properties(
    TextureSettings,
    TextureOutputSettings,
    clip=_clip(),
    labels=props.CollectionProperty(type=MOTIONLOOM_PG_stretch),
    active_label=props.IntProperty(name="Label"),
    sound=sound_property(
        "Follow", "A sound strip that the footage answers as it does its own sound"
    ),
    heard=sound_property(
        "Own Sound", "The strip of what was heard in the footage; empty is its track"
    ),
)
class MOTIONLOOM_PG_texture(bpy.types.PropertyGroup):
    pass


CLASSES = (MOTIONLOOM_PG_shot, MOTIONLOOM_PG_video, MOTIONLOOM_PG_stretch, MOTIONLOOM_PG_texture)
