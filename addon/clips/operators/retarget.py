"""Retargeting, and body maps as presets."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....core.body.body_map import PARTS
from ....core.body.body_plan import PLAN
from ....core.body.retarget.retargeting import RetargetSettings
from ....core.formats import read_body_map, with_body_map, write_body_map
from ....core.jobs import Job, part
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.target_rig import retargeting_onto, target_of
from ...common.operators import (
    JobOperator,
    action_obstacle,
    active_armature,
    allowed,
    named_object,
    rig_obstacle,
)
from ...common.properties import with_properties
from ...common.redo import GroupedFields

_MAP_PROPERTIES = {
    "rig": props.StringProperty(
        description="The armature's name; empty is the active one", options={"HIDDEN", "SKIP_SAVE"}
    ),
    "filter_glob": props.StringProperty(default="*.toml", options={"HIDDEN"}),
}


@with_properties(ReduceOutput, RetargetSettings, OutputSettings)
class MOTIONLOOM_OT_retarget(GroupedFields, JobOperator, bpy.types.Operator):
    """Bake the action that is playing onto the target rig, with planted feet"""

    bl_idname = "motionloom.retarget"
    bl_label = "Retarget"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = action_obstacle(context)
        if not obstacle and not active_armature(context).motionloom.target:
            obstacle = "Pick a target rig first"
        return allowed(cls, obstacle)

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        panel, target = rig.obj.motionloom.synthesize, target_of(rig)
        raw = self.settings(RetargetSettings, panel).raw
        output = self.settings(OutputSettings, panel)
        clip = (yield from part(reading_played(context, rig), 0.0, 0.4)).clip
        (clip,) = yield from part(retargeting_onto(context, [(rig, clip)], target, raw), 0.4, 1.0)
        action = self.made(context, target.obj, bake_result(context, target, clip, output))
        action.name = f"{clip.name} on {target.obj.name}"
        return f"Made '{action.name}', {clip.seconds:.1f} s"


class _MapOperator(JobOperator):
    filename_ext = ".toml"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, rig_obstacle(context))

    def armature(self, context: Any) -> Any:
        name = self.properties.rig
        return named_object(name, "ARMATURE") if name else active_armature(context)


@with_properties(**_MAP_PROPERTIES)
class MOTIONLOOM_OT_save_body_map(ExportHelper, _MapOperator, bpy.types.Operator):
    """Save which bone is which part as a preset, for other files and the command line"""

    bl_idname = "motionloom.save_body_map"
    bl_label = "Save Body Map"
    bl_options = {"INTERNAL"}

    def work(self, context: Any) -> str:
        write_body_map(Rig(self.armature(context)).skeleton, bpy.path.abspath(self.filepath))
        return f"Saved {Path(self.filepath).name}"


@with_properties(**_MAP_PROPERTIES)
class MOTIONLOOM_OT_load_body_map(ImportHelper, _MapOperator, bpy.types.Operator):
    """Take which bone is which part from a preset"""

    bl_idname = "motionloom.load_body_map"
    bl_label = "Load Body Map"
    bl_options = {"UNDO", "INTERNAL"}

    def work(self, context: Any) -> str:
        obj, path = self.armature(context), bpy.path.abspath(self.filepath)
        skeleton = Rig(obj, mapped=False).skeleton
        bones = dict(with_body_map(skeleton, read_body_map(path), path).parts)
        for name in PARTS:
            setattr(obj.motionloom.body, name, bones.get(name, ""))
        obj.motionloom.body.plan = bones.get(PLAN, "auto")
        return f"Loaded {Path(path).name}"


CLASSES = (MOTIONLOOM_OT_retarget, MOTIONLOOM_OT_save_body_map, MOTIONLOOM_OT_load_body_map)
