"""Paired takes, learning from them, and baking the partner's answer."""

from typing import Any

import bpy
from bpy import props

from ....core.body.root_trajectory import move_root
from ....core.body.t_pose import humanoid
from ....core.interaction import RespondSettings
from ....core.interaction.respond import responding
from ....core.interaction.store import summary
from ....core.jobs import Job, part
from ...bridge.actions import assign_action, check_assignable, keep_in_file, scene_fps, shown_action
from ...bridge.bake import bake
from ...bridge.markers import UNFAMILIAR_MARKER, set_markers
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...bridge.target_rig import example_of
from ...common.list_operators import INDEX, RemoveOperator, named_action
from ...common.model_cache import facts_of
from ...common.operators import JobOperator, active_armature, allowed, mode_obstacle
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ..pairs import (
    complete_pairs,
    likely_pair,
    likely_partner,
    partner_rig,
    partner_start,
    sync_duet_styles,
)
from ..responder_model import current_responder, removed_contacts, store_responder
from ..samples import add_sample_pair


def _action(role: str) -> Any:
    return props.StringProperty(
        description=f"The name of the {role}'s action", options={"SKIP_SAVE"}
    )


@with_properties(
    leader=_action("leader"),
    partner=_action("partner"),
    style=props.StringProperty(options={"SKIP_SAVE"}),
)
class MOTIONLOOM_OT_add_pair(JobOperator, bpy.types.Operator):
    """Add a row for two takes that were captured together. It starts with what two selected
    armatures play, the active one leading, or else with the next two ticked takes"""

    bl_idname = "motionloom.add_pair"
    bl_label = "Add Pair"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        state = context.scene.motionloom.interact
        actions = [
            named_action(None, name) if name else None for name in (self.leader, self.partner)
        ]
        if not any(actions) and (likely := likely_pair(context, active_armature(context))):
            leader, *actions = likely
            state.leader = state.leader or leader
        row = state.pairs.add()
        row.leader, row.partner = actions
        row.style, state.active_pair = self.style, len(state.pairs) - 1
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_pair(RemoveOperator, bpy.types.Operator):
    """Take this pair off the list. Its actions stay in the file"""

    bl_idname = "motionloom.remove_pair"
    bl_label = "Remove Pair"
    list_properties = ("pairs", "active_pair")

    @staticmethod
    def owner(context: Any) -> Any:
        return context.scene.motionloom.interact

    def before_remove(self, context: Any, row: Any) -> None:
        keep_in_file(row.leader, row.partner)
        row.style = ""
        sync_duet_styles(context.scene)


def pairs_obstacle(context: Any) -> str:
    if obstacle := mode_obstacle(context):
        return obstacle
    return (
        "" if complete_pairs(context.scene) else "Add a pair of takes with +, or Load Sample Pair"
    )


def leader_obstacle(context: Any) -> str:
    state = context.scene.motionloom.interact
    if obstacle := pairs_obstacle(context):
        return obstacle
    if state.leader is None or state.leader.name not in context.scene.objects:
        return "Pick the leader's armature"
    if state.partner and (state.partner.library or state.partner.name not in context.scene.objects):
        return "The partner is linked or deleted: pick another"
    return "Pick another armature as the partner, or none" if state.partner == state.leader else ""


class MOTIONLOOM_OT_train_responder(JobOperator, bpy.types.Operator):
    """Learn from the pairs how the partner answers (a dual-input hidden Markov model).
    Respond does this by itself when the pairs have changed"""

    bl_idname = "motionloom.train_responder"
    bl_label = "Train"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, pairs_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        store_responder(context.scene, *(yield from current_responder(context)))
        return f"Learned {summary(facts_of(context.scene.motionloom.interact))}"


@with_properties(ReduceOutput, RespondSettings)
class MOTIONLOOM_OT_respond(GroupedFields, JobOperator, bpy.types.Operator):
    """Bake the partner's answer to what the leader is playing"""

    bl_idname = "motionloom.respond"
    bl_label = "Respond"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = leader_obstacle(context)
        if not obstacle and not shown_action(context.scene.motionloom.interact.leader):
            obstacle = "Give the leader an action first"
        return allowed(cls, obstacle)

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.interact
        settings, leader = self.settings(RespondSettings, state), Rig(state.leader)
        floor = leader.floor
        rig = likely_partner(context)
        check_assignable(rig.obj)
        humanoid(rig.skeleton, rig.obj.name)
        model, fingerprint = yield from part(current_responder(context), 0, 0.6)
        clip, frames, _ = yield from part(reading_played(context, leader), 0.6, 0.65)
        job = responding(
            model,
            move_root(clip, lift=-floor),
            settings,
            partner_start(leader.obj, rig.obj) if state.partner else None,
            (yield from part(example_of(context, rig), 0.65, 0.7)),
            removed_contacts(scene, model),
        )
        answer = yield from part(job, 0.7, 1)

        store_responder(scene, model, fingerprint)
        rig = partner_rig(context, rig, leader)
        action = bake(
            rig, move_root(answer.clip, lift=floor), frames[0], scene_fps(scene) / clip.fps
        )
        set_markers(
            action, UNFAMILIAR_MARKER, [round(frames[start]) for start, _ in answer.unfamiliar]
        )
        assign_action(rig.obj, self.made(context, rig.obj, action))
        return f"Made '{action.name}' on {rig.obj.name}"


class MOTIONLOOM_OT_load_sample_pair(JobOperator, bpy.types.Operator):
    """Add two figures with synthetic handshakes, three of them in moods, to try the tools on"""

    bl_idname = "motionloom.load_sample_pair"
    bl_label = "Load Sample Pair"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, mode_obstacle(context))

    def work(self, context: Any) -> str:
        add_sample_pair(context, keep_active=False)
        return "Loaded two figures with synthetic handshakes"


CLASSES = (
    MOTIONLOOM_OT_load_sample_pair,
    MOTIONLOOM_OT_add_pair,
    MOTIONLOOM_OT_remove_pair,
    MOTIONLOOM_OT_train_responder,
    MOTIONLOOM_OT_respond,
)
