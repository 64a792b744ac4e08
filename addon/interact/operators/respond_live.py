"""Live mode: the partner answers while the scene plays."""

from typing import Any

import bpy

from ....core.interaction.figure import figure_of
from ....core.interaction.train import retargeting_model
from ....core.jobs import Job, part
from ...bridge.read import current_pose
from ...bridge.rig import Rig
from ...bridge.target_rig import example_of
from ...common.operators import VIEW_EVENTS, WAITING, JobOperator, allowed
from ..live_partner import LivePartner
from ..responder_model import current_responder, store_responder
from .respond import leader_obstacle

_UNFAMILIAR = 0.5  # 0 is a leader like the training takes, 1 one wholly unlike them.


class MOTIONLOOM_OT_respond_live(JobOperator, bpy.types.Operator):
    """Play the scene with the partner answering as it goes. Nothing is baked; Esc ends it"""

    bl_idname = "motionloom.respond_live"
    bl_label = "Play Live"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = leader_obstacle(context)
        if not obstacle and not context.scene.motionloom.interact.partner:
            obstacle = "Pick the partner's armature, or press Respond to get one"
        return allowed(cls, obstacle or "This needs a window" * bpy.app.background)

    def execute(self, context: Any) -> set[str]:
        return self.start(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        playback = getattr(self, "_playback", None)
        if playback is None:
            return super().modal(context, event)
        if event.type in ("ESC", "RET", "RIGHTMOUSE", "SPACE") and event.value == "PRESS":
            self.cancel(context)
            return {"FINISHED"}
        if event.type == "TIMER":
            playback.tick(context)
            unfamiliar = playback.follower.novelty > _UNFAMILIAR
            note = "The leader is unlike any training take    " if unfamiliar else ""
            context.workspace.status_text_set(f"{note}Esc: stop")
        return {"PASS_THROUGH"} if event.type in VIEW_EVENTS else {"RUNNING_MODAL"}

    def job(self, context: Any) -> Job[str]:
        state = context.scene.motionloom.interact
        leader, partner = Rig(state.leader), Rig(state.partner)
        figure_of(current_pose(context, leader))  # What is no humanoid fails here.
        model, fingerprint = yield from part(current_responder(context), 0, 0.7)
        example = yield from part(example_of(context, partner), 0.7, 0.8)
        fitted = yield from part(retargeting_model(model, example), 0.8, 1)
        store_responder(context.scene, model, fingerprint)
        self._playback = LivePartner(context, fitted, leader, partner)
        try:
            while True:
                yield WAITING
        finally:
            self._playback.close()


CLASSES = (MOTIONLOOM_OT_respond_live,)
