"""Two-bone inverse kinematics over whole clips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, length, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.kinematics import world_pose
from .body_map import Limb

STRAIGHTEST = np.radians(8)  # A limb is not straightened past this unless it already was.


def solve_two_bone_ik(
    clip: Clip, limbs: Sequence[Limb], targets: Array, turns: Array, damping: float = 0.0
) -> Clip:
    """Bend each limb about its own hinge so that its end comes to its target, or nearest to it.

    `targets` (frames, limbs, 3) and `turns` (frames, limbs, 4) are the ends' world positions and
    rotations. Near full stretch a millimetre moves the middle joint by centimetres: `damping`, in
    seconds, smooths the change of bend so that it cannot snap.
    """
    parents = clip.skeleton.parents
    rotations = clip.rotations.copy()
    for index, limb in enumerate(limbs):
        world, places = world_pose(clip, [*limb, *(parents[joint] for joint in limb)])
        upper, lower = places[:, 1] - places[:, 0], places[:, 2] - places[:, 1]
        goal = targets[:, index] - places[:, 0]
        hinge = hinge_axis(world[:, 0], upper, lower)
        change = smooth(change_of_bend(hinge, upper, lower, length(goal)), damping * clip.fps)
        bend = quat.from_vector(hinge * change[:, None])
        aim = quat.between(upper + quat.rotate(bend, lower), goal)
        both = quat.multiply(aim, bend)
        new = [quat.multiply(aim, world[:, 0]), quat.multiply(both, world[:, 1]), turns[:, index]]
        above = [world[:, 3], quat.multiply(aim, world[:, 4]), quat.multiply(both, world[:, 5])]
        for joint, parent, rotation in zip(limb, above, new, strict=True):
            rotations[:, joint] = quat.multiply(quat.inverse(parent), rotation)
    return replace(clip, rotations=rotations)


def hinge_axis(upper_rotation: Array, upper: Array, lower: Array) -> Array:
    """The world axis of the bend. Where the limb is straight, the clip's usual axis stands in."""
    normal = np.cross(unit(upper), unit(lower))
    usual = quat.rotate(quat.inverse(upper_rotation), normal).mean(axis=0)
    if length(usual) < 1e-6:
        usual = np.array([1.0, 0.0, 0.0])
    axis = quat.rotate(upper_rotation, unit(usual))
    return unit(0.3 * axis + normal * np.maximum(dot(normal, axis), 0)[:, None])


def change_of_bend(hinge: Array, upper: Array, lower: Array, distance: Array) -> Array:
    """The turn of `lower` about `hinge` that makes the limb span `distance`."""
    along = dot(upper, hinge) * dot(lower, hinge)
    cosine: Array = dot(upper, lower) - along
    sine = dot(np.cross(upper, lower), hinge)
    bent = np.arctan2(sine, cosine)
    wanted = (distance**2 - dot(upper, upper) - dot(lower, lower)) / 2 - along
    angle = np.arccos(np.clip(wanted / np.maximum(np.hypot(cosine, sine), 1e-12), -1, 1))
    angle = np.maximum(angle, np.minimum(np.abs(bent), STRAIGHTEST))
    # An overstretched joint stays on its side of straight until it has to bend further.
    return np.where(bent < 0, angle + bent, angle - bent)
