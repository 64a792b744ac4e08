"""Reduce Keys on the playing action."""

from typing import Any

import bpy

from ....core.jobs import Job
from ....core.playback.reduce.settings import ReduceSettings
from ...bridge.actions import check_assignable, shown_action
from ...bridge.reduce.reducing import reducing_copy
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.properties import with_properties
from ..fixes.lists import posed_frames


@with_properties(ReduceSettings)
class MOTIONLOOM_OT_reduce_keys(JobOperator, bpy.types.Operator):
    """Make a copy of the playing action with only the key poses that matter, and smooth handles"""

    bl_idname = "motionloom.reduce_keys"
    bl_label = "Reduce Keys"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        check_assignable(obj := active_armature(context))
        settings = self.settings(ReduceSettings, obj.motionloom.reduce)
        action, reduced = yield from reducing_copy(
            context, obj, shown_action(obj), settings, posed_frames(obj)
        )
        return f"Made '{action.name}': {reduced}"


CLASSES = (MOTIONLOOM_OT_reduce_keys,)
