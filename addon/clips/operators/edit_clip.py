"""The clip tools."""

from dataclasses import replace
from typing import Any

import bpy

from ....core.errors import MotionLoomError
from ....core.jobs import Job, part
from ....core.playback.edit import EditSettings, edit_clip
from ....core.settings import options_of, settings_from
from ...bridge.action_edits import repeat_forever
from ...bridge.actions import assign_action, check_assignable, scene_fps, shown_action
from ...bridge.bake import bake
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...bridge.target_rig import move_to_origin, move_to_rig, retargeting_onto, target_of
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.properties import with_properties
from ...common.redo import GroupedFields


@with_properties(ReduceOutput, EditSettings)
class MOTIONLOOM_OT_edit_clip(GroupedFields, JobOperator, bpy.types.Operator):
    """Make a new action from the one that is playing"""

    bl_idname = "motionloom.edit_clip"
    bl_label = "Edit Clip"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        options = options_of(EditSettings).items()
        return ". ".join(option.help for name, option in options if getattr(properties, name))

    def job(self, context: Any) -> Job[str]:
        rig, settings = Rig(active_armature(context)), settings_from(EditSettings, self)
        target = target_of(rig)
        check_assignable(target.obj)
        source, fps = shown_action(rig.obj), scene_fps(context.scene)
        options = options_of(EditSettings).items()
        tools = [option.label.lower() for name, option in options if getattr(settings, name)]
        if not tools:
            raise MotionLoomError("No clip tool is chosen. Tick at least one.")
        clip, frames, _ = yield from part(reading_played(context, rig), 0.0, 0.4)
        (clip,) = yield from part(retargeting_onto(context, [(rig, clip)], target), 0.4, 0.7)
        yield 0.7
        # Worked on at the origin, so that a mirror's plane is the armature's own.
        clip = move_to_rig(target, edit_clip(move_to_origin(target, clip), settings))
        name = f"{source.name} ({', '.join(tools)})"
        action = bake(
            target,
            replace(clip, name=name),
            frames[0],
            fps / clip.fps,
            is_edit=target.obj == rig.obj,
        )
        if settings.loop:
            repeat_forever(action, target.obj)
        assign_action(target.obj, self.made(context, target.obj, action))
        return f"Made '{action.name}', {clip.seconds:.1f} s"


CLASSES = (MOTIONLOOM_OT_edit_clip,)
