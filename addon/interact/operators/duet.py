"""Duets: both actors in a mix of styles, or the partner for a leader."""

from typing import Any

import bpy
from bpy import props

from ....core.body.root_trajectory import move_root
from ....core.body.t_pose import humanoid
from ....core.errors import MotionLoomError
from ....core.interaction import DuetSettings, DuetTrainSettings
from ....core.interaction.duet.complete import completing
from ....core.interaction.duet.generate import generating
from ....core.interaction.duet.picture import draw_duet
from ....core.interaction.duet.store import summary
from ....core.jobs import Job, part
from ....core.playback.planning.mix import Weights, parse_mix
from ...bridge.actions import assign_action, check_assignable, scene_fps, shown_action
from ...bridge.bake import bake
from ...bridge.keyed_weights import weights_by_name
from ...bridge.media.images import as_image, show_image
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.target_rig import example_of
from ...common.model_cache import facts_of
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ..duet_model import DUETS, current_duet, styled_pairs
from ..pairs import armature_of, move_since_pairing, partner_rig
from .respond import leader_obstacle, pairs_obstacle


def _styles_obstacle(context: Any) -> str:
    return pairs_obstacle(context) or ("" if styled_pairs(context.scene) else "Give a pair a style")


@with_properties(
    DuetTrainSettings, show=props.BoolProperty(name="Show Latent Paths", options={"SKIP_SAVE"})
)
class MOTIONLOOM_OT_train_duet(JobOperator, bpy.types.Operator):
    """Learn the interaction and its styles.
    Generate Duet does this by itself when the pairs have changed"""

    bl_idname = "motionloom.train_duet"
    bl_label = "Train"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _styles_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        state = context.scene.motionloom.duet
        model, fingerprint = yield from current_duet(
            context, self.settings(DuetTrainSettings, state)
        )
        DUETS.store(state, model, fingerprint)
        if self.show:
            state.image = as_image(draw_duet(model), "Duet latent paths", state.image)
            show_image(context, state.image)
        return f"Learned {summary(facts_of(state))[0]}"


@with_properties(
    ReduceOutput,
    DuetSettings,
    DuetTrainSettings,
    keep_leader=props.BoolProperty(
        name="Keep Leader",
        description="Make only the partner, for what the leader is playing",
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_generate_duet(GroupedFields, JobOperator, bpy.types.Operator):
    """Bake the interaction in the sliders' mix of styles"""

    bl_idname = "motionloom.generate_duet"
    bl_label = "Generate Duet"

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return (
            "Bake only the partner, in this mix, for what the leader plays" * properties.keep_leader
        )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _styles_obstacle(context) or leader_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        scene, state = context.scene, context.scene.motionloom.interact
        settings, rows = self.settings(DuetSettings, scene.motionloom.duet), styled_pairs(scene)
        leader = Rig(state.leader)
        partner = Rig(state.partner or armature_of(context, rows[0].partner))
        examples = []
        for rig in (leader, partner)[self.keep_leader :]:
            check_assignable(rig.obj)
            humanoid(rig.skeleton, rig.obj.name)
            examples.append((yield from part(example_of(context, rig), 0, 0)))
        train_settings = self.settings(DuetTrainSettings, scene.motionloom.duet)
        model, fingerprint = yield from part(current_duet(context, train_settings), 0, 0.8)
        floor = leader.floor

        def weights(fps: float) -> Weights:
            return parse_mix(settings.mix) or weights_by_name(scene.motionloom.duet.styles, fps)

        if self.keep_leader:
            if shown_action(leader.obj) is None:
                raise MotionLoomError(f"{leader.obj.name} plays no action. Give it one first.")
            played = yield from part(reading_played(context, leader), 0.8, 0.8)
            leading, start = move_root(played.clip, lift=-floor), played.frames[0]
            job = completing(model, leading, settings, 0, weights(leading.fps), examples[0])
            clip = yield from part(job, 0.8, 1)
            partner = partner_rig(context, partner, leader)
            action = bake(partner, move_root(clip, lift=floor), start, scene_fps(scene) / clip.fps)
            assign_action(partner.obj, self.made(context, partner.obj, action))
        else:
            pair = yield from part(
                generating(model, settings, weights(model.fps), examples), 0.8, 1
            )
            move = move_since_pairing(rows[0], leader)
            partner = partner_rig(context, partner, leader)
            for rig, clip in zip((leader, partner), pair, strict=True):
                action = bake_result(context, rig, move_root(clip, move, floor), OutputSettings())
                self.made(context, rig.obj, action)
        DUETS.store(scene.motionloom.duet, model, fingerprint)
        also = "" if self.keep_leader else ", and the leader's"
        return f"Made '{action.name}' on {partner.obj.name}{also}"


CLASSES = (MOTIONLOOM_OT_train_duet, MOTIONLOOM_OT_generate_duet)
