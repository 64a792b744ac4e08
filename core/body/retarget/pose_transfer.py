"""The rotations of one humanoid on another.

Each joint of the target turns away from its T-pose, in the world, as its counterpart does. Bone
rolls, rest poses and the number of joints in between therefore play no part.
"""

import numpy as np

from ...arrays import Array, dot, length, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import world_pose
from ...motion.skeleton import Skeleton
from ..body_map import Limb
from ..bone_names import finger_of, matching, names_of
from ..t_pose import Humanoid, TPose, humanoid, posed_as

TWIST_BONE_PLACE = 0.2  # Share of the forearm beyond which a joint is a twist bone.

Changes = dict[int, Array]
"""By target joint: (frames, 4) world rotations away from the T-pose."""


def transfer_pose(clip: Clip, source_pose: TPose, skeleton: Skeleton, target_pose: TPose) -> Clip:
    source, target = humanoid(clip.skeleton, clip.name), humanoid(skeleton, "")
    rotations, points = world_pose(clip)

    def change(joint: int) -> Array:
        return quat.multiply(rotations[:, joint], quat.inverse(source_pose.world_rotations[joint]))

    changes = {joint: change(source.body.hips) for joint in (target.trunk[0], target.body.hips)}
    for source_chain, target_chain in _chains(clip.skeleton, source, skeleton, target):
        shares, wanted = _shares(clip.skeleton, source_chain), _shares(skeleton, target_chain)
        for joint, at in zip(
            target_chain[1:],
            np.interp(wanted[1:], shares, np.arange(len(source_chain))),
            strict=True,
        ):
            low, high = source_chain[int(at)], source_chain[min(int(at) + 1, len(source_chain) - 1)]
            changes[joint] = quat.blend(change(low), change(high), at % 1)
    for index, (source_limb, limb) in enumerate(
        zip(source.legs + source.arms, target.legs + target.arms, strict=True)
    ):
        bones = np.diff(points[:, list(source_limb)], axis=1)
        for bone, (joint, onward) in enumerate((limb[:2], limb[1:])):
            # Twist joints inside the source's limb may bend it a little; aim along what they give.
            turn = change(source_limb[bone])
            in_t_pose = quat.rotate(
                target_pose.world_rotations[joint], skeleton.rest[onward] - skeleton.rest[joint]
            )
            changes[joint] = quat.multiply(
                quat.between(quat.rotate(turn, in_t_pose), bones[:, bone]), turn
            )
        changes[limb.end] = change(
            source_limb.end if index < 2 else palm_joint(clip.skeleton, source_limb.end)
        )
        if index >= 2:
            _share_twist(skeleton, limb, changes, unit(bones[:, 1]))
    pairs = list(zip(source.body.toes, target.body.toes, strict=True))
    for source_arm, arm in zip(source.arms, target.arms, strict=True):
        pairs.append(
            (_collar(clip.skeleton, source, source_arm)[-1], _collar(skeleton, target, arm)[0])
        )
        if source_pose.from_rest and target_pose.from_rest:
            pairs += _fingers(clip.skeleton, source_arm.end, skeleton, arm.end)
    changes |= {
        joint: change(source_joint)
        for source_joint, joint in pairs
        if source_joint is not None and joint is not None
    }

    world_rotations = np.empty((len(skeleton), 4, len(clip))).transpose(2, 0, 1)
    for joint, parent in enumerate(skeleton.parents):
        if joint not in changes and parent in changes:
            changes[joint] = changes[parent]
        world_rotations[:, joint] = (
            quat.multiply(changes[joint], target_pose.world_rotations[joint])
            if joint in changes
            else quat.IDENTITY
        )
    return posed_as(skeleton, world_rotations, clip.fps)


def _chains(
    source_skeleton: Skeleton, source: Humanoid, target_skeleton: Skeleton, target: Humanoid
) -> list[tuple[list[int], list[int]]]:
    """The spines, and the necks, each with the joint below it first."""

    def neck(skeleton: Skeleton, figure: Humanoid) -> list[int]:
        above = [] if figure.body.head is None else skeleton.lineage(figure.body.head)
        chest = figure.trunk[-1]
        return above[: above.index(chest) + 1][::-1] if chest in above else [chest]

    spines = ([source.body.hips, *source.trunk[1:]], [target.body.hips, *target.trunk[1:]])
    return [spines, (neck(source_skeleton, source), neck(target_skeleton, target))]


def _shares(skeleton: Skeleton, chain: list[int]) -> Array:
    """Where the middle of each joint's bone lies along the chain, from 0 to 1."""
    along = np.r_[0, np.cumsum(length(np.diff(skeleton.rest[chain], axis=0)) + 1e-9)]
    middles = np.r_[(along[1:] + along[:-1]) / 2, along[-1]] / max(along[-1], 1e-9)
    return np.r_[0, middles[1:]]


def _collar(skeleton: Skeleton, figure: Humanoid, arm: Limb) -> list[int | None]:
    above = skeleton.lineage(arm.upper)[1:]
    return [*above[: above.index(figure.trunk[-1])][::-1]] or [None]


def palm_joint(skeleton: Skeleton, wrist: int) -> int:
    """Some skeletons twist at one joint and bend the hand at the next."""
    return (matching(names_of(skeleton), "hand", skeleton.children[wrist]) or [wrist])[0]


def _fingers(
    source_skeleton: Skeleton, source_hand: int, target_skeleton: Skeleton, hand: int
) -> list[tuple[int, int]]:
    def chains(skeleton: Skeleton, wrist: int) -> dict[str, list[int]]:
        names, by_finger = names_of(skeleton), dict[str, list[int]]()
        for joint in skeleton.subtree(wrist):
            if finger := finger_of(names[joint]):
                by_finger.setdefault(finger, []).append(joint)
        return by_finger

    source, target = chains(source_skeleton, source_hand), chains(target_skeleton, hand)
    whole = [finger for finger in target if len(source.get(finger, ())) > 1]
    return [pair for finger in whole for pair in zip(source[finger], target[finger], strict=False)]


def _share_twist(skeleton: Skeleton, arm: Limb, changes: Changes, axis: Array) -> None:
    """Spread the hand's twist along the forearm, so that the skin is not wrung at the wrist."""
    gap = quat.continuous(quat.multiply(changes[arm.end], quat.inverse(changes[arm.middle])))
    twist = np.unwrap(2 * np.arctan2(dot(gap[:, 1:], axis), gap[:, 0]))
    twist -= 2 * np.pi * np.round(np.median(twist) / (2 * np.pi))
    forearm, hand = skeleton.rest[arm.end] - skeleton.rest[arm.middle], skeleton.subtree(arm.end)
    shares = {
        joint: float(
            (skeleton.rest[joint] - skeleton.rest[arm.middle]) @ forearm / (forearm @ forearm)
        )
        for joint in skeleton.subtree(arm.middle)
        if joint not in hand
    }
    # Without twist bones, elbow and wrist take half each.
    shares = shares if max(shares.values()) > TWIST_BONE_PLACE else {arm.middle: 0.5}
    straight = changes[arm.middle]
    for joint, share in shares.items():
        changes[joint] = quat.multiply(quat.from_vector(axis * (share * twist)[:, None]), straight)
