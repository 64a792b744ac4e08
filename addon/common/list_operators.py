"""What the operators of all lists share."""

from typing import Any

import bpy
from bpy import props

from ...core.errors import MotionLoomError
from ..bridge.actions import active_action
from ..bridge.keyed_weights import remove_row
from ..bridge.scene.overrides import check_removable
from .operators import JobOperator, active_armature, allowed, rig_obstacle

INDEX = props.IntProperty(
    name="Row", description="-1 is the highlighted one", default=-1, options={"SKIP_SAVE"}
)


def named_action(obj: Any, name: str) -> Any:
    """The action of this name, or without one the action that `obj` plays."""
    action = bpy.data.actions.get(name) if name else active_action(obj)
    if action is None:
        raise MotionLoomError(f"There is no action '{name}'. Pick one from the list.")
    return action


def active_row(rows: Any, active: int) -> Any:
    """The highlighted row of a list; None if it is empty."""
    return rows[min(active, len(rows) - 1)] if rows else None


def chosen_row(index: int, active: int, rows: Any) -> int:
    row = min(active, len(rows) - 1) if index < 0 else index
    if not 0 <= row < len(rows):
        raise MotionLoomError(f"There is no row {row}. Pick one from the list.")
    return row


def rig_state(context: Any) -> Any:
    return None if rig_obstacle(context) else active_armature(context).motionloom


class RemoveOperator(JobOperator):
    """Mix-in that takes the row `index` off a list."""

    bl_options = {"UNDO"}
    index: int
    list_properties: tuple[str, str]
    """The owner's properties for the rows and for the highlighted one."""

    @staticmethod
    def owner(context: Any) -> Any:
        raise NotImplementedError

    def before_remove(self, context: Any, row: Any) -> None:
        """Called while the row is still there."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        owner = cls.owner(context)
        return allowed(
            cls, "" if owner and getattr(owner, cls.list_properties[0]) else "The list is empty"
        )

    def work(self, context: Any) -> str:
        owner = self.owner(context)
        rows, active = (getattr(owner, name) for name in self.list_properties)
        index = chosen_row(self.index, active, rows)
        check_removable(rows, index)
        self.before_remove(context, rows[index])
        remove_row(rows, index)
        setattr(owner, self.list_properties[1], max(0, min(active, len(rows) - 1)))
        return ""
