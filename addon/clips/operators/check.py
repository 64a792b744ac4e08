"""Checking the playing action for slides, penetrations and pops, and mending them."""

from dataclasses import replace
from typing import Any

import bpy

from ....core.body.finish.faults import centimetres
from ....core.errors import counted, warn
from ....core.jobs import Job, part
from ....core.performance.check import Check, CheckSettings, check_clip, notes_of, summary_of
from ....core.performance.mend import mending
from ...bridge.action_edits import repeat_forever
from ...bridge.actions import (
    assign_action,
    check_assignable,
    curves_of,
    keep_in_file,
    scene_fps,
    scene_frame,
    shown_action,
)
from ...bridge.bake import bake
from ...bridge.markers import add_marker, set_fault_markers, show_pose_markers, user_markers
from ...bridge.played import Played, reading_played
from ...bridge.posing.controls import with_controls_moved
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.properties import with_properties
from ...common.redo import GroupedFields


class _OnPlayingAction(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))


@with_properties(CheckSettings)
class MOTIONLOOM_OT_check(_OnPlayingAction, bpy.types.Operator):
    """List the slides, floor penetrations and pops of the playing action, and mark them on it"""

    bl_idname = "motionloom.check"
    bl_label = "Check"

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        action, settings = (
            shown_action(rig.obj),
            self.settings(CheckSettings, rig.obj.motionloom.check),
        )
        played = yield from part(reading_played(context, rig), 0.0, 0.9)
        check = check_clip(played.clip, replace(settings, floor=settings.floor * rig.unit))
        _show(context, rig.obj, action, check, played)
        return f"'{action.name}': {summary_of(check)}"


@with_properties(ReduceOutput, CheckSettings)
class MOTIONLOOM_OT_mend(GroupedFields, _OnPlayingAction, bpy.types.Operator):
    """Make a new action without the faults that Check lists. The rest stays as it is"""

    bl_idname = "motionloom.mend"
    bl_label = "Mend"

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        source, settings = (
            shown_action(rig.obj),
            self.settings(CheckSettings, rig.obj.motionloom.check),
        )
        check_assignable(rig.obj)
        played = yield from part(reading_played(context, rig), 0.0, 0.4)
        (clip, frames, own_frames), settings = (
            played,
            replace(settings, floor=settings.floor * rig.unit),
        )
        mended, left = yield from part(mending(clip, settings), 0.4, 1.0)
        if mended is clip:
            _show(context, rig.obj, source, left, played)
            if left.faults:
                warn(f"{counted(len(left.faults), 'fault')} could not be mended; see the list.")
                return f"'{source.name}' stays as it is"
            return f"'{source.name}' has no faults to mend"
        mended = with_controls_moved(rig, clip, mended)[len(clip) :]
        mended = replace(mended, name=f"{source.name} (mended)")
        action = bake(rig, mended, frames[0], scene_fps(context.scene) / clip.fps, is_edit=True)
        for name, frame in user_markers(source):
            add_marker(action, name, scene_frame(rig.obj, source, frame))
        modifiers = (
            modifier for curve in curves_of(source, rig.obj) for modifier in curve.modifiers
        )
        if own_frames is not None and any(modifier.type == "CYCLES" for modifier in modifiers):
            repeat_forever(action, rig.obj)
        keep_in_file(source)
        assign_action(rig.obj, self.made(context, rig.obj, action))
        _show(context, rig.obj, action, left, Played(mended, frames, frames))
        if left.faults:
            warn(f"{counted(len(left.faults), 'fault')} could not be mended; see the list.")
        return f"Made '{action.name}'"


def _show(context: Any, obj: Any, action: Any, check: Check, played: Played) -> None:
    """In the panel's list, and as markers if the action plays on its own frames."""
    frames = played.frames if played.own_frames is None else played.own_frames
    state, numbers = obj.motionloom.check, frames.round().astype(int).tolist()
    state.action, state.summary = action, summary_of(check)
    state.in_scene_time = played.own_frames is None
    state.notes = " ".join(notes_of(check, numbers))
    state.faults.clear()
    state.active_fault = -1
    for row in state.faults:  # Those of a library's check stay, and the list hides them.
        row.kind = ""
    for fault in (faults := sorted(check.faults, key=lambda fault: fault.worst)):
        row = state.faults.add()
        row.kind, row.name, row.size = fault.kind, fault.bone, fault.size
        row.worst = frames[fault.worst]
    if not (action.library or state.in_scene_time):
        set_fault_markers(
            action, [(f.kind, f.bone, centimetres(f.size), frames[f.worst]) for f in faults]
        )
        if check.faults:
            show_pose_markers(context)


CLASSES = (MOTIONLOOM_OT_check, MOTIONLOOM_OT_mend)
