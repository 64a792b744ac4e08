"""Adding the change between two clips to the values of a rig's own channels.

The source may use controls that a clip knows nothing of, such as a foot roll. Baking the fixed
clip would wipe those out; adding only the change leaves them working.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, dot, length
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_pose
from .. import rigify
from ..bake import bone_poses
from ..fcurves import Channel, split_path
from ..posing.controls import UNCHANGED, with_controls_moved
from ..rig import Rig, rotation_of
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions
from .channels import bone_channels

Column = Callable[[Channel], Array]
"""A channel's values on the frames at hand."""
Move = tuple[Array, Array]
"""Rotations about the origin, and then shifts."""

_SPACES = {"hips": "ORG-spine", "chest": "ORG-spine.003", "head": "ORG-spine.006"}
_SMALLEST_EXTRA = 2e-5  # Less is the rounding of single precision.


class Change(NamedTuple):
    turns: dict[str, Array]
    """By bone, (frames, 4): a rotation in its own axes."""
    shifts: dict[Channel, Array]
    """(frames,): added to any channel that is no rotation of a bone."""


def combined(first: Change, second: Change) -> Change:
    turns, shifts = dict(first.turns), dict(first.shifts)
    for bone, turn in second.turns.items():
        turns[bone] = quat.multiply(turns[bone], turn) if bone in turns else turn
    for channel, shift in second.shifts.items():
        shifts[channel] = shifts.get(channel, 0) + shift
    return Change(turns, shifts)


def placed_controls(rig: Rig) -> dict[str, tuple[str, Channel]]:
    """Rigify's controls that stand in a space of choice: what each moves with, and its switch."""
    if not rig.is_rigify:
        return {}
    placed = {"torso": ("torso", ('pose.bones["torso"]["torso_parent"]', 0))}
    for side in "LR":
        for upper, end in (("thigh", "foot"), ("upper_arm", "hand")):
            switches = f'pose.bones["{upper}_parent.{side}"]'
            placed[f"{end}_ik.{side}"] = f"ORG-{end}.{side}", (f'{switches}["IK_parent"]', 0)
            pole = f"{upper}_ik_target.{side}"
            placed[pole] = f"ORG-{upper}.{side}", (f'{switches}["pole_parent"]', 0)
    return {name: way for name, way in placed.items() if name in rig.obj.pose.bones}


def change_between(
    rig: Rig, before: Clip, after: Clip, column: Column, controls: Mapping[str, Array]
) -> Change:
    """`controls` has the pose matrices, in `before`, of the `placed_controls`."""
    count, change = len(before), Change({}, {})
    both = with_controls_moved(rig, before, after)
    bones, rotations, locations, _ = zip(*bone_poses(rig, both, False), strict=True)
    own, places = np.array(rotations), np.array(locations)
    turns = quat.multiply(quat.inverse(own[:, :count]), own[:, count:])
    shifts = places[:, count:] - places[:, :count]
    for row in np.flatnonzero(np.abs(turns[..., 1:]).max(axis=(1, 2)) > UNCHANGED):
        change.turns[bones[row].name] = turns[row]
    for row in np.flatnonzero(np.abs(shifts).max(axis=(1, 2)) > UNCHANGED):
        if not bones[row].bone.use_connect:
            channels = bone_channels(bones[row].name, "location")
            change.shifts.update(zip(channels, shifts[row].T, strict=True))
    if controls:
        _place_controls(rig, _moves(both), column, controls, change)
    return change


def _moves(both: Clip) -> dict[str, Move]:
    """How each joint gets from the first half of the frames to the second, in the world."""
    rotations, positions = (np.split(part, 2) for part in world_pose(both))
    turns = quat.multiply(rotations[1], quat.inverse(rotations[0]))
    shifts = positions[1] - quat.rotate(turns, positions[0])
    names = both.skeleton.names
    moves = {name: (turns[:, joint], shifts[:, joint]) for joint, name in enumerate(names)}
    if "ORG-spine.002" in names:  # The torso turns as one bone does, about the next one's head.
        turn, pivot = moves["ORG-spine.001"][0], names.index("ORG-spine.002")
        moves["torso"] = turn, positions[1][:, pivot] - quat.rotate(turn, positions[0][:, pivot])
    return moves


def _place_controls(
    rig: Rig, moves: dict[str, Move], column: Column, controls: Mapping[str, Array], change: Change
) -> None:
    size = np.cbrt(abs(np.linalg.det(rig.matrix)))
    for name, (leader, switch) in placed_controls(rig).items():
        if (
            "pole" in switch[0]
            and not column((switch[0].replace('_parent"]', '_vector"]'), 0)).any()
        ):
            continue  # The limb has no use for its pole.
        control, world = rig.obj.pose.bones[name], rig.matrix @ controls[name]
        rotation, head = rotation_of(world[:, :3, :3]), world[:, :3, 3]
        (turn, shift), space = moves[leader], _space_moves(control, moves, column(switch))
        undo = quat.inverse(space[0])
        step = quat.rotate(undo, quat.rotate(turn, head) + shift - space[1]) - head
        turn = quat.multiply(quat.multiply(undo, turn), rotation)
        change.turns[name] = quat.multiply(quat.inverse(rotation), turn)
        axes = quat.multiply(rotation, quat.inverse(_rotations(control, column)))
        if not (bone := control.bone).use_local_location:
            to_parent = np.array(bone.matrix_local.inverted() @ bone.parent.matrix_local)
            axes = quat.multiply(axes, rotation_of(to_parent[:3, :3]))
        step = quat.rotate(quat.inverse(axes), step) / size
        change.shifts.update(zip(bone_channels(name, "location"), step.T, strict=True))


def _space_moves(control: Any, moves: dict[str, Move], switch: Array) -> Move:
    """Of the parent that the switch chooses on each frame; 0 is none."""
    lists = (
        c.targets for b in control.parent_recursive for c in b.constraints if c.type == "ARMATURE"
    )
    parents = [target.subtarget for target in next(lists, ())]
    if not parents:
        return moves["root"]
    turn, shift = np.tile(quat.IDENTITY, (len(switch), 1)), np.zeros((len(switch), 3))
    for number, parent in enumerate(parents, 1):
        if (chosen := np.rint(switch) == number).any():
            part = parent.removeprefix("MCH-").split(".")[0]
            limb_end = f"ORG-{parent.removeprefix('MCH-').replace('_ik', '')}"
            known = (parent, _SPACES.get(part), limb_end, "torso")
            move = moves[next(name for name in known if name in moves)]
            turn[chosen], shift[chosen] = move[0][chosen], move[1][chosen]
    return turn, shift


def _rotation_channels(bone: Any) -> list[Channel]:
    return bone_channels(bone.name, rotation_property(bone.rotation_mode))


def _rotations(bone: Any, column: Column) -> Array:
    values = np.column_stack([column(channel) for channel in _rotation_channels(bone)])
    return to_quaternions(values, bone.rotation_mode)


def changed_values(obj: Any, change: Change, column: Column) -> dict[Channel, Array]:
    """Rotations keep the source's sign and its whole turns, so that they meet it at both ends."""
    values = {channel: column(channel) + shift for channel, shift in change.shifts.items()}
    for name, turn in change.turns.items():
        if (bone := obj.pose.bones.get(name)) is None:
            continue
        channels, mode = _rotation_channels(bone), bone.rotation_mode
        source = np.column_stack([column(channel) for channel in channels])
        turn = turn * np.where(turn[:, :1] < 0, -1, 1)
        if mode == "QUATERNION":
            turned = quat.multiply(source, turn)
        else:
            turned = from_quaternions(quat.multiply(to_quaternions(source, mode), turn), mode)
            turned = (_axis_angles_near if mode == "AXIS_ANGLE" else _eulers_near)(
                turned, source, mode
            )
            still = length(turn[:, 1:]) < UNCHANGED
            turned[still] = source[still]
        values.update(zip(channels, turned.T, strict=True))
    return values


def _eulers_near(angles: Array, source: Array, mode: str) -> Array:
    """Of the two sets of angles for each rotation, the one that goes on from the source's."""
    other = angles * np.where(np.arange(3) == "XYZ".index(mode[1]), -1, 1) + np.pi
    sets = [a + 2 * np.pi * np.round((source[0] - a[0]) / (2 * np.pi)) for a in (angles, other)]
    return min(sets, key=lambda each: np.abs(each[0] - source[0]).sum())


def _axis_angles_near(values: Array, source: Array, mode: str) -> Array:
    values = values * np.where(dot(values[:, 1:], source[:, 1:]) < 0, -1, 1)[:, None]
    values[:, 0] += 2 * np.pi * np.round((source[:, 0] - values[:, 0]) / (2 * np.pi))
    return values


def left_over(rig: Rig, change: Change, column: Column, posed: Mapping[Channel, Array]) -> Change:
    """What `change` lacks to give the `posed` values. The other channels are as in `column`."""
    obj, made, extra = rig.obj, changed_values(rig.obj, change, column), Change({}, {})

    def wanted(channel: Channel) -> Array:
        return posed[channel] if channel in posed else column(channel)

    def reached(channel: Channel) -> Array:
        return made[channel] if channel in made else column(channel)

    for channel in {**made, **posed}:
        bone, name = split_path(channel[0])
        idle = rigify.idle_when(bone) if rig.is_rigify else None
        if idle and (wanted((idle[0], 0)) == idle[1]).all():
            continue  # It moves nothing, and had better follow the limb.
        if not (bone and name.startswith("rotation_")):
            if np.abs(shift := wanted(channel) - reached(channel)).max() > _SMALLEST_EXTRA:
                extra.shifts[channel] = shift
        elif bone not in extra.turns:
            start, end = (_rotations(obj.pose.bones[bone], each) for each in (reached, wanted))
            turn = quat.multiply(quat.inverse(start), end)
            if np.abs(turn[:, 1:]).max() > _SMALLEST_EXTRA:
                extra.turns[bone] = turn
    return extra
