"""Live mode: the partner answers while the scene plays."""

from contextlib import ExitStack
from typing import Any

import bpy

from ....core.body.root_trajectory import move_root
from ....core.interaction import Responder
from ....core.interaction.figure import Figure, figure_of
from ....core.interaction.live import Follower
from ....core.interaction.placing import grips
from ....core.interaction.train import on_rig
from ....core.jobs import Job, part
from ...bridge.actions import playing_alone, scene_fps
from ...bridge.bake import set_pose
from ...bridge.read import present_pose
from ...bridge.rig import Rig
from ...bridge.target_rig import example_of
from ...common.live_operators import Clock
from ...common.operators import VIEWING, WAITING, JobOperator, allowed
from ..pairs import start_of
from ..responder_model import current_responder, keep_responder, removed_touches
from .respond import leader_obstacle

USUAL_WINDOW = 0.1  # Seconds, where none is set. Live, the partner is this far behind.


class _Playback:
    """Steps through the scene's frames, showing each to a follower."""

    def __init__(self, context: Any, model: Responder, leader: Rig, partner: Rig) -> None:
        scene, state = context.scene, context.scene.motionloom.interact
        self._model, self._leader, self._partner = model, leader, partner
        self._grips = grips(model, removed_touches(scene, model)) * state.contacts
        seconds = state.window / scene_fps(scene) if state.window else USUAL_WINDOW
        self._window = round(seconds * model.clip.fps)
        self._undo = ExitStack()
        self._undo.enter_context(playing_alone(partner.obj, None, scene))
        self._begin(scene.frame_current)

    def _begin(self, frame: int) -> None:
        start = start_of(self._leader.obj, self._partner.obj)
        self.follower = Follower(self._model, self._grips, self._window, start)
        self._first, self._clock, self._seen = frame, Clock(), 0
        self._last: Figure | None = None

    def tick(self, context: Any) -> None:
        scene, floor = context.scene, self._leader.matrix[2, 3]
        if (frame := self._first + self._clock.tick() * scene_fps(scene)) > scene.frame_end:
            self._begin(frame := scene.frame_start)
        scene.frame_set(int(frame // 1), subframe=frame % 1)
        now = figure_of(move_root(present_pose(context, self._leader), lift=-floor))
        last, due, answer = (
            self._last or now,
            int(self._clock.seconds * self._model.clip.fps) + 1,
            None,
        )
        for step in range(1, due - self._seen + 1):
            share = step / (due - self._seen)
            points = last.points + share * (now.points - last.points)
            palms = last.palms + share * (now.palms - last.palms)
            self.follower.see(Figure(points, palms, now.size))
            answer = self.follower.answer() if self.follower.ready else answer
        self._last, self._seen = now if due > self._seen else last, due
        if answer:
            set_pose(self._partner, move_root(answer, lift=floor))

    def close(self) -> None:
        self._undo.close()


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
            strange = "The leader is unlike any training take    " * (
                playback.follower.strange > 0.5
            )
            context.workspace.status_text_set(f"{strange}Esc: stop")
        return {"PASS_THROUGH"} if event.type in VIEWING else {"RUNNING_MODAL"}

    def job(self, context: Any) -> Job[str]:
        state = context.scene.motionloom.interact
        leader, partner = Rig(state.leader), Rig(state.partner)
        figure_of(present_pose(context, leader))  # What is no humanoid fails here.
        model, made_from = yield from part(current_responder(context), 0, 0.7)
        example = yield from part(example_of(context, partner), 0.7, 0.8)
        fitted = yield from part(on_rig(model, example), 0.8, 1)
        keep_responder(context.scene, model, made_from)
        self._playback = _Playback(context, fitted, leader, partner)
        try:
            while True:
                yield WAITING
        finally:
            self._playback.close()


CLASSES = (MOTIONLOOM_OT_respond_live,)
