"""A pose for fingers that the motion leaves at rest."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, sealed, smoothstep, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import world_pose
from ...motion.skeleton import Skeleton
from ...settings import Settings, option
from ..body_map import body_map
from ..body_plan import Limb
from ..bone_names import finger_of, names_of
from ..t_pose import standing_turn

RELAXED, UNTOUCHED = "relaxed", "untouched"
FINGER_POSES = {
    RELAXED: "Relaxed",
    "flat": "Flat",
    "grip": "Grip",
    "fist": "Fist",
    "point": "Point",
    UNTOUCHED: "Untouched",
}
# Degrees at the three joints of the index finger, and of the little finger. Then the thumb's:
# away from the hand's direction, out of the palm's plane, and at each of its two outer joints.
_ANGLES = {
    RELAXED: ((14, 22, 12), (30, 38, 20), (26, 24, 10)),
    "flat": ((0, 0, 0), (0, 0, 0), (38, 8, 2)),
    "grip": ((38, 52, 28), (48, 56, 30), (18, 46, 22)),
    "fist": ((80, 95, 55), (86, 95, 55), (20, 42, 38)),
    "point": ((4, 4, 2), (86, 95, 55), (20, 42, 38)),
}
AT_REST = 1e-3  # In a quaternion's parts.
CLOSED = 0.7  # The share of their splay that the fingers lose.
PALM_BONE = 1.25  # Times the next. A longer first bone that begins at the wrist lies in the palm.
ON_FLOOR = (0.22, 0.12)  # Leg lengths above the body's lowest joint, in which a hand opens.
PALM_DOWN = (0.0, 0.4)
OPENING_SECONDS = 0.05


@dataclass(frozen=True, kw_only=True)
class FingerSettings(Settings):
    fingers: str = option(
        RELAXED,
        "Fingers",
        "The pose of a character's fingers where the takes do not move them",
        choices=FINGER_POSES,
    )


class Hand(NamedTuple):
    wrist: int
    thumb: list[int]
    fingers: list[list[int]]
    """From the index finger outwards, each from its knuckle on."""
    axes: Array
    """(3, 3) at rest: along the hand, towards the thumb, and out of the palm."""


def with_finger_pose(clip: Clip, pose: str = RELAXED) -> Clip:
    """Each finger that is at rest throughout takes the pose. A hand that is on the floor opens."""
    hands = () if pose == UNTOUCHED else _hands(clip.skeleton)
    if not hands:
        return clip
    rotations = clip.rotations.copy()
    for hand in hands:
        chains = [chain for chain in (hand.thumb, *hand.fingers) if chain]
        still = [j for c in chains if np.abs(rotations[:, c, 1:]).max() < AT_REST for j in c]
        if still:
            posed, flat = (_turns(clip.skeleton, name)[still] for name in (pose, "flat"))
            opening = _on_floor(clip, hand)[:, None, None] * quat.difference(flat, posed)
            rotations[:, still] = quat.multiply(quat.from_vector(opening), posed)
    return replace(clip, rotations=sealed(rotations))


def _on_floor(clip: Clip, hand: Hand) -> Array:
    body = body_map(clip.skeleton)
    turns, places = world_pose(clip, [hand.wrist, *body.major.tolist()])
    low = smoothstep((places[:, 0, 2] - places[..., 2].min(axis=1)) / body.size, *ON_FLOOR)
    down = smoothstep(-quat.rotate(turns[:, 0], hand.axes[2])[:, 2], *PALM_DOWN)
    return smooth(low * down, OPENING_SECONDS * clip.fps)


@lru_cache(maxsize=32)
def _hands(skeleton: Skeleton) -> tuple[Hand, ...]:
    body = body_map(skeleton)
    if body.four_legged or body.arms is None or standing_turn(skeleton) is None:
        return ()
    hands = (_hand(skeleton, arm, side) for arm, side in zip(body.arms, (1, -1), strict=True))
    return tuple(hand for hand in hands if hand)


def _chains(skeleton: Skeleton, wrist: int) -> list[list[int]]:
    """The unforked runs of bones at the end of a hand, if they are fingers by name or by number."""
    names, chains = names_of(skeleton), []
    for joint in skeleton.subtree(wrist)[1:]:
        if not skeleton.children[joint]:
            chain = [joint]
            while (up := skeleton.parents[chain[0]]) != wrist and len(skeleton.children[up]) == 1:
                chain.insert(0, up)
            chains.append(chain)
    named = [[j for j in c if finger_of(names[j]) or "finger" in names[j].stem] for c in chains]
    if any(named):
        chains = named
    elif sum(len(chain) > 1 for chain in chains) < 3:
        return []
    return [c for c in chains if len(c) > 1 and length(skeleton.offsets[c[1:]]).min() > 1e-6]


def _hand(skeleton: Skeleton, arm: Limb, side: int) -> Hand | None:
    names, rest = names_of(skeleton), skeleton.rest - skeleton.rest[arm.end]
    chains = _chains(skeleton, arm.end)
    thumbs = [chain for chain in chains if finger_of(names[chain[0]]) == "thumb"]
    if len(chains) > 2 and not any(finger_of(names[chain[0]]) for chain in chains):
        thumbs = [min(chains, key=lambda chain: float(length(rest[chain[-1]])))]
    fingers = [_from_knuckle(rest, chain) for chain in chains if chain not in thumbs]
    if not fingers:
        return None
    along = unit(rest[[chain[0] for chain in fingers]].mean(axis=0))
    upright = standing_turn(skeleton)
    assert upright is not None
    inward = quat.rotate(quat.inverse(upright), np.array([0.0, -1.0, 0.0]))
    if thumbs:
        inward = rest[thumbs[0][-1]] - along * (rest[thumbs[0][-1]] @ along)
    fingers.sort(key=lambda chain: -float(rest[chain[0]] @ inward))
    if len(fingers) > 1:
        inward = rest[fingers[0][0]] - rest[fingers[-1][0]]
    palm = unit(np.cross(along, inward)) * side
    axes = np.array([along, np.cross(palm, along) * side, palm])
    return Hand(arm.end, thumbs[0] if thumbs else [], fingers, axes) if palm.any() else None


def _from_knuckle(rest: Array, chain: list[int]) -> list[int]:
    bones = length(np.diff(rest[chain], axis=0))
    in_palm = len(chain) > 3 and bones[0] > max(PALM_BONE * bones[1], length(rest[chain[0]]))
    return chain[in_palm:]


@lru_cache(maxsize=64)
def _turns(skeleton: Skeleton, pose: str) -> Array:
    """(joints, 4): local rotations. The angles hold whatever the rest pose's are."""
    turns = np.tile(quat.IDENTITY, (len(skeleton), 1))
    first, last, (apart, raised, bend) = np.radians(_ANGLES[pose])
    for hand in _hands(skeleton):
        along, inward, palm = hand.axes
        for chain, share in zip(hand.fingers, np.linspace(0, 1, len(hand.fingers)), strict=True):
            share = np.ceil(share) if pose == "point" else share
            bone = unit(skeleton.offsets[chain[1]])
            level = unit(bone - palm * (bone @ palm))
            ahead = unit(level + CLOSED * (along - level))
            angles = np.cumsum(first + share * (last - first))
            start = quat.between(level, ahead)
            _lay(skeleton, turns, chain, start, ahead, palm, angles)
        if hand.thumb:
            level = np.cos(apart) * along + np.sin(apart) * inward
            ahead = np.cos(raised) * level + np.sin(raised) * palm
            across = unit(-inward + ahead * (inward @ ahead))
            chain = hand.thumb
            start = quat.between(skeleton.offsets[chain[1]], ahead)
            _lay(skeleton, turns, chain, start, ahead, across, bend * np.arange(3))
    return turns


def _lay(
    skeleton: Skeleton,
    turns: Array,
    chain: list[int],
    start: Array,
    ahead: Array,
    towards: Array,
    angles: Array,
) -> None:
    """Sets `turns` so that the bones, once turned by `start`, leave `ahead` by these angles."""
    bones = list(skeleton.offsets[chain[1:]])
    bones.append(bones[-1])  # An importer's tips may point anywhere.
    hinge, above = np.cross(ahead, towards), quat.IDENTITY
    for joint, bone, angle in zip(chain, bones, angles, strict=False):
        bone = quat.rotate(start, bone)
        at_rest = np.arctan2(bone @ towards, bone @ ahead)
        turn = quat.multiply(quat.from_vector(hinge * (angle - at_rest)), start)
        turns[joint], above = quat.multiply(quat.inverse(above), turn), turn
