"""Takes by the label: proposing labels for a whole pack, and changing one label's takes."""

from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError, counted, suggest, warn
from ....core.jobs import Job, part
from ....core.playback.planning.labels import check_label
from ....core.playback.planning.proposals import MAIN_LABELS, Proposal, propose_labels
from ...bridge.read import animates, reading
from ...bridge.rig import Rig
from ...common.operators import JobOperator, active_armature, allowed, rig_obstacle
from ...common.properties import with_properties
from ...common.takes import add_take, labels_of, owner_of, rows_by_label, teacher_of, ticked_takes

_UNSAVED = {"HIDDEN", "SKIP_SAVE"}
_RESULT_MARKS = ("try", "shot", "fixes", "inbetween", "layer_of")  # Tools leave them on actions.


def _teacher(context: Any) -> Any:
    return teacher_of(context, active_armature(context))


def _list_obstacle(context: Any) -> str:
    linked = "The takes' armature is linked: make a library override first"
    return rig_obstacle(context) or linked * bool(_teacher(context).library)


def _unlisted(obj: Any) -> list[Any]:
    listed = {take.action for take in obj.motionloom.takes}
    return [
        action
        for action in bpy.data.actions
        if action not in listed and not any(f"motionloom_{own}" in action for own in _RESULT_MARKS)
    ]


def _rank(proposal: Proposal) -> tuple[int, bool, bool, str]:
    """Walk comes first, because the first label is played where a plan names none."""
    place = (*MAIN_LABELS, proposal.label).index(proposal.label)
    return place, not proposal.use, proposal.once, proposal.label


class MOTIONLOOM_OT_add_all_takes(JobOperator, bpy.types.Operator):
    """Add the character's actions as takes, with labels and one-shots proposed from their names
    and motion. Takes that are listed already stay as they are"""

    bl_idname = "motionloom.add_all_takes"
    bl_label = "Add All Actions"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        none_left = "This file has no other actions: import some first"
        return allowed(
            cls, _list_obstacle(context) or none_left * (not _unlisted(_teacher(context)))
        )

    def job(self, context: Any) -> Job[str]:
        rig, found = Rig(obj := _teacher(context)), {}
        actions = [action for action in _unlisted(obj) if animates(rig, action)]
        for index, action in enumerate(actions):
            shares = index / len(actions), (index + 1) / len(actions)
            try:
                if owner_of(context, obj, action) is None:
                    found[action] = yield from part(reading(context, rig, action), *shares)
            except MotionLoomError as error:
                warn(f"{action.name} is left out. {error}")
            yield shares[1]
        if not found:
            raise MotionLoomError(
                f"No other action animates {obj.name}. Select the armature that the actions are "
                "for, or add another armature's action with +."
            )
        proposed = propose_labels([*found.values()], rows_by_label(obj.motionloom))
        proposals = dict(zip(found, proposed, strict=True))
        for action, (label, use, once) in sorted(proposals.items(), key=lambda row: _rank(row[1])):
            add_take(obj, action, label)
            obj.motionloom.takes[-1].use, obj.motionloom.takes[-1].once = use, once
        obj.motionloom.open_label = ""
        if not (learned := labels_of(ticked_takes(obj))):
            warn("No walk, run or idle was found. Tick a take to learn from, with One-Shot off.")
        one_shots = sum(proposal.once for proposal in proposals.values())
        unticked = sum(not proposal.use for proposal in proposals.values())
        return (
            f"Added {counted(len(found), 'take')}: {', '.join(learned) or 'nothing'} to learn "
            f"from, {counted(one_shots, 'one-shot')}, {unticked} unticked"
        )


_CHANGES = {
    "USE": "Use this label's takes, or leave them out",
    "ONCE": "One-shot: play this label's takes whole and once, as a jump or a bow",
    "OPEN": "Show this label's takes",
    "CLOSE": "Back to all labels",
    "RENAME": "Give all of this label's takes another label",
}


@with_properties(
    label=props.StringProperty(name="Label", options=_UNSAVED),
    change=props.EnumProperty(
        items=[(key, key.title(), text) for key, text in _CHANGES.items()], options=_UNSAVED
    ),
    to=props.StringProperty(name="New Label", options={"SKIP_SAVE"}),
)
class MOTIONLOOM_OT_change_label(JobOperator, bpy.types.Operator):
    """Tick, open or rename all takes of a label"""

    bl_idname = "motionloom.change_label"
    bl_label = "Label"
    bl_options = {"UNDO", "INTERNAL"}
    to: str

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _list_obstacle(context))

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return _CHANGES[properties.change]

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.change != "RENAME":
            return self.execute(context)
        self.to = self.label
        return set(context.window_manager.invoke_props_dialog(self))

    def work(self, context: Any) -> str:
        state = _teacher(context).motionloom
        groups = rows_by_label(state)
        if self.label not in groups:
            raise MotionLoomError(
                f"There is no label '{self.label}'. {suggest(self.label, groups)}"
            )
        rows = [state.takes[index] for index in groups[self.label]]
        state.active_take = groups[self.label][0]
        if self.change in ("USE", "ONCE"):
            name = self.change.lower()
            value = not any(getattr(row, name) for row in rows)
            for row in rows:
                setattr(row, name, value)
        elif self.change == "RENAME":
            state.open_label = label = check_label(self.to)
            for row in rows:
                row.label = label
        else:
            state.open_label = self.label * (self.change == "OPEN")
        return ""


CLASSES = (MOTIONLOOM_OT_add_all_takes, MOTIONLOOM_OT_change_label)
