"""Two-bone inverse kinematics, for many frames and limbs at once."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, length, sealed, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.kinematics import world_pose
from .body_map import Limb

STRAIGHTEST = np.radians(8)  # A limb is not straightened past this unless it already was.
USUAL_HINGE_WEIGHT = 0.3  # Against the squared sine of the bend, which weighs the hinge that shows.
STEADY_SWIVEL = 0.05  # Limb lengths. A middle joint closer than this to straight hardly swivels.


class LimbPoses(NamedTuple):
    """In the world. Each array is (frames, upper/middle/end, limbs, n)."""

    rotations: Array
    positions: Array
    parent_rotations: Array

    @property
    def bones(self) -> tuple[Array, Array]:
        """(frames, limbs, 3) each: the upper and the lower bone."""
        root, middle, end = self.positions.swapaxes(0, 1)
        return middle - root, end - middle


def limb_poses(clip: Clip, limbs: Sequence[Limb]) -> LimbPoses:
    joints = [limb[index] for index in range(3) for limb in limbs]
    rotations, positions = world_pose(clip, joints + [clip.skeleton.parents[j] for j in joints])
    shape = (len(clip), 2, 3, len(limbs), -1)
    rotations, positions = rotations.reshape(shape), positions.reshape(shape)
    return LimbPoses(rotations[:, 0], positions[:, 0], rotations[:, 1])


def solve_two_bone_ik(
    clip: Clip,
    limbs: Sequence[Limb],
    targets: Array,
    end_rotations: Array | None = None,
    damping: float = 0.0,
    *,
    poses: LimbPoses | None = None,
    hinges: Array | None = None,
) -> Clip:
    """Bend each limb about its own hinge so that its end comes to its target, or nearest to it.

    `targets` (frames, limbs, 3) and `end_rotations` (frames, limbs, 4) are in the world; without
    the latter the ends stay turned as they are. `damping` is in seconds. A single frame may not
    show the `hinges`, so live use gives their world axes. `poses` are the limbs', if at hand.
    A limb that is bent the wrong way is kept from snapping over, and may fall short.
    """
    rotations, joints = clip.rotations.copy(), np.transpose(limbs)
    # Few frames are quickest with all limbs at once. Many need less memory a limb at a time.
    for limb in [slice(None)] if len(clip) == 1 or poses else range(len(limbs)):
        if isinstance(limb, slice):
            posed = poses or limb_poses(clip, limbs)
        else:
            posed = LimbPoses(*(array[:, :, 0] for array in limb_poses(clip, [limbs[limb]])))
        (upper, lower), (world, positions, parents) = posed.bones, posed
        hinge = hinge_axis(world[:, 0], upper, lower) if hinges is None else hinges[:, limb]
        goal = targets[:, limb] - positions[:, 0]
        deltas = two_bone_rotations(upper, lower, hinge, goal, damping * clip.fps)
        solved = [quat.multiply(delta, world[:, bone]) for bone, delta in enumerate(deltas)]
        solved.append(world[:, 2] if end_rotations is None else end_rotations[:, limb])
        above = [parents[:, 0], *map(quat.multiply, deltas, (parents[:, 1], parents[:, 2]))]
        for joint, parent, rotation in zip(joints[:, limb], above, solved, strict=True):
            rotations[:, joint] = quat.multiply(quat.inverse(parent), rotation)
    return replace(clip, rotations=sealed(rotations))


def two_bone_rotations(
    upper: Array,
    lower: Array,
    hinge: Array,
    goal: Array,
    damping_frames: float = 0.0,
    pole: Array | None = None,
) -> tuple[Array, Array]:
    """The turns in the world of both bones that make them span `goal`. All are (frames, ..., 3).

    Near full stretch a millimetre moves the middle joint by centimetres, so the change of bend is
    smoothed over `damping_frames` and cannot snap. With a `pole`, the limb swivels its middle joint
    towards that. `goal` and `pole` are from the limb's root.
    """
    change = smooth(_change_of_bend(hinge, upper, lower, length(goal)), damping_frames)
    bend = quat.from_vector(hinge * change[..., None])
    upper_delta = quat.between(upper + quat.rotate(bend, lower), goal)
    if pole is not None:
        axis, middle = unit(goal), quat.rotate(upper_delta, upper)
        outward = middle - axis * dot(middle, axis)[..., None]
        steady = (STEADY_SWIVEL * (length(upper) + length(lower))) ** 2
        along = np.maximum(dot(outward, pole), dot(outward, outward) / 2) + steady
        swivel = np.arctan2(dot(np.cross(outward, pole), axis), along)
        upper_delta = quat.multiply(quat.from_vector(axis * swivel[..., None]), upper_delta)
    return upper_delta, quat.multiply(upper_delta, bend)


def hinge_axis(upper_rotation: Array, upper: Array, lower: Array) -> Array:
    """The world axis of the bend. Where the limb is straight, the clip's usual axis stands in."""
    normal = np.cross(unit(upper), unit(lower))
    usual = quat.rotate(quat.inverse(upper_rotation), normal).mean(axis=0)
    usual = np.where(length(usual)[..., None] < 1e-6, [1.0, 0.0, 0.0], usual)
    axis = quat.rotate(upper_rotation, unit(usual))
    return unit(USUAL_HINGE_WEIGHT * axis + normal * np.maximum(dot(normal, axis), 0)[..., None])


def _change_of_bend(hinge: Array, upper: Array, lower: Array, distance: Array) -> Array:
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
