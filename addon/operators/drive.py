"""Driving the figure with the keyboard while the viewport plays."""

import json
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy
from bpy import props

from ...core.directing.settings import LONGEST_SECONDS
from ...core.errors import MotionLoomError
from ...core.graph import GenerateSettings, Graph
from ...core.graph.drive import Command, Driver, replay
from ...core.jobs import Job, part
from ...core.motion.ground import hip_centres
from ...core.motion.terrain import on_ground
from ...core.settings import settings_from
from ..properties import with_properties
from ..scene import models
from ..scene.actions import playing_alone, scene_fps
from ..scene.bake import pose
from ..scene.results import OutputSettings, deliver
from ..scene.rig import Rig
from ..scene.targets import target_of
from .base import VIEWING, WAITING, JobOperator, active_armature, allowed
from .generate import ground_under
from .graph import takes_obstacle

_NUMBERS = ("ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_LONGEST_TICK = 0.25  # Seconds. A slower viewport plays in slow motion rather than in leaps.


class _Ride:
    """The live part: the keys held, the driver, and the scene as it was before."""

    def __init__(self, context: Any, rig: Rig, graph: Graph, driver: Driver) -> None:
        self.rig, self.graph, self.driver = rig, graph, driver
        self.label, self.held = 0, set[str]()
        self.record: list[list[Any]] = []
        self._seconds, self._clock = 0.0, time.monotonic()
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
        elif event.type in _NUMBERS[: len(self.graph.labels)] and event.value == "PRESS":
            self.label = _NUMBERS.index(event.type)
        elif event.type == "WINDOW_DEACTIVATE":
            self.held.clear()

    def tick(self, context: Any) -> None:
        fps, scene = self.graph.library.clip.fps, context.scene
        since, self._clock = time.monotonic() - self._clock, time.monotonic()
        self._seconds = min(self._seconds + min(since, _LONGEST_TICK), LONGEST_SECONDS)
        left, right, up, down = (
            f"{way}_ARROW" in self.held for way in ("LEFT", "RIGHT", "UP", "DOWN")
        )
        # The first command picks the first pose, so a replay must begin with the same one.
        command = Command(self.label if self.record else 0, left - right, up - down)
        frames = round(self._seconds * fps) + 1 - self.driver.frames
        self.driver.advance(command, frames)
        if not self.record or tuple(self.record[-1][1:]) != command:
            self.record.append([0.0, *command])
        self.record[-1][0] += frames / fps

        clip = self.driver.pose()
        pose(self.rig, clip)
        scene.frame_current = scene.frame_start + int(self._seconds * scene_fps(scene))
        hips = hip_centres(clip)[0]
        if self._view is not None:
            shift = hips - (self._view.view_location if self._hips is None else self._hips)
            self._view.view_location.x += shift[0]
            self._view.view_location.y += shift[1]
        self._hips = hips

    def status(self) -> str:
        numbered = enumerate(self.graph.labels[:9])
        labels = "  ".join(
            f"[{i + 1} {name}]" if i == self.label else f"{i + 1} {name}" for i, name in numbered
        )
        return f"Left/Right: steer    Up/Down: pace    {labels}    Enter: bake    Esc: drop"

    def close(self) -> None:
        self._undo.close()


@with_properties(
    OutputSettings,
    commands=props.StringProperty(
        name="Commands",
        description="What was pressed, as JSON rows of seconds, label, turn and pace",
        options={"HIDDEN", "SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_drive(JobOperator, bpy.types.Operator):
    """Steer the figure live: arrow keys steer, number keys pick a label.
    Enter bakes what was played, Esc drops it"""

    bl_idname = "motionloom.drive"
    bl_label = "Drive"
    commands: str

    @classmethod
    def poll(cls, context: Any) -> bool:
        editing = "Leave Edit Mode first" if context.mode.startswith("EDIT") else ""
        return allowed(cls, takes_obstacle(context) or editing)

    def invoke(self, context: Any, event: Any) -> set[str]:
        self._live = not self.commands
        return self.start(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        ride = getattr(self, "_ride", None)
        if ride is None or self.commands:
            return super().modal(context, event)
        if event.type in VIEWING:
            return {"PASS_THROUGH"}
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type in ("RET", "NUMPAD_ENTER") and event.value == "PRESS":
            self.commands = json.dumps(ride.record)  # The job goes on from here.
        elif event.type == "TIMER":
            ride.tick(context)
            context.workspace.status_text_set(ride.status())
        else:
            ride.press(event)
        return {"RUNNING_MODAL"}

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        panel = rig.obj.motionloom.synthesize
        output, settings = (
            self.settings(OutputSettings, panel),
            settings_from(GenerateSettings, panel),
        )
        graph, made_from = yield from part(models.current_model(context, rig, "graph"), 0.0, 0.8)
        if getattr(self, "_live", False) and not self.commands:
            driver = Driver(graph, settings.seed)
            yield from part(driver.prepare(), 0.8, 1.0)
            yield from self._riding(_Ride(context, target_of(rig), graph, driver))
        else:
            driver = replay(graph, settings.seed, _parse(self.commands))
        clip = yield from driver.performing(settings.raw)
        if ground := ground_under(context, target_of(rig), panel.ground):
            clip = on_ground(clip, ground)
        action = deliver(context, target_of(rig), replace(clip, name="drive"), output)
        models.keep_model(rig.obj, "graph", graph, made_from)
        return f"Made '{action.name}', {clip.seconds:.1f} s"

    def _riding(self, ride: _Ride) -> Job[None]:
        """Waits while `modal` has the keyboard; whatever ends the job puts the scene back."""
        self._ride = ride
        try:
            while not self.commands:
                yield WAITING
        finally:
            ride.close()


def _parse(text: str) -> list[tuple[float, Command]]:
    try:
        rows = [(float(seconds), Command(*map(int, rest))) for seconds, *rest in json.loads(text)]
        if (
            all(seconds >= 0 for seconds, _ in rows)
            and sum(s for s, _ in rows) <= LONGEST_SECONDS + 1
        ):
            return rows
    except (ValueError, TypeError, OverflowError):
        pass
    raise MotionLoomError(
        "There are no keys to replay. Press Drive in the viewport, or give commands such as "
        "[[2.0, 0, 1, 0]]: seconds, label, turn and pace."
    )


CLASSES = (MOTIONLOOM_OT_drive,)
