"""Which bones a clip drives. The others get no keys, and are the animator's."""

from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.motion.clip import Clip
from ..actions import curves_of
from ..fcurves import is_pose_curve, split_path
from ..nla import playing_strips
from ..rig import Rig
from .controls import bones_behind
from .leads import Wiring

BonePose = tuple[Any, Array, Array, float]
"""A bone with its own rotations, locations and uniform scale."""

_STILL = 2e-5  # Metres, or in a quaternion's parts.


def driven_only(rig: Rig, clip: Clip, poses: list[BonePose]) -> list[BonePose]:
    """The body, what leads it, and whatever else `poses` move or hold away from its rest.

    What `clip` only holds still is left to an NLA strip that animates it apart from the body.
    """
    wiring, names = Wiring(rig, clip.skeleton), set(rig.skeleton.names)
    led = [joint for lead in wiring.leads for joint in (lead.control, lead.joint)]
    body = bones_behind(rig.obj, [wiring.bones[joint].name for joint in (*wiring.figure, *led)])
    loose, layered = names - body, _layered_bones(rig, wiring)
    # On a capture's own armature, and on a creature, every bone is part of the motion.
    is_whole = bool(rig.skeleton.layout) or not (wiring.body.legs and wiring.body.arms)
    joints = (f"ORG-{pose[0].name}" if rig.is_rigify else pose[0].name for pose in poses)
    rows = [(wiring.index[n], pose) for n, pose in zip(joints, poses, strict=True) if n in loose]
    others, unit = {pose[0].name: joint for joint, pose in rows}, np.abs(rig.linear).max()
    driven = [
        joint
        for joint, (_, rotations, locations, _) in rows
        if is_whole or max(abs(rotations[:, 1:]).max(), abs(locations).max() * unit) > _STILL
    ]
    skeleton = clip.skeleton
    keyed = {j for joint in driven for j in (*skeleton.lineage(joint), *skeleton.subtree(joint))}

    def is_still(joint: int) -> bool:
        motion = np.c_[np.abs(clip.rotations[:, joint]), clip.translations[:, joint]]
        return bool(np.ptp(motion, axis=0).max() < _STILL)

    left_out = {
        name
        for name, joint in others.items()
        if joint not in keyed or (name in layered and is_still(joint))
    }
    return [pose for pose in poses if pose[0].name not in left_out]


def _layered_bones(rig: Rig, wiring: Wiring) -> set[str]:
    """Those of the NLA strips that play, and leave the hips alone."""
    data, hips = rig.obj.animation_data, {wiring.bones[wiring.body.hips].name, "torso"}
    bones = set()
    for strip in playing_strips(rig.obj) if data and data.use_nla else ():
        curves = curves_of(strip.action, rig.obj) if strip.action else ()
        keyed = {split_path(curve.data_path)[0] for curve in curves if is_pose_curve(curve)}
        bones |= keyed if hips.isdisjoint(keyed) else set()
    return bones
