"""Import and export of BVH."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ExportHelper

from ....core.body.glitches import calibration_frames
from ....core.body.resampling import resample
from ....core.errors import MotionLoomError, counted
from ....core.formats import ReadSettings, read_bvh, write_bvh
from ....core.formats.files import clip_files
from ....core.jobs import Job, part
from ....core.motion.clip import Clip
from ....core.playback.planning.labels import check_label, label_for
from ....core.settings import Settings, option, options_of, settings_from
from ...bridge.actions import scene_fps
from ...bridge.played import reading_played
from ...bridge.results import adding_takes, fits
from ...bridge.rig import Rig, with_full_names
from ...common.operators import (
    JobOperator,
    action_obstacle,
    active_armature,
    allowed,
    mode_obstacle,
    rig_obstacle,
)
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.takes import add_take, host_of

_FILTER = props.StringProperty(default="*.bvh", options={"HIDDEN"})
_UNSAVED = {"HIDDEN", "SKIP_SAVE"}


@dataclass(frozen=True, kw_only=True)
class ImportSettings(Settings):
    label: str = option(
        "", "Label", "What happens in these takes, such as walk. Empty uses the folder's name"
    )
    skip_calibration: bool = option(
        True, "Skip T-Pose", "Leave out a leading calibration pose and the jump out of it"
    )
    resample: bool = option(
        False,
        "One Key a Frame",
        "Resample to the scene's frame rate. Otherwise every captured frame gets a key, "
        "between the scene's frames if need be. Both play at the true speed",
    )


@with_properties(
    ImportSettings,
    ReadSettings,
    filepath=props.StringProperty(subtype="FILE_PATH", options=_UNSAVED),
    directory=props.StringProperty(subtype="DIR_PATH", options=_UNSAVED),
    files=props.CollectionProperty(type=bpy.types.OperatorFileListElement, options=_UNSAVED),
    filter_glob=_FILTER,
)
class MOTIONLOOM_OT_import_bvh(GroupedFields, JobOperator, bpy.types.Operator):
    """Import BVH files. Takes of one skeleton become actions of one armature"""

    bl_idname = "motionloom.import_bvh"
    bl_label = "Import BVH"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, mode_obstacle(context))

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.files or self.filepath:  # Dropped on the window, or chosen in the browser.
            return self.start(context, seconds=0)
        self._browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> set[str]:
        if not getattr(self, "_browsing", False):
            return super().execute(context)
        # An operator that comes back from the file browser cannot go modal, but a new one can.
        self._browsing = False
        options = {name: getattr(self, name) for name in options_of(ImportSettings)}
        options |= {name: getattr(self, name) for name in options_of(ReadSettings)}
        files = [{"name": file.name} for file in self.files] or [{"name": ""}]
        try:
            bpy.ops.motionloom.import_bvh(
                "INVOKE_DEFAULT", True, directory=self.directory, files=files, **options
            )
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
        return {"CANCELLED"}

    def _paths(self) -> list[Path]:
        folder = Path(bpy.path.abspath(self.directory))
        named = [folder / file.name for file in self.files if file.name]
        path = self.filepath or self.directory
        return named or (clip_files(Path(bpy.path.abspath(path)), [".bvh"]) if path else [])

    def job(self, context: Any) -> Job[str]:
        settings, paths = settings_from(ImportSettings, self), self._paths()
        if not paths:
            raise MotionLoomError("No file was chosen. Pick one or more .bvh files.")
        label = check_label(settings.label or label_for(paths))
        clips, skipped = [], 0
        for path in paths:
            clip = read_bvh(path, settings_from(ReadSettings, self))
            lead = calibration_frames(clip) if settings.skip_calibration else 0
            skipped += lead > 0
            clip = clip[lead:]
            clips.append(resample(clip, scene_fps(context.scene)) if settings.resample else clip)
            yield 0.5 * len(clips) / len(paths)
        onto = None if rig_obstacle(context) else active_armature(context)
        onto = onto and _taker(context, onto, clips[0])
        name = label if len(clips) > 1 else ""
        takes = yield from part(adding_takes(context, clips, name, onto), 0.5, 1.0)
        for obj, action in takes:
            add_take(obj, action, label)
        rigs = ", ".join(dict.fromkeys(obj.name for obj, _ in takes))
        note = f"; skipped a calibration pose in {skipped}" if skipped else ""
        return f"Imported {counted(len(takes), 'take')} onto {rigs}{note}"


def _taker(context: Any, obj: Any, clip: Clip) -> Any:
    """Takes that do not fit the character may fit the armature that it was told to learn from."""
    teacher = obj.motionloom.inbetween.takes_from or host_of(context, obj)
    is_own = obj.data.bones and fits(clip.skeleton, Rig(obj, placed=False, mapped=False))
    return obj if is_own or teacher.library else teacher


@with_properties(filter_glob=_FILTER)
class MOTIONLOOM_OT_export_bvh(ExportHelper, JobOperator, bpy.types.Operator):
    """Save what the armature plays as BVH, in the unit and axes of the file that it came from"""

    bl_idname = "motionloom.export_bvh"
    bl_label = "Export BVH"
    bl_options = {"REGISTER"}
    filename_ext = ".bvh"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        obj = active_armature(context)
        clip = (yield from reading_played(context, Rig(obj))).clip
        write_bvh(with_full_names(clip, obj), bpy.path.abspath(self.filepath))
        return f"Exported {len(clip)} frames at {clip.fps:g} fps"


class MOTIONLOOM_FH_bvh(bpy.types.FileHandler):
    bl_idname = "MOTIONLOOM_FH_bvh"
    bl_label = "BVH (Motion Loom)"
    bl_import_operator = MOTIONLOOM_OT_import_bvh.bl_idname
    bl_file_extensions = ".bvh"

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return context.area is not None and context.area.type in ("VIEW_3D", "OUTLINER")


def import_menu(menu: Any, context: Any) -> None:
    menu.layout.operator(MOTIONLOOM_OT_import_bvh.bl_idname, text="Motion Loom BVH (.bvh)")


def export_menu(menu: Any, context: Any) -> None:
    menu.layout.operator(MOTIONLOOM_OT_export_bvh.bl_idname, text="Motion Loom BVH (.bvh)")
    menu.layout.operator("motionloom.export_for_engine", text="Motion Loom for Engine (.glb, .fbx)")


CLASSES = (MOTIONLOOM_OT_import_bvh, MOTIONLOOM_OT_export_bvh, MOTIONLOOM_FH_bvh)
