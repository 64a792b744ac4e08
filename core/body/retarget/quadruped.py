"""The parts of a four-legged body that retargeting needs: legs down to the paws, trunk and tail."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.skeleton import Skeleton
from ..body_map import Limb, body_map, limb_length, missing_parts
from ..body_plan import longest_chain
from ..bone_names import names_of
from ..soles import flesh_tips, toe_of

LEFT, BACK, UP = np.eye(3)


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
        _leg(skeleton, limb, girdle)
        for limb, girdle in zip(body.legs + body.arms, (hips, hips, chest, chest), strict=True)
    ]
    tips = flesh_tips(skeleton)
    legs = [leg._replace(foot=tips[leg.limb.end]) if leg.toe is None else leg for leg in legs]
    top = skeleton.common_ancestor(top, tail[0]) if tail else top
    return Quadruped(replace(skeleton, tips=tips), legs, top, trunk, neck, tail)


def _below(skeleton: Skeleton, above: int, joint: int) -> list[int]:
    """The joints after `above`, down to `joint`."""
    lineage = [*skeleton.lineage(joint), -1]
    return lineage[: lineage.index(above)][::-1]


def _tail(skeleton: Skeleton, hips: int, taken: list[int]) -> list[int]:
    """The longest chain without a twin that leaves the hips or a joint next to them."""
    names, twins = names_of(skeleton), body_map(skeleton).twins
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


def _leg(skeleton: Skeleton, limb: Limb, girdle: int) -> Leg:
    toe, rest = toe_of(skeleton, limb), skeleton.rest
    foot = skeleton.tips[limb.end] if toe is None else rest[toe] - rest[limb.end]
    return Leg(limb, _below(skeleton, girdle, limb.upper)[:-1], toe, foot)


def leg_points(animal: Quadruped, rotations: Array, positions: Array) -> Array:
    """(frames, 4 legs, 4, 3): top, middle, end and paw, from the world poses of all joints."""
    limbs = np.array([leg.limb for leg in animal.legs])
    feet = quat.rotate(rotations[:, limbs[:, 2]], np.array([leg.foot for leg in animal.legs]))
    paws = positions[:, limbs[:, 2]] + feet
    return np.concatenate([positions[:, limbs], paws[:, :, None]], axis=2)
