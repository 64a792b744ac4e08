"""Driving the figure with the keyboard while the viewport plays."""

from dataclasses import replace
from typing import Any

import bpy

from ....core.body.terrain import adapt_to_ground
from ....core.graph import GenerateSettings
from ....core.graph.drive import Command, Driver, replay
from ....core.jobs import Job, part
from ....core.settings import settings_from
from ...bridge.results import OutputSettings, deliver
from ...bridge.rig import Rig
from ...bridge.target_rig import target_of
from ...common.live_operators import (
    COMMANDS,
    LiveOperator,
    parse_commands,
)
from ...common.operators import active_armature, allowed, mode_obstacle, takes_obstacle
from ...common.properties import with_properties
from .. import models
from ..drive_session import DriveSession
from ..ground import ground_under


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
            yield from self.riding(DriveSession(context, target_of(rig), graph, driver))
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
