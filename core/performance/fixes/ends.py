"""The limbs whose ends a fix can hold or move: which they are, and when they are planted."""

from functools import lru_cache

import numpy as np

from ...arrays import Array, length
from ...body.body_map import Limb, body_map
from ...body.contacts import detect_contacts
from ...body.limbs import contact_points, limb_chains
from ...body.supports import Supports
from ...body.two_bone_ik import STRAIGHTEST, LimbPoses, limb_poses, solve_two_bone_ik
from ...errors import MotionLoomError, suggest
from ...motion.clip import Clip
from ...motion.skeleton import Skeleton

PARTS = ("left_foot", "right_foot", "left_hand", "right_hand")
EASY_STRETCH = 0.95  # Of a limb's length. Beyond it the limb straightens ever more slowly.
FULL_STRETCH = float(np.cos(STRAIGHTEST / 2))


@lru_cache(maxsize=32)
def limbs_of(skeleton: Skeleton) -> tuple[Limb, ...]:
    """Legs, arms, and the last three joints above the foot of any other paired limb."""
    body, feet = body_map(skeleton), set(contact_points(skeleton).parts.tolist())
    limbs = [*(body.legs or ()), *(body.arms or ())]
    for chain in limb_chains(skeleton):
        is_new = body.twins[chain[0]] != chain[0] and not any(limb.end in chain for limb in limbs)
        if is_new and len(chain) >= 3:
            end = max(
                2, next((i for i, joint in enumerate(chain) if joint in feet), len(chain) - 1)
            )
            limbs.append(Limb(*chain[end - 2 : end + 1]))
    return tuple(limbs)


def limb_named(skeleton: Skeleton, part: str) -> Limb:
    """For one of `PARTS`, or any joint of a limb."""
    body = body_map(skeleton)
    if part in skeleton.names:
        lineage = skeleton.lineage(skeleton.names.index(part))
        if found := [limb for limb in limbs_of(skeleton) if limb.upper in lineage]:
            return found[0]
        if part not in PARTS:
            raise MotionLoomError(f"'{part}' is no part of an arm or a leg. Pick a hand or a foot.")
    if part not in PARTS:
        raise MotionLoomError(f"there is no part '{part}'. {suggest(part, PARTS)}")
    if (pair := body.legs if part.endswith("foot") else body.arms) is None:
        raise MotionLoomError(
            f"the skeleton has no {part.replace('_', ' ')}. Name it in the body map."
        )
    return pair[part.startswith("right")]


def joints_of(skeleton: Skeleton, limb: Limb) -> list[int]:
    """From its end up to its root, with any twist bones between."""
    lineage = skeleton.lineage(limb.end)
    return lineage[: lineage.index(limb.upper) + 1]


def stands_on(skeleton: Skeleton, limb: Limb) -> bool:
    """Whether it is a leg of any kind, and not an arm."""
    body = body_map(skeleton)
    return body.four_legged or limb not in (body.arms or ())


def planted_ends(clip: Clip, supports: Supports) -> Array:
    """(frames, limbs): how firmly each of `limbs_of` stands."""
    limbs, points = limbs_of(clip.skeleton), contact_points(clip.skeleton)
    planted = np.zeros((len(clip), len(limbs)))
    for index, limb in enumerate(limbs):
        below = np.isin(points.joints, clip.skeleton.subtree(limb.end))
        planted[:, index] = supports.planted[:, below].max(axis=1, initial=0.0)
    if body_map(clip.skeleton).legs is not None and len(clip) > 1:
        planted[:, :2] = np.maximum(planted[:, :2], detect_contacts(clip).contacts.max(axis=2))
    return planted


def spans_of(poses: LimbPoses) -> tuple[Array, Array, Array]:
    """(frames, limbs, ...): where each begins, how far its end is from there, and its length."""
    upper, lower = poses.bones
    return poses.positions[:, 0], length(upper + lower), length(upper) + length(lower)


def eased_span(wanted: Array, easy: Array, longest: Array) -> Array:
    """`wanted` up to `easy`, and from there ever closer to `longest`, so that no knee snaps."""
    room = np.maximum(longest - easy, 1e-6)
    return np.where(wanted > easy, easy + room * np.tanh((wanted - easy) / room), wanted)


def within_reach(poses: LimbPoses, points: Array) -> Array:
    """Each limb gives up the last millimetres to its point, rather than lock its knee."""
    roots, spans, lengths = spans_of(poses)
    wanted = length(points - roots)
    eased = eased_span(wanted, np.maximum(spans, EASY_STRETCH * lengths), FULL_STRETCH * lengths)
    return roots + (points - roots) * (eased / np.maximum(wanted, 1e-9))[..., None]


def with_ends_near(clip: Clip, limbs: list[Limb], points: Array, turns: Array) -> Clip:
    if not limbs:
        return clip
    poses = limb_poses(clip, limbs)
    return solve_two_bone_ik(clip, limbs, within_reach(poses, points), turns, poses=poses)
