"""Steering the figure with the keyboard while the viewport plays."""

from contextlib import ExitStack
from typing import Any

from ...core.body.ground.mesh import GroundMesh
from ...core.body.ground.surface import LiveRise
from ...core.body.root_trajectory import hip_centres
from ...core.body.supports import floor_of
from ...core.graph import Graph
from ...core.graph.drive import Command, Driver
from ..bridge.actions import playing_alone, scene_fps
from ..bridge.bake import set_pose
from ..bridge.rig import Rig
from ..common.live_operators import NUMBER_KEYS, Clock, choices_line
from ..common.space import to_world


class DriveSession:
    """The keys held, the driver, and the scene as it was before."""

    def __init__(
        self,
        context: Any,
        rig: Rig,
        graph: Graph,
        driver: Driver,
        ground: GroundMesh | None,
        first_frame: int,
    ) -> None:
        self.rig, self.graph, self.driver = rig, graph, driver
        self.label, self.held = 0, set[str]()
        self.record: list[list[Any]] = []
        self._rise = ground and LiveRise(ground, floor_of(graph.library.clip))
        self._clock, self._first_frame = Clock(), first_frame
        self._view = getattr(context.space_data, "region_3d", None)
        self._hips: Any = None
        self._undo = ExitStack()
        self._undo.enter_context(playing_alone(rig.obj, None, context.scene))
        if self._view is not None:
            self._undo.callback(
                setattr, self._view, "view_location", self._view.view_location.copy()
            )

    def press(self, event: Any) -> None:
        if event.type.endswith("_ARROW"):
            (self.held.discard if event.value == "RELEASE" else self.held.add)(event.type)
        elif event.type in NUMBER_KEYS[: len(self.graph.labels)] and event.value == "PRESS":
            self.label = NUMBER_KEYS.index(event.type)
        elif event.type == "WINDOW_DEACTIVATE":
            self.held.clear()

    def tick(self, context: Any) -> None:
        fps, scene = self.graph.library.clip.fps, context.scene
        seconds = self._clock.tick()
        left, right, up, down = (
            f"{arrow}_ARROW" in self.held for arrow in ("LEFT", "RIGHT", "UP", "DOWN")
        )
        # The first command picks the first pose, so a replay must begin with the same one.
        command = Command(self.label if self.record else 0, left - right, up - down)
        frames = round(seconds * fps) + 1 - self.driver.frames
        self.driver.advance(command, frames)
        if not self.record or tuple(self.record[-1][1:]) != command:
            self.record.append([0.0, *command])
        self.record[-1][0] += frames / fps

        clip = self.driver.pose()
        if self._rise:
            clip = self._rise.raised(clip, self.driver.frames)
        clip = to_world(self.rig).clip(clip)
        set_pose(self.rig, clip)
        scene.frame_current = self._first_frame + int(seconds * scene_fps(scene))
        hips = hip_centres(clip)[0] / self.rig.unit
        if self._view is not None:
            shift = hips - (self._view.view_location if self._hips is None else self._hips)
            self._view.view_location.x += shift[0]
            self._view.view_location.y += shift[1]
        self._hips = hips

    def status(self) -> str:
        labels = choices_line(self.graph.labels, self.label)
        return f"Left/Right: steer    Up/Down: pace    {labels}    Enter: bake    Esc: drop"

    def close(self) -> None:
        self._undo.close()
