"""Driving the figure with the keyboard while the viewport plays."""

from dataclasses import replace
from typing import Any

import bpy

from ....core.body.ground.terrain import adapting_to_ground
from ....core.graph import GenerateSettings
from ....core.graph.drive import Command, Driver, replay_commands
from ....core.jobs import Job, part
from ....core.performance.lead_in import leading_into
from ....core.performance.shot.repertoire import Repertoire
from ....core.settings import settings_from
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.target_rig import target_of
from ...common.action_digests import forget_digests
from ...common.live_operators import COMMANDS, LiveOperator, parse_commands
from ...common.operators import (
    active_armature,
    active_host,
    allowed,
    mode_obstacle,
    teacher_obstacle,
)
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.space import to_world
from .. import models
from ..drive_session import DriveSession
from ..ground import ground_under
from ..start import StartSettings, starting
from ..tries import remember_keys, remember_try


@with_properties(ReduceOutput, StartSettings, OutputSettings, commands=COMMANDS)
class MOTIONLOOM_OT_drive(GroupedFields, LiveOperator, bpy.types.Operator):
    """Steer the figure live: arrow keys steer, number keys pick a label.
    Enter bakes what was played, Esc drops it"""

    bl_idname = "motionloom.drive"
    bl_label = "Drive"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, teacher_obstacle(context) or mode_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        forget_digests()
        rig = Rig(active_host(context))
        panel = rig.obj.motionloom.synthesize
        output = self.settings(OutputSettings, panel)
        settings = settings_from(GenerateSettings, panel)
        graph, fingerprint = yield from part(models.current_model(context, rig, "graph"), 0.0, 0.8)
        target, own_start = target_of(rig), graph.library.trajectory[0]
        ground = ground_under(context, target, panel.ground)
        start = yield from part(
            starting(context, target, self.settings(StartSettings, panel), False, own_start),
            0.8,
            0.8,
        )
        if self.is_live:
            driver = Driver(graph, settings.seed, place=start.place)
            yield from part(driver.preparing(), 0.8, 1.0)
            yield from self.running_session(
                DriveSession(context, target, graph, driver, ground, start.frame)
            )
        else:
            rows = parse_commands(self.commands, Command._fields)
            commands = [(seconds, Command(*values)) for seconds, values in rows]
            driver = replay_commands(graph, settings.seed, commands, start.place)
        clip = yield from driver.performing(settings.raw)
        if ground:
            clip = yield from adapting_to_ground(clip, ground)
        if start.before is not None:
            repertoire = Repertoire("graph", graph)
            clip = yield from leading_into(start.before, clip, repertoire, ground, settings)
        clip = to_world(target).clip(clip)
        action = bake_result(context, target, replace(clip, name="drive"), output)
        remember_try(target.obj, action, "", start.place if start.before is None else None)
        self.made(context, target.obj, action, remember_keys)
        models.store_model(active_armature(context), "graph", graph, fingerprint)
        return f"Made '{action.name}', {clip.seconds:.1f} s"


CLASSES = (MOTIONLOOM_OT_drive,)
