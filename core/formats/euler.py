"""Euler angles in radians, for files and for Blender's bones.

An order such as "ZXY" names the matrices from left to right, as BVH does: Rz Rx Ry. The last axis
of an array of angles follows that order.
"""

import numpy as np

from ..arrays import Array
from ..motion.root_motion import wrap_angle


def _axes(order: str) -> tuple[int, int, int, int]:
    """The quaternion components of the three axes, and +1 if they are in cyclic order."""
    i, j, k = ("XYZ".index(axis) + 1 for axis in order)
    return i, j, k, 1 if (j - i) % 3 == 1 else -1


def from_euler(angles: Array, order: str) -> Array:
    i, j, k, sign = _axes(order)
    halves = np.ascontiguousarray(np.moveaxis(angles, -1, 0)) / 2
    (ca, cb, cc), (sa, sb, sc) = np.cos(halves), np.sin(halves)
    q = np.empty((*angles.shape[:-1], 4))
    q[..., 0] = ca * cb * cc - sign * sa * sb * sc
    q[..., i] = sa * cb * cc + sign * ca * sb * sc
    q[..., j] = ca * sb * cc - sign * sa * cb * sc
    q[..., k] = ca * cb * sc + sign * sa * sb * cc
    return q


def to_euler(q: Array, order: str) -> Array:
    """Angles for (frames, ..., 4) quaternions that never flip or wrap from frame to frame."""
    i, j, k, sign = _axes(order)
    w, x, y, z = q[..., 0], q[..., i], q[..., j], sign * q[..., k]
    # Half the sum and half the difference of the outer angles stay exact at gimbal lock.
    plus, minus = np.hypot(w + y, x + z), np.hypot(w - y, x - z)
    total = np.where(plus > 1e-9, np.arctan2(x + z, w + y), 0.0)
    gap = np.where(minus > 1e-9, np.arctan2(x - z, w - y), 0.0)
    middle = 2 * np.arctan2(plus, minus) - np.pi / 2
    angles = wrap_angle(np.stack([total + gap, middle, sign * (total - gap)], axis=-1))

    # Every rotation has a second set of angles. Change over wherever that is the shorter step.
    steps = np.diff(angles, axis=0)
    if not (np.abs(steps) > np.pi / 2).any():
        return angles
    steps = np.abs(wrap_angle(steps))
    alternate = wrap_angle(angles * [1, -1, 1] + np.pi)
    change = np.abs(wrap_angle(alternate[1:] - angles[:-1])).sum(axis=-1) < steps.sum(axis=-1)
    use_alternate = np.logical_xor.accumulate(change, axis=0)
    angles[1:][use_alternate] = alternate[1:][use_alternate]
    return np.unwrap(angles, axis=0)
