"""The list of takes."""

from typing import Any

import bpy
from bpy import props

from ....core.jobs import Job, part
from ....core.playback.planning.proposals import propose_labels
from ....core.samples import sample_takes
from ....core.samples.lively import lively_takes
from ...bridge.actions import assign_action, keep_in_file
from ...bridge.read import playing_curves, reading
from ...bridge.rig import Rig
from ...bridge.scene.overrides import check_not_linked
from ...common.list_operators import INDEX, RemoveOperator, chosen_row, named_action
from ...common.operators import (
    JobOperator,
    active_armature,
    allowed,
    mode_obstacle,
    named_object,
    rig_obstacle,
)
from ...common.properties import with_properties
from ...common.takes import add_take, owner_of, rows_by_label, teacher_of
from ...interact.samples import add_sample_pair
from ..samples import adding_sample_figure, adding_sample_shot


def _shown_list(context: Any) -> Any:
    """What holds the takes that the panel lists; None if they cannot be changed."""
    if rig_obstacle(context):
        return None
    teacher = teacher_of(context, active_armature(context))
    return None if teacher.library else teacher.motionloom


@with_properties(
    pair=props.BoolProperty(
        name="Pair",
        description="Also add two figures who shake hands",
        default=True,
        options={"SKIP_SAVE"},
    ),
    performance=props.BoolProperty(
        name="Performance",
        description="Livelier takes with an idle and a wave, and a shot that is made of them. "
        "Off gives plain walks and runs",
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_load_samples(JobOperator, bpy.types.Operator):
    """Add a figure with synthetic takes, and a small performance to play and change"""

    bl_idname = "motionloom.load_samples"
    bl_label = "Load Samples"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, mode_obstacle(context))

    def invoke(self, context: Any, event: Any) -> set[str]:
        # A script that leaves these out counts on the pair, and on a figure that plays a walk.
        for name, value in (("pair", False), ("performance", True)):
            if not self.properties.is_property_set(name):
                setattr(self, name, value)
        return super().invoke(context, event)

    def job(self, context: Any) -> Job[str]:
        takes = lively_takes() if self.performance else sample_takes()
        figure = yield from part(adding_sample_figure(context, takes), 0.0, 0.2)
        if self.performance:
            yield from part(adding_sample_shot(context, figure), 0.2, 1.0)
        if self.pair:
            add_sample_pair(context)
        line = f"Loaded {len(figure.motionloom.takes)} synthetic takes"
        return line + " and a performance. Press Space to play it" * self.performance


@with_properties(
    action=props.StringProperty(
        name="Action",
        description="The action's name; empty takes the one that is playing",
        options={"SKIP_SAVE"},
    ),
    label=props.StringProperty(
        name="Label", description="Empty goes by its name and motion", options={"SKIP_SAVE"}
    ),
    rig=props.StringProperty(
        name="Armature",
        description="Whose list it joins; empty is the active armature's",
        options={"HIDDEN", "SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_add_take(JobOperator, bpy.types.Operator):
    """Learn from this action too: imported, hand-keyed or driven by constraints"""

    bl_idname = "motionloom.add_take"
    bl_label = "Add Take"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, rig_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        obj = active_armature(context)
        action = named_action(obj, self.action)
        obj = named_object(self.rig, "ARMATURE") if self.rig else obj
        check_not_linked(obj)
        owner = owner_of(context, obj, action)
        playing_curves(rig := Rig(owner or obj), action)
        state = obj.motionloom
        if any(take.action == action for take in state.takes):
            return ""
        label, once = self.label, False
        if not label:
            clip = yield from reading(context, rig, action)
            label, _, once = propose_labels([clip], rows_by_label(state))[0]
        add_take(obj, action, label, owner)
        # Scripts add a take to learn from it, and a list of one-shots alone makes nothing.
        once = once and self.options.is_invoke and len(state.takes) > 1
        state.takes[-1].once, state.active_take = once, len(state.takes) - 1
        state.open_label = label if state.open_label else ""
        return f"Added {action.name} under the label '{label}'" + ", as a one-shot" * once


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_take(RemoveOperator, bpy.types.Operator):
    """Take this row off the list. Its action stays in the file"""

    bl_idname = "motionloom.remove_take"
    bl_label = "Remove Take"
    list_properties = ("takes", "active_take")
    owner = staticmethod(_shown_list)

    def before_remove(self, context: Any, row: Any) -> None:
        keep_in_file(row.action)


@with_properties(index=INDEX)
class MOTIONLOOM_OT_show_take(JobOperator, bpy.types.Operator):
    """Make the armature play this take"""

    bl_idname = "motionloom.show_take"
    bl_label = "Show Take"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        state = _shown_list(context)
        return allowed(
            cls, rig_obstacle(context) or "There are no takes yet" * (not (state and state.takes))
        )

    def work(self, context: Any) -> str:
        obj = teacher_of(context, active_armature(context))
        state = obj.motionloom
        state.active_take = row = chosen_row(self.index, state.active_take, state.takes)
        take = state.takes[row]
        assign_action(take.rig or obj, take.action)
        return ""


CLASSES = (
    MOTIONLOOM_OT_load_samples,
    MOTIONLOOM_OT_add_take,
    MOTIONLOOM_OT_remove_take,
    MOTIONLOOM_OT_show_take,
)
