"""Feet and hands that hang from the root or from a control, and not from their limb."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import length
from ...motion.clip import Clip
from ...motion.kinematics import to_local, world_pose
from ...motion.skeleton import Skeleton
from ..body_map import MIRRORED, reflected
from ..body_plan import ARM, LEG
from ..bone_names import is_twist, matching, names_of

FARTHEST = 2.0  # Times the bone before, from the joint that a loose one would hang from.


@lru_cache(maxsize=32)
def with_limbs_attached(skeleton: Skeleton) -> Skeleton:
    """With each part of a limb below the one before; `skeleton` itself if they all are."""
    if MIRRORED in skeleton.parts:
        attached = with_limbs_attached(reflected(skeleton))
        return skeleton if attached is reflected(skeleton) else reflected(attached)
    for side in ("left", "right"):
        for parts in ((*LEG, "toe"), ARM):
            if loose := _first_loose(skeleton, side, parts):
                return with_limbs_attached(_reparented(skeleton, *loose))
    return skeleton


def _first_loose(skeleton: Skeleton, side: str, parts: tuple[str, ...]) -> tuple[int, int] | None:
    """A joint, and the parent that it should have."""
    names, given = names_of(skeleton), dict(skeleton.parts)
    sided = [joint for joint, name in enumerate(names) if name.side == side]
    limb: list[int] = []
    for part in parts:
        name = given.get(f"{side}_{part}")
        is_given = name in skeleton.names
        found = [skeleton.names.index(str(name))] if is_given else matching(names, part, sided)
        if not found:
            return None
        below = [joint for joint in found if not limb or limb[-1] in skeleton.lineage(joint)[1:]]
        if not below:
            return _attachment(skeleton, limb, found[0])
        limb.append(below[0])
    return None


def _attachment(skeleton: Skeleton, limb: list[int], joint: int) -> tuple[int, int] | None:
    names, above = names_of(skeleton), skeleton.lineage(limb[-1])
    carriers = [j for j in skeleton.lineage(joint)[1:] if j not in above and not names[j].helper]
    bones = length(np.diff(skeleton.rest[[*limb, joint]], axis=0))
    if joint in above or len(carriers) > 1 or not 0 < bones[-1] <= FARTHEST * bones[0]:
        return None  # It belongs to another limb.
    parent = limb[-1]
    while twists := [child for child in skeleton.children[parent] if is_twist(names[child])]:
        parent = twists[0]
    return joint, parent


def _reparented(skeleton: Skeleton, moved: int, parent: int) -> Skeleton:
    parents = [parent if joint == moved else old for joint, old in enumerate(skeleton.parents)]
    offsets, tips = skeleton.offsets.copy(), skeleton.tips.copy()
    offsets[moved], tips[parent] = skeleton.rest[moved] - skeleton.rest[parent], 0
    branch = sorted(skeleton.subtree(moved))
    order = [joint for joint in range(len(skeleton)) if joint not in branch]
    after = order.index(parent) + 1
    order[after:after] = branch
    index = {joint: place for place, joint in enumerate(order)} | {-1: -1}
    return replace(
        skeleton,
        names=tuple(skeleton.names[joint] for joint in order),
        parents=tuple(index[parents[joint]] for joint in order),
        offsets=offsets[order],
        tips=tips[order],
    )


def rehung(clip: Clip, skeleton: Skeleton) -> Clip:
    """The same motion in the world, on the same joints with other parents or tips."""
    if (skeleton.names, skeleton.parents) == (clip.skeleton.names, clip.skeleton.parents):
        return clip if skeleton is clip.skeleton else replace(clip, skeleton=skeleton)
    joints = [clip.skeleton.names.index(name) for name in skeleton.names]
    rotations, translations = to_local(skeleton, *world_pose(clip, joints))
    return replace(clip, skeleton=skeleton, rotations=rotations, translations=translations)
