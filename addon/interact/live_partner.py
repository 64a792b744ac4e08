"""The partner who answers while the scene plays."""

from contextlib import ExitStack
from typing import Any

from ...core.body.root_trajectory import move_root
from ...core.interaction import Responder
from ...core.interaction.figure import Figure, figure_of
from ...core.interaction.live import Follower
from ...core.interaction.targets import touch_weights_of
from ...core.interaction.upsampling import frames_between
from ..bridge.actions import playing_alone, scene_fps, set_frame
from ..bridge.bake import set_pose
from ..bridge.read import current_pose
from ..bridge.rig import Rig
from ..common.live_operators import Clock
from .pairs import partner_start
from .responder_model import removed_contacts

USUAL_WINDOW_SECONDS = 0.1  # Where none is set. Live, the partner is this far behind.


class LivePartner:
    """Steps through the scene's frames, showing each to a follower."""

    def __init__(self, context: Any, model: Responder, leader: Rig, partner: Rig) -> None:
        scene, state = context.scene, context.scene.motionloom.interact
        self._model, self._leader, self._partner = model, leader, partner
        self._contacts = touch_weights_of(model, removed_contacts(scene, model)) * state.contacts
        seconds = state.window / scene_fps(scene) if state.window else USUAL_WINDOW_SECONDS
        self._window = round(seconds * model.clip.fps)
        self._method = state.method
        self._undo = ExitStack()
        self._undo.enter_context(playing_alone(partner.obj, None, scene))
        self._begin(scene.frame_current)

    def _begin(self, frame: int) -> None:
        start = partner_start(self._leader.obj, self._partner.obj)
        self.follower = Follower(
            self._model, self._contacts, self._window, start, method=self._method
        )
        self._first, self._clock, self._seen = frame, Clock(), 0
        self._last: Figure | None = None

    def tick(self, context: Any) -> None:
        scene, floor = context.scene, self._leader.floor
        if (frame := self._first + self._clock.tick() * scene_fps(scene)) > scene.frame_end:
            self._begin(frame := scene.frame_start)
        set_frame(scene, frame)
        current = figure_of(move_root(current_pose(context, self._leader), lift=-floor))
        previous, answer = self._last or current, None
        due = int(self._clock.seconds * self._model.clip.fps) + 1
        for figure in frames_between(previous, current, due - self._seen):
            self.follower.see(figure)
            answer = self.follower.answer() if self.follower.ready else answer
        self._last = current if due > self._seen else previous
        self._seen = due
        if answer:
            set_pose(self._partner, move_root(answer, lift=floor))

    def close(self) -> None:
        self._undo.close()
