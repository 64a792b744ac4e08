"""Getting footage and its cameras into the scene."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ImportHelper

from ....core.formats import read_camera
from ....core.formats.footage import IMAGE_ENDINGS, MOVIE_ENDINGS
from ....core.jobs import Job
from ...bridge.media.movies import load_movie_clip
from ...bridge.rig import Rig
from ...common.list_operators import INDEX, RemoveOperator
from ...common.operators import JobOperator, active_armature, allowed, mode_obstacle, rig_obstacle
from ...common.properties import with_properties
from ..footage_output import project_path
from ..samples import adding_sample_flame, adding_sample_shot
from ..shots import active_shot, camera_from_markers, give_camera

_USE = props.EnumProperty(
    name="For",
    items=[("TRACK", "Tracking", ""), ("TEXTURE", "Texture", "")],
    options={"HIDDEN", "SKIP_SAVE"},
)


@with_properties(
    use=_USE,
    filter_glob=props.StringProperty(
        default=";".join(f"*{ending}" for ending in MOVIE_ENDINGS + IMAGE_ENDINGS),
        options={"HIDDEN"},
    ),
)
class MOTIONLOOM_OT_load_footage(ImportHelper, JobOperator, bpy.types.Operator):
    """Open a movie, or a folder of numbered images"""

    bl_idname = "motionloom.load_footage"
    bl_label = "Load Footage"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        state, clip = (
            context.scene.motionloom,
            load_movie_clip(Path(bpy.path.abspath(self.filepath))),
        )
        clip.filepath = project_path(Path(clip.filepath))
        if self.use == "TEXTURE":
            state.texture.clip = clip
        else:
            state.video.shots.add().clip = clip
            state.video.active_shot = len(state.video.shots) - 1
        return f"Loaded {clip.frame_duration} frames"


@with_properties(use=_USE)
class MOTIONLOOM_OT_load_sample_footage(JobOperator, bpy.types.Operator):
    """Draw synthetic footage to try the tool on"""

    bl_idname = "motionloom.load_sample_footage"
    bl_label = "Load Sample Footage"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, mode_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        if self.use == "TEXTURE":
            yield from adding_sample_flame(context.scene)
        else:
            yield from adding_sample_shot(context)
        return "Loaded synthetic footage"


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_shot(RemoveOperator, bpy.types.Operator):
    """Take this shot off the list"""

    bl_idname = "motionloom.remove_shot"
    bl_label = "Remove Shot"
    list_properties = ("shots", "active_shot")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.video


def _footage_obstacle(context: Any) -> str:
    return "" if (row := active_shot(context.scene)) and row.clip else "Add footage with + first"


def _give_camera(scene: Any, camera: Any) -> str:
    give_camera(scene, row := active_shot(scene), camera)
    return f"Made '{row.camera.name}'"


@with_properties(filter_glob=props.StringProperty(default="*.json", options={"HIDDEN"}))
class MOTIONLOOM_OT_import_camera(ImportHelper, JobOperator, bpy.types.Operator):
    """Make this shot's camera from a JSON file, in the unit and axes of the takes' files"""

    bl_idname = "motionloom.import_camera"
    bl_label = "Import Camera"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _footage_obstacle(context) or rig_obstacle(context))

    def work(self, context: Any) -> str:
        skeleton = Rig(active_armature(context)).skeleton
        size = active_shot(context.scene).clip.size
        camera = read_camera(bpy.path.abspath(self.filepath), skeleton, tuple(size))
        return _give_camera(context.scene, camera)


class MOTIONLOOM_OT_calibrate_camera(JobOperator, bpy.types.Operator):
    """Make this shot's camera from four or more markers of the Movie Clip Editor, each named
    after an object that stands on its spot"""

    bl_idname = "motionloom.calibrate_camera"
    bl_label = "Camera from Markers"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _footage_obstacle(context))

    def work(self, context: Any) -> str:
        scene = context.scene
        return _give_camera(scene, camera_from_markers(scene, active_shot(scene).clip))


CLASSES = (
    MOTIONLOOM_OT_load_footage,
    MOTIONLOOM_OT_load_sample_footage,
    MOTIONLOOM_OT_remove_shot,
    MOTIONLOOM_OT_import_camera,
    MOTIONLOOM_OT_calibrate_camera,
)
