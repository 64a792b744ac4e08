"""The limbs of any creature, and the points with which it can touch the floor."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, frozen, length
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from ..motion.skeleton import Skeleton
from .body_map import body_map
from .body_plan import longest_chain
from .bone_names import finger_of, names_of
from .soles import flesh_tips

# Lengths are shares of the leg's length.
LONG_BRANCH = 0.4  # Of a chain's length. What forks into two such branches is trunk, not limb.
SHORTEST_TAIL = 0.3
SAME_POINT = 0.01
LONGEST_EXTREMITY = 0.4  # Of a limb's length: its hand, foot or paw.
# How far above the floor a point lies when its flesh rests on it:
TIP_THICKNESS, END_THICKNESS, LIMB_THICKNESS, TRUNK_THICKNESS = 0.01, 0.035, 0.05, 0.09

Chain = tuple[int, ...]
"""Joints from the trunk outwards."""


class ContactPoints(NamedTuple):
    """Every joint of the figure, and the tips of its bones. Each field has a row for each point."""

    joints: tuple[int, ...]
    """The joint that the point is fixed to,"""
    offsets: Array
    """and where, in that joint's space."""
    names: tuple[str, ...]
    thickness: Array
    """Metres above the floor at which it would rest, where no capture shows that."""
    parts: Array
    """The points of one hand, foot or paw share the joint at which it begins; others have -1."""


@lru_cache(maxsize=32)
def figure_joints(skeleton: Skeleton) -> tuple[int, ...]:
    """The joints of flesh and bone: no fingers, dummy roots, props or IK targets."""
    body, names = body_map(skeleton), names_of(skeleton)
    major = set(body.major.tolist())
    if body.legs is not None and body.arms is not None:
        paws = [limb.end for limb in body.legs + body.arms if body.four_legged]
        for branch in _other_branches(skeleton, major) + paws:
            major |= set(longest_chain(skeleton, branch))
        return tuple(sorted(major))
    limbs = [limb.upper for limb in (body.legs or ()) + (body.arms or ())]
    top = min(skeleton.common_ancestor(body.hips, joint) for joint in [body.hips, *limbs])
    joints = skeleton.subtree(top) if top >= 0 else range(len(skeleton))
    dropped = {j for j in joints if j != top and (names[j].helper or finger_of(names[j]))}
    dropped -= {joint for joint in dropped if skeleton.reach[joint] > SHORTEST_TAIL * body.size}
    return tuple(sorted(j for j in joints if not dropped.intersection(skeleton.lineage(j))))


def _other_branches(skeleton: Skeleton, major: set[int]) -> list[int]:
    """Tails, and limbs beyond the four that the body map has."""
    body, names = body_map(skeleton), names_of(skeleton)
    trunk = major.intersection({*skeleton.lineage(body.hips), *body.spine})
    return [
        child
        for joint in trunk
        for child in skeleton.children[joint]
        if child not in major
        and not names[child].helper
        and skeleton.children[child]
        and skeleton.reach[child] > SHORTEST_TAIL * body.size
    ]


@lru_cache(maxsize=32)
def limb_chains(skeleton: Skeleton) -> tuple[Chain, ...]:
    """What hangs from the trunk and forks no further: legs, arms, necks and tails of any length."""
    joints = set(figure_joints(skeleton))
    below = {j: [child for child in skeleton.children[j] if child in joints] for j in joints}
    spans = skeleton.reach + length(skeleton.offsets)

    def chain_from(joint: int) -> list[int]:
        chain = [joint]
        while below[chain[-1]]:
            chain.append(max(below[chain[-1]], key=lambda child: spans[child]))
        return chain

    chains = []
    pending = [child for j in joints if skeleton.parents[j] not in joints for child in below[j]]
    while pending:
        chain = chain_from(pending.pop())
        aside = (child for joint in chain for child in below[joint] if child not in chain)
        if any(spans[child] > LONG_BRANCH * skeleton.reach[chain[0]] for child in aside):
            pending += below[chain[0]]
        else:
            chains.append(tuple(chain))
    return tuple(sorted(chains))


@lru_cache(maxsize=32)
def leg_length(skeleton: Skeleton) -> float:
    """The body map's `size`; for a creature whose legs it lacks, the length of its paired limbs."""
    body = body_map(skeleton)
    paired = [chain[0] for chain in limb_chains(skeleton) if body.twins[chain[0]] != chain[0]]
    if body.legs is not None or not paired:
        return body.size
    reaches = skeleton.reach[paired]
    return float(np.median(reaches[reaches >= LONG_BRANCH * reaches.max()])) or body.size


def level_trunk_length(skeleton: Skeleton) -> float:
    """How far a four-legged body's shoulders are ahead of its hips; 0 for any other."""
    body = body_map(skeleton)
    if not (body.four_legged and body.arms):
        return 0.0
    above = set(skeleton.lineage(body.hips))
    spine = [joint for joint in skeleton.lineage(body.arms[0].upper)[1:] if joint not in above]
    return float(length(skeleton.offsets[spine]).sum())


def has_limbs(skeleton: Skeleton) -> bool:
    """Whether there is more to it than one chain, as of a snake or a rope."""
    return len(limb_chains(skeleton)) > 1


@lru_cache(maxsize=32)
def contact_points(skeleton: Skeleton) -> ContactPoints:
    body, joints = body_map(skeleton), figure_joints(skeleton)
    in_limbs = {joint for chain in limb_chains(skeleton) for joint in chain[1:]}
    in_limbs -= {limb.upper for limb in (body.legs or ()) + (body.arms or ())}
    in_limbs -= {*body.spine, body.head}
    ends, size = _extremities(skeleton), leg_length(skeleton)
    rows = []
    for joint in joints:
        part = next((above for above in skeleton.lineage(joint) if above in ends), -1)
        thickness = LIMB_THICKNESS if joint in in_limbs else TRUNK_THICKNESS
        if part >= 0:
            thickness = END_THICKNESS if joint == part else TIP_THICKNESS
        is_apart = length(skeleton.offsets[joint]) > SAME_POINT * size
        if is_apart or joint == part or skeleton.parents[joint] not in joints:
            rows.append((joint, np.zeros(3), skeleton.names[joint], thickness, part))
        is_last = not any(child in joints for child in skeleton.children[joint])
        if is_last and length(tip := _tip(skeleton, joint)) > SAME_POINT * size:
            # A leg of long bones only has its very tip for a foot.
            part = joint if part < 0 and body.twins[joint] != joint else part
            rows.append((joint, tip, f"{skeleton.names[joint]} tip", TIP_THICKNESS, part))
    fixed_to, offsets, names, thicknesses, parts = zip(*rows, strict=True)
    return ContactPoints(
        fixed_to,
        frozen(offsets),
        names,
        frozen(np.array(thicknesses) * size),
        frozen(parts, int),
    )


def _tip(skeleton: Skeleton, joint: int) -> Array:
    """Where a last bone ends: a hand at its knuckles, which stay put when the fingers curl."""
    beyond = [flesh_tips(skeleton)[joint], *skeleton.offsets[list(skeleton.children[joint])]]
    return max(beyond, key=lambda offset: float(offset @ offset))


def _extremities(skeleton: Skeleton) -> set[int]:
    """The joints at which hands, feet and paws begin."""
    body = body_map(skeleton)
    ends = {limb.end for limb in (body.legs or ()) + (body.arms or ())}
    for chain in limb_chains(skeleton):
        if not ends.intersection(chain) and body.head not in chain:
            short = LONGEST_EXTREMITY * skeleton.reach[chain[0]]
            ends |= set([joint for joint in chain if skeleton.reach[joint] <= short][:1])
    return ends


def tail_points(skeleton: Skeleton) -> Array:
    """(points,): those of a tail. It bears no weight, and often dips under a capture's floor."""
    body = body_map(skeleton)
    unpaired = [chain for chain in limb_chains(skeleton) if body.twins[chain[0]] == chain[0]]
    tails = [joint for chain in unpaired if body.head not in chain for joint in chain]
    has_legs = len(unpaired) < len(limb_chains(skeleton))
    return np.isin(contact_points(skeleton).joints, tails) & has_legs


def point_positions(clip: Clip) -> Array:
    """(frames, points, 3): where the `contact_points` are in the world."""
    points = contact_points(clip.skeleton)
    rotations, positions = world_pose(clip, points.joints)
    tips = np.flatnonzero(points.offsets.any(axis=1))
    positions[:, tips] += quat.rotate(rotations[:, tips], points.offsets[tips])
    return positions
