"""The parts of a four-legged body that retargeting needs: legs down to the paws, trunk and tail."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, unit
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.skeleton import Skeleton
from ..body_map import Limb, body_map, limb_length, missing_parts
from ..body_plan import longest_chain, rests_on_four
from ..bone_names import parse_names

LEFT, BACK, UP = np.eye(3)
# Lengths are shares of the hind leg's length.
SHORTEST_BONE = 0.02
HIGHEST_PAW = 0.3  # At rest, above zero. A rig whose paws are higher has its floor elsewhere.
PAD_THICKNESS = 0.03
PAD_LENGTH = 0.06  # Of a made-up tip, ahead of its joint.
ALONG_AXIS = 0.85  # The cosine from which a direction is taken to be one of a bone's axes.
ONWARD_TIP = 0.5  # The cosine to the bone before, below which a tail's tip is made up.


class Leg(NamedTuple):
    limb: Limb
    collar: list[int]
    """Shoulder blade or pelvic bones, between the trunk and the limb."""
    toe: int | None
    foot: Array
    """From the limb's end to the paw, at rest. The paw is the toe's joint, or the foot's tip."""


class Quadruped(NamedTuple):
    skeleton: Skeleton
    """With the tips of paws and tail where the flesh is, which an imported rig may not have."""
    legs: list[Leg]
    """Hind left and right, then fore left and right."""
    top: int
    """The joint that carries all the rest."""
    trunk: list[int]
    """From the hips to the chest."""
    neck: list[int]
    """Up to and with the head."""
    tail: list[int]

    @property
    def leg_lengths(self) -> Array:
        """(4,): down to the paw."""
        skeleton = self.skeleton
        return np.array([limb_length(skeleton, leg.limb) + length(leg.foot) for leg in self.legs])


def rests_standing(skeleton: Skeleton) -> bool:
    body = body_map(skeleton)
    return bool(body.legs and body.arms and rests_on_four(skeleton, body.legs, body.arms))


def quadruped(skeleton: Skeleton, name: str) -> Quadruped:
    body = body_map(skeleton)
    if body.legs is None or body.arms is None:
        raise MotionLoomError(
            f"{name}: cannot find its {', '.join(missing_parts(skeleton))}. "
            "Name them in its body map."
        )
    hips, chest = (skeleton.common_ancestor(a.upper, b.upper) for a, b in (body.legs, body.arms))
    top = skeleton.common_ancestor(hips, chest)
    if top < 0 or set(body.legs) & set(body.arms):
        raise MotionLoomError(
            f"{name}: it has no four legs that hang from one bone. "
            "In its body map, name legs that do."
        )
    trunk = [*_below(skeleton, top, hips)[::-1], top, *_below(skeleton, top, chest)]
    neck = [] if body.head is None else _below(skeleton, -1, body.head)
    neck = [joint for joint in neck if joint not in trunk + skeleton.lineage(top)]
    tail = _tail(skeleton, hips, trunk + neck)
    legs = [
        _leg(skeleton, limb, girdle, toe)
        for limb, girdle, toe in zip(
            body.legs + body.arms, (hips, hips, chest, chest), (*body.toes, None, None), strict=True
        )
    ]
    tips = skeleton.tips.copy()
    if rests_standing(skeleton):
        legs = _with_soles(skeleton, legs, tips)
        if tail and unit(tips[tail[-1]]) @ unit(skeleton.offsets[tail[-1]]) < ONWARD_TIP:
            tips[tail[-1]] = skeleton.offsets[tail[-1]]
    top = skeleton.common_ancestor(top, tail[0]) if tail else top
    return Quadruped(replace(skeleton, tips=tips), legs, top, trunk, neck, tail)


def _below(skeleton: Skeleton, above: int, joint: int) -> list[int]:
    """The joints after `above`, down to `joint`."""
    lineage = [*skeleton.lineage(joint), -1]
    return lineage[: lineage.index(above)][::-1]


def _tail(skeleton: Skeleton, hips: int, taken: list[int]) -> list[int]:
    """The longest chain without a twin that leaves the hips or a joint next to them."""
    names, twins = parse_names(skeleton.names), body_map(skeleton).twins
    near = [*skeleton.lineage(hips)[:2], *taken[1:2]]
    chains = [
        longest_chain(skeleton, child)
        for joint in near
        for child in skeleton.children[joint]
        if child not in taken + near and twins[child] == child and not names[child].helper
    ]
    chains = [
        chain
        for chain in chains
        if all(twins[joint] == joint for joint in chain)
        and (len(chain) > 1 or "tail" in names[chain[0]].stem)
    ]
    return max(chains, key=lambda chain: skeleton.reach[chain[0]], default=[])


def _leg(skeleton: Skeleton, limb: Limb, girdle: int, toe: int | None) -> Leg:
    shortest, rest = SHORTEST_BONE * body_map(skeleton).size, skeleton.rest
    if toe is None:
        below = longest_chain(skeleton, limb.end)
        toe = next((j for j in below if length(rest[j] - rest[limb.end]) > shortest), None)
    foot = skeleton.tips[limb.end] if toe is None else rest[toe] - rest[limb.end]
    return Leg(limb, _below(skeleton, girdle, limb.upper)[:-1], toe, foot)


def rest_upright(skeleton: Skeleton, legs: list[Leg]) -> Array:
    """The rotation that stands a rest pose on Z, facing -Y."""
    tops, ends = (skeleton.rest[[leg.limb[end] for leg in legs]] for end in (0, 2))
    up = snapped(unit((tops - ends).sum(axis=0)))
    back = (tops[:2] - tops[2:]).sum(axis=0)
    return quat.inverse(bone_frame(up, np.cross(back, up)))


def rest_floor(skeleton: Skeleton, legs: list[Leg], up: Array) -> float:
    feet = [joint for leg in legs for joint in skeleton.subtree(leg.limb.end)]
    joints, size = skeleton.rest[feet] @ up, body_map(skeleton).size
    if -PAD_THICKNESS * size < joints.min() < HIGHEST_PAW * size:
        return 0.0
    return float(np.minimum(joints, joints + skeleton.tips[feet] @ up).min()) - PAD_THICKNESS * size


def _with_soles(skeleton: Skeleton, legs: list[Leg], tips: Array) -> list[Leg]:
    """A format that stores no tips leaves them pointing anywhere. Those in `tips` are mended."""
    size = body_map(skeleton).size
    _, back, up = quat.to_matrix(rest_upright(skeleton, legs))
    level, mended = rest_floor(skeleton, legs, up) + PAD_THICKNESS * size, []
    for leg in legs:
        last = leg.limb.end if leg.toe is None else leg.toe
        height = skeleton.rest[last] @ up - level
        if not skeleton.children[last] and (
            not tips[last].any() or abs(height + tips[last] @ up) > 2 * PAD_THICKNESS * size
        ):
            tips[last] = -max(height, 0) * up - PAD_LENGTH * size * back
        mended.append(leg._replace(foot=tips[last].copy()) if leg.toe is None else leg)
    return mended


def leg_points(animal: Quadruped, rotations: Array, positions: Array) -> Array:
    """(frames, 4 legs, 4, 3): top, middle, end and paw, from the world poses of all joints."""
    limbs = np.array([leg.limb for leg in animal.legs])
    feet = quat.rotate(rotations[:, limbs[:, 2]], np.array([leg.foot for leg in animal.legs]))
    paws = positions[:, limbs[:, 2]] + feet
    return np.concatenate([positions[:, limbs], paws[:, :, None]], axis=2)


def bone_frame(along: Array, left: Array) -> Array:
    """The rotation that takes Z to `along`, and X as near to `left` as it can."""
    along = unit(along)
    left = unit(left - along * (left @ along))
    return quat.from_matrix(np.array([left, np.cross(along, left), along]).T)


def snapped(direction: Array, cosine: float = ALONG_AXIS) -> Array:
    axis = int(np.abs(direction).argmax())
    is_near = abs(direction[axis]) > cosine
    return np.eye(3)[axis] * np.sign(direction[axis]) if is_near else direction
