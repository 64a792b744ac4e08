"""One form for the body's travel, whichever bone the keys or the takes put it on.

Dummies are the joints above the figure, such as a root bone. Carriers hang from them, or from
nothing. In a flat clip the dummies do nothing, so that each carrier holds its pose in the world.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.limbs import figure_joints
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.root_motion import transform_between
from ...motion.skeleton import Skeleton

STILL = 1e-5  # Metres, or parts of a quaternion.


class Carriers(NamedTuple):
    dummies: list[int]
    joints: list[int]
    tops: list[int]
    """The carriers that belong to the figure. Others are props, or targets of IK."""


@lru_cache(maxsize=32)
def carriers_of(skeleton: Skeleton) -> Carriers:
    figure = set(figure_joints(skeleton))
    tops = [joint for joint in sorted(figure) if figure.isdisjoint(skeleton.lineage(joint)[1:])]
    dummies = {dummy for top in tops for dummy in skeleton.lineage(top)[1:]}
    joints = [
        joint
        for joint, parent in enumerate(skeleton.parents)
        if joint not in dummies and (parent < 0 or parent in dummies)
    ]
    return Carriers(sorted(dummies), joints, tops)


def adopting(clip: Clip, rotations: Array, translations: Array) -> Clip:
    """`clip` with arrays that nothing else holds, which spares a copy of minutes of takes."""
    rotations.flags.writeable = translations.flags.writeable = False
    return replace(clip, rotations=rotations, translations=translations)


def flattened(clip: Clip) -> Clip:
    dummies, joints, _ = carriers_of(clip.skeleton)
    if not dummies:
        return clip
    rotations, translations = clip.rotations.copy("K"), clip.translations.copy("K")
    rotations[:, joints], translations[:, joints] = world_pose(clip, joints)
    rotations[:, dummies], translations[:, dummies] = quat.IDENTITY, 0.0
    return adopting(clip, rotations, translations)


def moved(flat: Clip, moves: Array) -> Clip:
    """A flat clip turned about the origin and shifted by the (frames, 3) `moves`."""
    joints, turns = carriers_of(flat.skeleton).joints, quat.about_z(moves[:, 2:])
    rotations, translations = flat.rotations.copy("K"), flat.translations.copy("K")
    rotations[:, joints] = quat.multiply(turns, rotations[:, joints])
    translations[:, joints] = (
        quat.rotate(turns, translations[:, joints]) + (moves * [1, 1, 0])[:, None]
    )
    return adopting(flat, rotations, translations)


def lifted(flat: Clip, lifts: Array) -> Clip:
    translations = flat.translations.copy("K")
    translations[:, carriers_of(flat.skeleton).joints, 2] += lifts[:, None]
    return adopting(flat, flat.rotations, translations)


def at_origin(flat: Clip, trajectory: Array) -> Clip:
    return moved(flat, transform_between(trajectory, np.zeros(3)))


def keyed_travel(clip: Clip, object_turns: Array, object_positions: Array) -> Array:
    """(frames, 3): the places of the root bone, or of the object if the figure hangs from none.

    The object's world rotations and positions are given for each frame, or once.
    """
    above = clip.skeleton.parents[carriers_of(clip.skeleton).tops[0]]
    turns, positions = object_turns, object_positions
    if above >= 0:
        turns, positions = (values[:, 0] for values in world_pose(clip, [above]))
    turns = quat.multiply(turns, quat.inverse(turns[:1]))
    headings = np.unwrap(2 * np.arctan2(turns[:, 3], turns[:, 0]))
    return np.broadcast_to(np.c_[positions[:, :2], headings], (len(clip), 3))


def unflattened(flat: Clip, guide: Clip, kept: Array, driven: Array) -> Clip:
    """The figure of `flat` under the dummies of `guide`, which also moves what is not `driven`."""
    skeleton, (dummies, joints, tops) = flat.skeleton, carriers_of(flat.skeleton)
    from_flat = driven[:, None].copy()
    from_flat[dummies] = False
    clip = replace(
        guide,
        rotations=np.where(from_flat, flat.rotations, guide.rotations),
        translations=np.where(from_flat, flat.translations, guide.translations),
    )
    if not dummies:
        return clip
    joints = [joint for joint in joints if driven[joint]]
    poses = flat.rotations[:, joints], flat.translations[:, joints]
    shifts = np.ptp(guide.translations[kept], axis=0).max(axis=1) > STILL
    travelling = [dummy for dummy in skeleton.lineage(tops[0])[1:] if shifts[dummy]][:1]
    if travelling and not shifts[tops[0]]:
        # Hips that no key shifts may be fixed to their parent, so the dummy takes all travel.
        translations = clip.translations.copy()
        translations[:, tops] = guide.translations[:, tops]
        clip = replace(clip, translations=translations)
        rotations, positions = world_pose(clip, [*travelling, tops[0]])
        shifted = positions[:, :1] + flat.translations[:, tops[:1]] - positions[:, 1:]
        clip = with_world_pose(clip, travelling, rotations[:, :1], shifted)
    return with_world_pose(clip, joints, *poses)
