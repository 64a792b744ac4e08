"""Splitting the playing action into its activities."""

from typing import Any

import bpy
from bpy import props

from ....core.align import SplitSettings, split_clip, split_times
from ....core.errors import MotionLoomError
from ....core.jobs import Job, part
from ....core.settings import settings_from
from ...bridge.actions import scene_fps, shown_action
from ...bridge.bake import bake
from ...bridge.markers import set_markers
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.properties import enum_items, with_properties
from ...common.redo import GroupedFields
from ...common.takes import add_take

ACTIVITY_MARKER = "Activity "


@with_properties(
    ReduceOutput,
    SplitSettings,
    into=props.EnumProperty(
        name="Into",
        items=enum_items({"MARKERS": "Markers", "ACTIONS": "Actions"}),
        default="MARKERS",
    ),
)
class MOTIONLOOM_OT_split(GroupedFields, JobOperator, bpy.types.Operator):
    """Find where the playing action goes from one activity to the next"""

    bl_idname = "motionloom.split"
    bl_label = "Split"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        rig, fps = Rig(active_armature(context)), scene_fps(context.scene)
        action = shown_action(rig.obj)
        clip, _, own_frames = yield from part(reading_played(context, rig), 0, 0.8)
        if not (times := split_times(clip, settings_from(SplitSettings, self))):
            return f"'{action.name}' holds one activity; a lower threshold may find more"
        if self.into == "MARKERS":
            if own_frames is None:
                raise MotionLoomError(
                    "The NLA mixes or retimes what plays, so no action can hold the markers. "
                    "Split it into takes."
                )
            start = own_frames[0]
            set_markers(
                action, ACTIVITY_MARKER, [round(start + time * fps) for time in [0, *times]]
            )
            return f"Marked {len(times) + 1} activities; see Marker > Show Pose Markers"
        for activity in split_clip(clip, times):
            part_action = bake(
                rig, activity, context.scene.frame_start, fps / clip.fps, is_edit=True
            )
            add_take(rig.obj, self.made(context, rig.obj, part_action), activity.name)
        return f"Added {len(times) + 1} takes"


CLASSES = (MOTIONLOOM_OT_split,)
