"""The people of a conversation, and baking their motion."""

from dataclasses import replace
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ImportHelper

from ....core.errors import counted
from ....core.jobs import Job, part
from ....core.social import FollowSettings
from ....core.social.following import following
from ....core.social.group import conversing
from ...bridge.actions import check_assignable
from ...bridge.media.sounds import SOUND_GLOB, add_sound, sound_strips, strip_sound
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...common.list_operators import INDEX, RemoveOperator
from ...common.operators import JobOperator, allowed, mode_obstacle
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from .. import conversation
from ..conversation import active_person
from ..samples import add_sample_conversation


def people_obstacle(context: Any) -> str:
    if obstacle := mode_obstacle(context):
        return obstacle
    return "" if conversation.people(context.scene) else "Select armatures and press +"


class MOTIONLOOM_OT_add_people(JobOperator, bpy.types.Operator):
    """Add the selected armatures to the conversation; with none, a row for a voice alone. The
    scene's first sound strip is added too, until someone has a voice"""

    bl_idname = "motionloom.add_people"
    bl_label = "Add People"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        state = context.scene.motionloom.social
        listed = {row.object for row in state.people}
        armatures = [obj for obj in context.selected_objects if obj.type == "ARMATURE"]
        new, sounds = [obj for obj in armatures if obj not in listed], sound_strips(context.scene)
        voice = sounds[0].name if sounds and not any(row.voice for row in state.people) else ""
        if voice or not new:
            state.people.add().voice = voice
        for obj in new:
            state.people.add().object = obj
        state.active_person = len(state.people) - 1
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_person(RemoveOperator, bpy.types.Operator):
    """Take this person off the list"""

    bl_idname = "motionloom.remove_person"
    bl_label = "Remove Person"
    list_properties = ("people", "active_person")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.social


@with_properties(filter_glob=props.StringProperty(default=SOUND_GLOB, options={"HIDDEN"}))
class MOTIONLOOM_OT_load_voice(ImportHelper, JobOperator, bpy.types.Operator):
    """Add a sound file to the scene as this person's voice"""

    bl_idname = "motionloom.load_voice"
    bl_label = "Load Voice"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, "" if active_person(context) else "Add a person first")

    def work(self, context: Any) -> str:
        active_person(context).voice = add_sound(context.scene, self.filepath).name
        return ""


class MOTIONLOOM_OT_load_sample_conversation(JobOperator, bpy.types.Operator):
    """Add a speaker with a synthetic voice and two listeners to try the tool on"""

    bl_idname = "motionloom.load_sample_conversation"
    bl_label = "Load Sample Conversation"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, mode_obstacle(context))

    def work(self, context: Any) -> str:
        add_sample_conversation(context)
        return "Loaded three synthetic figures and a voice"


@with_properties(ReduceOutput, FollowSettings)
class MOTIONLOOM_OT_listen(GroupedFields, JobOperator, bpy.types.Operator):
    """Bake nods, shakes and looks for everyone who is ticked, from the voices, the motion of the
    others, and the signals' markers"""

    bl_idname = "motionloom.listen"
    bl_label = "Listen"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = people_obstacle(context)
        if not obstacle and not any(
            row.object and row.bake for row in conversation.people(context.scene)
        ):
            obstacle = "Add an armature, and tick it"
        return allowed(cls, obstacle)

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.social
        settings, rows = self.settings(FollowSettings, state), conversation.people(scene)
        rules = conversation.listener_rules(scene)
        baked = {conversation.name_of(row): row for row in rows if row.object and row.bake}
        rigs = {name: Rig(row.object) for name, row in baked.items()}
        for rig in rigs.values():
            check_assignable(rig.obj)
        unbaked = [row for row in rows if not row.bake]
        clips = yield from part(conversation.playing_clips(context, unbaked), 0, 0.1)
        members = {}
        for name, row in baked.items():
            member = conversation.reading_member(context, row, rigs[name])
            members[name] = yield from part(member, 0.1, 0.1)
        job = conversing(members, clips, conversation.given_signals(scene), rules, settings)
        results = yield from part(job, 0.1, 1)
        for name, clip in results.items():
            named, rig = replace(clip, name=f"{name} (conversation)"), rigs[name]
            self.made(context, rig.obj, bake_result(context, rig, named, OutputSettings()))
        return f"Made {counted(len(results), 'action')} of {clip.seconds:.1f} s"


@with_properties(ReduceOutput, FollowSettings)
class MOTIONLOOM_OT_follow_sound(GroupedFields, JobOperator, bpy.types.Operator):
    """Learn how this person's Idle moves to its own sound, and bake motion for the new sound"""

    bl_idname = "motionloom.follow_sound"
    bl_label = "Follow Sound"

    @classmethod
    def poll(cls, context: Any) -> bool:
        state, row = context.scene.motionloom.social, active_person(context)
        obstacle = people_obstacle(context)
        if not obstacle and not (row.object and row.idle and state.heard and state.sound):
            obstacle = "Pick a person's Idle, its sound and the new sound"
        return allowed(cls, obstacle)

    def job(self, context: Any) -> Job[str]:
        state, row = context.scene.motionloom.social, active_person(context)
        settings, rig = self.settings(FollowSettings, state), Rig(row.object)
        heard, sound = (strip_sound(context.scene, name) for name in (state.heard, state.sound))
        (take,) = yield from part(conversation.idle_takes(context, row, rig), 0, 0.2)
        clip = yield from part(following(take, heard, sound, settings), 0.2, 1)
        action = self.made(context, rig.obj, bake_result(context, rig, clip, OutputSettings()))
        return f"Made '{action.name}'"


CLASSES = (
    MOTIONLOOM_OT_add_people,
    MOTIONLOOM_OT_remove_person,
    MOTIONLOOM_OT_load_voice,
    MOTIONLOOM_OT_load_sample_conversation,
    MOTIONLOOM_OT_listen,
    MOTIONLOOM_OT_follow_sound,
)
