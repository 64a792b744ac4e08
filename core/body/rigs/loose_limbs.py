"""Feet, hands and whole limbs that hang from the root or a control, and not from the body."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...arrays import length, unit
from ...motion.clip import Clip
from ...motion.kinematics import to_local, world_pose
from ...motion.skeleton import Skeleton
from ..body_map import MIRRORED, PARTS, reflected
from ..body_plan import ARM, LEG, limb_length, named_limb
from ..bone_names import is_twist, matching, names_of

FARTHEST = 2.0  # Times the bone before, from the joint that a loose one would hang from.
OFF_BODY, NECK = 0.4, 0.02  # Leg lengths below the thighs, and below the shoulders.
_SIDES = ("left", "right")


@lru_cache(maxsize=32)
def with_limbs_attached(skeleton: Skeleton) -> Skeleton:
    """With each part of a limb below the one before; `skeleton` itself if they all are."""
    if any(part in PARTS and name not in skeleton.names for part, name in skeleton.parts):
        return skeleton  # The body map says what is wrong.
    if MIRRORED in skeleton.parts:
        attached = with_limbs_attached(reflected(skeleton))
        return skeleton if attached is reflected(skeleton) else reflected(attached)
    for side in _SIDES:
        for parts in ((*LEG, "toe"), ARM):
            if loose := _first_loose(skeleton, side, parts):
                return with_limbs_attached(_reparented(skeleton, *loose))
    loose = _first_off_trunk(skeleton)
    return with_limbs_attached(_reparented(skeleton, *loose)) if loose else skeleton


def _first_off_trunk(skeleton: Skeleton) -> tuple[int, int] | None:
    """A bone of the trunk, or the top of a limb, that is left under a root on the floor."""
    names, rest = names_of(skeleton), skeleton.rest
    found = [named_limb(skeleton, side, parts) for parts in (LEG, ARM) for side in _SIDES]
    limbs = [limb for limb in found if limb]
    trunk = [
        joint
        for joint, name in enumerate(names)
        if not name.side and matching(names, "trunk", [joint])
    ]
    if len(limbs) < 4 or len(trunk) < 2:
        return None
    seat, collar = (rest[[a.upper, b.upper]].mean(axis=0) for a, b in (limbs[:2], limbs[2:]))
    heights, size = (rest - seat) @ unit(collar - seat), limb_length(skeleton, limbs[0])
    bare = {-1, *(root for root in skeleton.roots if abs(heights[root]) > OFF_BODY * size)}
    bare -= set(trunk)
    trunk.sort(key=lambda joint: (heights[joint].round(6), joint))
    trunk = [joint for joint in trunk if heights[joint] > -OFF_BODY * size]
    wanted = [(joint, below) for below, joint in pairwise(trunk)]
    chest = [joint for joint in trunk if heights[joint] < heights[limbs[2].upper] - NECK * size]
    for limb, side in zip(limbs if chest else (), _SIDES * 2, strict=False):
        top = [j for j in skeleton.lineage(limb.upper) if names[j].side == side][-1]
        sided = [j for j, name in enumerate(names) if name.side == side and j != limb.upper]
        if limb in limbs[:2]:
            wanted.append((top, trunk[0]))
        elif top == limb.upper and (collars := matching(names, "collar", sided)):
            wanted.append((top, collars[0]))
        else:
            wanted.append((top, chest[-1]))
    loose = (pair for pair in wanted if skeleton.parents[pair[0]] in bare)
    return next((pair for pair in loose if pair[0] not in skeleton.lineage(pair[1])), None)


def _first_loose(skeleton: Skeleton, side: str, parts: tuple[str, ...]) -> tuple[int, int] | None:
    """A joint, and the parent that it should have."""
    names, given = names_of(skeleton), dict(skeleton.parts)
    sided = [joint for joint, name in enumerate(names) if name.side == side]
    limb: list[int] = []
    for part in parts:
        name = given.get(f"{side}_{part}")
        found = [skeleton.names.index(name)] if name else matching(names, part, sided)
        if not found:
            return None
        hanging = [joint for joint in sided if not limb or limb[-1] in skeleton.lineage(joint)[1:]]
        # A "knee" beside the leg is a pole if the leg has a shin of its own.
        below = matching(names, part, hanging)
        if name:
            below = [j for j in found if not limb or limb[-1] in skeleton.lineage(j)[1:]]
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
