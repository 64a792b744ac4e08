"""Driving the figure with the keyboard while the viewport plays."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy

from ....core.body.root_trajectory import hip_centres
from ....core.body.terrain import adapt_to_ground
from ....core.graph import GenerateSettings, Graph
from ....core.graph.drive import Command, Driver, replay
from ....core.jobs import Job, part
from ....core.settings import settings_from
from ...bridge.actions import playing_alone, scene_fps
from ...bridge.bake import set_pose
from ...bridge.results import OutputSettings, deliver
from ...bridge.rig import Rig
from ...bridge.target_rig import target_of
from ...common.live_operators import (
    COMMANDS,
    NUMBERS,
    Clock,
    LiveOperator,
    choices_line,
    parse_commands,
)
from ...common.operators import active_armature, allowed, mode_obstacle, takes_obstacle
from ...common.properties import with_properties
from .. import models
from ..ground import ground_under


class _Ride:
    """The live part: the keys held, the driver, and the scene as it was before."""

    def __init__(self, context: Any, rig: Rig, graph: Graph, driver: Driver) -> None:
        self.rig, self.graph, self.driver = rig, graph, driver
        self.label, self.held = 0, set[str]()
        self.record: list[list[Any]] = []
        self._clock = Clock()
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
        elif event.type in NUMBERS[: len(self.graph.labels)] and event.value == "PRESS":
            self.label = NUMBERS.index(event.type)
        elif event.type == "WINDOW_DEACTIVATE":
            self.held.clear()

    def tick(self, context: Any) -> None:
        fps, scene = self.graph.library.clip.fps, context.scene
        seconds = self._clock.tick()
        left, right, up, down = (
            f"{way}_ARROW" in self.held for way in ("LEFT", "RIGHT", "UP", "DOWN")
        )
        # The first command picks the first pose, so a replay must begin with the same one.
        command = Command(self.label if self.record else 0, left - right, up - down)
        frames = round(seconds * fps) + 1 - self.driver.frames
        self.driver.advance(command, frames)
        if not self.record or tuple(self.record[-1][1:]) != command:
            self.record.append([0.0, *command])
        self.record[-1][0] += frames / fps

        clip = self.driver.pose()
        set_pose(self.rig, clip)
        scene.frame_current = scene.frame_start + int(seconds * scene_fps(scene))
        hips = hip_centres(clip)[0]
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


@with_properties(OutputSettings, commands=COMMANDS)
class MOTIONLOOM_OT_drive(LiveOperator, bpy.types.Operator):
    """Steer the figure live: arrow keys steer, number keys pick a label.
    Enter bakes what was played, Esc drops it"""

    bl_idname = "motionloom.drive"
    bl_label = "Drive"

    @classmethod
    def poll(cls, context: Any) -> bool:
        editing = mode_obstacle(context)
        return allowed(cls, takes_obstacle(context) or editing)

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        panel = rig.obj.motionloom.synthesize
        output, settings = (
            self.settings(OutputSettings, panel),
            settings_from(GenerateSettings, panel),
        )
        graph, made_from = yield from part(models.current_model(context, rig, "graph"), 0.0, 0.8)
        if self.is_live:
            driver = Driver(graph, settings.seed)
            yield from part(driver.prepare(), 0.8, 1.0)
            yield from self.riding(_Ride(context, target_of(rig), graph, driver))
        else:
            rows = parse_commands(self.commands, Command._fields)
            driver = replay(graph, settings.seed, [(own, Command(*rest)) for own, rest in rows])
        clip = yield from driver.performing(settings.raw)
        if ground := ground_under(context, target_of(rig), panel.ground):
            clip = adapt_to_ground(clip, ground)
        action = deliver(context, target_of(rig), replace(clip, name="drive"), output)
        models.keep_model(rig.obj, "graph", graph, made_from)
        return f"Made '{action.name}', {clip.seconds:.1f} s"


CLASSES = (MOTIONLOOM_OT_drive,)
