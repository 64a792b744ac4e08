"""A bone's rotation in each of Blender's rotation modes."""

import numpy as np

from ...core.arrays import Array, dot, length, unit
from ...core.formats.euler import from_euler, to_euler
from ...core.motion import quaternions as quat


def rotation_property(mode: str) -> str:
    names = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
    return names.get(mode, "rotation_euler")


def to_quaternions(values: Array, mode: str) -> Array:
    """From the (frames, 3 or 4) values of `rotation_property(mode)`."""
    if mode == "QUATERNION":
        return np.where(length(values)[:, None] > 1e-9, unit(values), quat.IDENTITY)
    if mode == "AXIS_ANGLE":
        return quat.from_vector(unit(values[:, 1:]) * values[:, :1])
    # Blender names the axes in the order in which they apply: the matrices from right to left.
    return from_euler(values[:, ["XYZ".index(axis) for axis in mode[::-1]]], mode[::-1])


def from_quaternions(rotations: Array, mode: str) -> Array:
    """The values of `rotation_property(mode)`, with no flip from one frame to the next."""
    rotations = quat.continuous(rotations * (-1 if rotations[0, 0] < 0 else 1))
    if mode == "QUATERNION":
        return rotations
    if mode != "AXIS_ANGLE":
        return to_euler(rotations, mode[::-1])[:, [mode[::-1].index(axis) for axis in "XYZ"]]
    # Without a turn there is no axis: keep the last one, and let the angle pass through zero.
    defined = length(rotations[:, 1:]) > 1e-7
    if not defined.any():
        return np.tile([0.0, 0.0, 1.0, 0.0], (len(rotations), 1))
    last = np.maximum.accumulate(np.where(defined, np.arange(len(defined)), defined.argmax()))
    axes = unit(rotations[last, 1:])
    # Past 120 degrees of swing in one frame, a reversed axis interpolates better.
    axes[1:][np.logical_xor.accumulate(dot(axes[1:], axes[:-1]) < -0.5)] *= -1
    return np.c_[2 * np.unwrap(np.arctan2(dot(axes, rotations[:, 1:]), rotations[:, 0])), axes]
