"""Posing a rig by moving one of its joints, whatever controls it has."""

from contextlib import suppress
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.body.body_map import body_map
from ....core.errors import MotionLoomError, suggest
from ....core.motion.kinematics import world_positions
from ....core.motion.skeleton import Skeleton
from ....core.performance.fixes.ends import PARTS, limb_named, limbs_of
from ....core.performance.fixes.reaching import posed_by_drag
from .. import rigify
from ..fcurves import Channel
from ..posing.controls import led_joint
from ..read import current_pose
from ..rig import Rig
from ..scene.units import in_metres
from .channels import Values, present_value, set_values
from .edits import SAME_VALUE
from .transfer import change_between, changed_values, placed_controls

_RIGIFY_TRUNK = {"neck": "head", "chest": "ORG-spine.004", "torso": "hips", "root": "hips"}
_UNMOVED = 1e-6  # Metres.


def draggable_joints(skeleton: Skeleton) -> list[int]:
    """The ends of the limbs, the hips and the head."""
    body = body_map(skeleton)
    joints = [*(limb.end for limb in limbs_of(skeleton)), body.hips, body.head]
    return [joint for joint in dict.fromkeys(joints) if joint is not None]


def joint_to_drag(rig: Rig, part: str) -> int:
    """For a part such as `left_hand`, or a bone. A bone or control of a limb stands for its end."""
    skeleton, body = rig.skeleton, body_map(rig.skeleton)
    if rig.is_rigify:
        part = rigify.limb_end_of(part) or _RIGIFY_TRUNK.get(part, part)
        part = f"ORG-{part}" if f"ORG-{part}" in skeleton.names else part
    if part in skeleton.names:
        joint = skeleton.names.index(part)
        joint = led_joint(rig, joint)
        with suppress(MotionLoomError):
            return limb_named(skeleton, skeleton.names[joint]).end
        lineage = skeleton.lineage(joint)
        if body.head is not None and body.head in lineage:
            return body.head
        return joint if body.hips in lineage else body.hips
    if part in PARTS:
        return limb_named(skeleton, part).end
    if (trunk := {"hips": body.hips, "head": body.head}.get(part)) is None:
        names = (*PARTS, "hips", "head")
        raise MotionLoomError(f"{rig.obj.name} has no '{part}' to drag. {suggest(part, names)}")
    return trunk


class DraggedPose:
    """The pose as it is now, from which each move starts."""

    def __init__(self, context: Any, rig: Rig) -> None:
        context.view_layer.update()
        self.rig, self._pose = rig, current_pose(context, rig)
        self.points = world_positions(self._pose)[0]
        evaluated = rig.obj.evaluated_get(context.evaluated_depsgraph_get())
        rig.matrix, bones = in_metres(evaluated.matrix_world, rig.unit), evaluated.pose.bones
        self._controls = {name: np.array([bones[name].matrix]) for name in placed_controls(rig)}
        self._before: Values = {}
        self._moved: set[Channel] = set()

    def _column(self, channel: Channel) -> Array:
        if channel not in self._before:
            self._before[channel] = float(present_value(self.rig.obj, channel) or 0)
        return np.array([self._before[channel]])

    def move(self, joint: int, offset: Array) -> None:
        """Only the bones that have to are touched."""
        values: Values = {}
        if np.abs(offset).max() > _UNMOVED:
            name, point = self._pose.skeleton.names[joint], self.points[joint] + offset
            posed = posed_by_drag(self._pose, name, point)
            change = change_between(self.rig, self._pose, posed, self._column, self._controls)
            changed = changed_values(self.rig.obj, change, self._column)
            values = {channel: float(column[0]) for channel, column in changed.items()}
        self._set({c: v for c, v in values.items() if abs(v - self._before[c]) > SAME_VALUE})

    def put_back(self) -> None:
        self._set({})

    def _set(self, values: Values) -> None:
        set_values(self.rig.obj, {c: self._before[c] for c in self._moved} | values)
        self._moved = set(values)
