"""Joining the listed actions, or the selected strips, and the list's own buttons."""

from dataclasses import replace
from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError, counted
from ....core.jobs import Job, part
from ....core.motion.clip import Clip
from ....core.performance.join.joining import JoinSettings, joining
from ....core.performance.join.links import playings_of
from ...bridge.actions import check_assignable, keep_in_file, scene_fps
from ...bridge.markers import add_marker
from ...bridge.nla import played_frames, selected_strips, stand_in_for
from ...bridge.read import action_frames, playing_curves, reading
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.scene.overrides import move_own_row
from ...bridge.target_rig import move_to_origin, move_to_rig, retargeting_onto, target_of
from ...common.list_operators import INDEX, RemoveOperator, chosen_row, named_action, rig_state
from ...common.operators import JobOperator, active_armature, allowed, rig_obstacle
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.takes import Take, take_of, takes_for

Played = list[tuple[Rig, Clip]]


def listed_rows(obj: Any) -> list[Any]:
    return [row for row in obj.motionloom.join.clips if row.action]


def playings_listed(obj: Any) -> int:
    return sum(row.times for row in listed_rows(obj))


@with_properties(
    ReduceOutput,
    JoinSettings,
    OutputSettings,
    strips=props.BoolProperty(
        name="Selected Strips",
        description="Join the armature's selected NLA strips, in the order in which they start",
        options={"SKIP_SAVE", "HIDDEN"},
    ),
)
class MOTIONLOOM_OT_join(GroupedFields, JobOperator, bpy.types.Operator):
    """Play clips one after another, each going on from where the last one ends"""

    bl_idname = "motionloom.join"
    bl_label = "Join"

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not (obstacle := rig_obstacle(context)):
            obj = active_armature(context)
            if max(playings_listed(obj), len(selected_strips(obj))) < 2:
                obstacle = "List two actions or more, or select two NLA strips"
        return allowed(cls, obstacle)

    def job(self, context: Any) -> Job[str]:
        rig = Rig(obj := active_armature(context))
        target, scene = target_of(rig), context.scene
        for each in (rig, target):
            check_assignable(each.obj)
        settings = self.settings(JoinSettings, obj.motionloom.join)
        output = self.settings(OutputSettings, obj.motionloom.synthesize)
        strips = selected_strips(obj) if self.strips or playings_listed(obj) < 2 else []
        if self.strips and len(strips) < 2:
            raise MotionLoomError(f"Select two NLA strips of {obj.name} or more, to join them.")
        job = _reading_strips(context, rig, strips) if strips else _reading_list(context, obj)
        played = yield from part(job, 0.0, 0.1)
        distinct = list({clip: (source, clip) for source, clip in played}.values())
        retargeted = yield from part(retargeting_onto(context, distinct, target), 0.1, 0.2)
        clips = {
            clip: move_to_origin(target, result)
            for (_, clip), result in zip(distinct, retargeted, strict=True)
        }
        read = yield from part(_reading(context, takes_for(context, obj)), 0.2, 0.3)
        takes = [move_to_origin(source, take) for source, take in read]
        joined = yield from part(joining([clips[c] for _, c in played], takes, settings), 0.3, 1)

        in_nla = bool(strips) and target.obj == obj
        output = replace(output, output="STRIP") if in_nla else output
        action = bake_result(context, target, move_to_rig(target, joined.clip), output)
        self.made(context, target.obj, action)
        for (_, clip), start in zip(played, joined.starts, strict=True):
            frame = scene.frame_start + start / joined.clip.fps * scene_fps(scene)
            add_marker(action, clip.name, frame)
        if in_nla:
            last = stand_in_for(obj, strips)
            scene.frame_end = max(scene.frame_end, round(last) if output.extend_range else 0)
        learned = f"; {counted(joined.captured, 'join')} from takes" if joined.captured else ""
        return f"Made '{action.name}', {joined.clip.seconds:.1f} s{learned}"


def _reading(context: Any, takes: list[Take]) -> Job[Played]:
    rigs, clips = {obj: Rig(obj) for obj in dict.fromkeys(take.obj for take in takes)}, []
    for index, (_, obj, action) in enumerate(takes):
        job = reading(context, rigs[obj], action)
        clip = yield from part(job, index / len(takes), (index + 1) / len(takes))
        clips.append((rigs[obj], clip))
    return clips


def _reading_list(context: Any, obj: Any) -> Job[Played]:
    rows = listed_rows(obj)
    read = yield from _reading(context, [Take("", row.rig or obj, row.action) for row in rows])
    return [played for row, played in zip(rows, read, strict=True) for _ in range(row.times)]


def _reading_strips(context: Any, rig: Rig, strips: list[Any]) -> Job[Played]:
    """Each as it plays: trimmed, scaled, reversed and repeated."""
    played: Played = []
    for strip in strips:
        clip = yield from reading(context, rig, strip.action)
        playings = played_frames(strip, action_frames(context.scene, rig, strip.action))
        played += [(rig, playing) for playing in playings_of(clip, playings, strip.scale)]
    return played


@with_properties(
    action=props.StringProperty(
        name="Action",
        description="The action's name; empty takes the one that is playing",
        options={"SKIP_SAVE"},
    )
)
class MOTIONLOOM_OT_add_to_join(JobOperator, bpy.types.Operator):
    """Put an action at the end of the list of clips to join"""

    bl_idname = "motionloom.add_to_join"
    bl_label = "Add to Join"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, rig_obstacle(context))

    def work(self, context: Any) -> str:
        obj = active_armature(context)
        _, owner, action = take_of(context, obj, named_action(obj, self.action))
        playing_curves(Rig(owner), action)
        keep_in_file(action)
        state = obj.motionloom.join
        row = state.clips.add()
        row.action, row.rig = action, None if owner == obj else owner
        state.active_clip = len(state.clips) - 1
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_from_join(RemoveOperator, bpy.types.Operator):
    """Take this row off the list. Its action stays in the file"""

    bl_idname = "motionloom.remove_from_join"
    bl_label = "Remove from Join"
    list_properties = ("clips", "active_clip")

    @staticmethod
    def owner(context: Any) -> Any:
        return (state := rig_state(context)) and state.join


@with_properties(
    index=INDEX,
    later=props.BoolProperty(name="Later", description="Down the list", options={"SKIP_SAVE"}),
)
class MOTIONLOOM_OT_move_in_join(JobOperator, bpy.types.Operator):
    """Play this clip one place earlier or later"""

    bl_idname = "motionloom.move_in_join"
    bl_label = "Move in Join"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        state = rig_state(context)
        return allowed(cls, "" if state and len(state.join.clips) > 1 else "List two actions first")

    def work(self, context: Any) -> str:
        state = rig_state(context).join
        index = chosen_row(self.index, state.active_clip, state.clips)
        to = min(max(index + (1 if self.later else -1), 0), len(state.clips) - 1)
        move_own_row(state.clips, index, to)
        state.active_clip = to
        return ""


CLASSES = (
    MOTIONLOOM_OT_join,
    MOTIONLOOM_OT_add_to_join,
    MOTIONLOOM_OT_remove_from_join,
    MOTIONLOOM_OT_move_in_join,
)
