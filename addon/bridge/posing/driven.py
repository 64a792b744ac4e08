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

    What they only hold still is left to an NLA strip that animates it apart from the body.
    """
    wiring, names = Wiring(rig, clip.skeleton), set(rig.skeleton.names)
    led = [joint for lead in wiring.leads for joint in (lead.control, lead.joint)]
    body = bones_behind(rig.obj, [wiring.bones[joint].name for joint in (*wiring.figure, *led)])
    layered = _layered_bones(rig, wiring)
    # On a capture's own armature, and on a creature, every bone is part of the motion.
    is_whole = bool(rig.skeleton.layout) or not (wiring.body.legs and wiring.body.arms)
    unit, driven, idle = np.abs(rig.linear).max(), set(), {}
    for bone, rotations, locations, _ in poses:
        name = f"ORG-{bone.name}" if rig.is_rigify else bone.name
        if name not in names or name in body:
            continue
        idle[bone.name] = wiring.index[name]
        away = np.c_[rotations[:, 1:] * np.copysign(1, rotations[:, :1]), locations * unit]
        is_posed = is_whole or np.abs(away[0]).max() > _STILL
        if np.ptp(away, axis=0).max() > _STILL or (is_posed and bone.name not in layered):
            driven.add(wiring.index[name])
    skeleton = clip.skeleton
    above = {joint for bone in driven for joint in skeleton.lineage(bone)}
    below = {joint for bone in driven for joint in skeleton.subtree(bone)}
    left_out = {
        name
        for name, joint in idle.items()
        if joint not in above and (joint not in below or name in layered)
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
