"""The body map: which joints are hips, legs, arms and head, on any skeleton."""

from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..arrays import Array, frozen, length
from ..errors import MotionLoomError, suggest
from ..motion.skeleton import Skeleton
from .body_plan import (
    ARM,
    FOUR_LEGS,
    LEG,
    PLAN,
    PLANS,
    TWO_LEGS,
    four_legs,
    longest_chain,
    named_limb,
    stands_on_four,
    twin_branches,
    unnamed_pairs,
)
from .body_plan import Limb as Limb
from .body_plan import Pair as Pair
from .body_plan import limb_length as limb_length
from .bone_names import FIRST_RULES, BoneName, matching, names_of

MIRRORED = ("mirrored", "yes")
"""Among a skeleton's `parts`: it is a rig's mirror image, whose left bones are on its right."""
NOTES = (MIRRORED, FIRST_RULES)
"""The entries of `parts` that are not the user's."""
_SIDES = ("left", "right")
PARTS = ("hips", "head", *(f"{side}_{part}" for part in (*LEG, "toe", *ARM) for side in _SIDES))
_FOUR_LEGGED_WORDS = dict(
    zip(
        (*LEG, "toe", *ARM),
        (
            "hind upper leg",
            "hind lower leg",
            "hind foot",
            "hind toe",
            "fore upper leg",
            "fore lower leg",
            "fore foot",
        ),
        strict=True,
    )
)


@dataclass(frozen=True, eq=False)
class BodyMap:
    """Joint indices of a skeleton's parts; what it lacks is None or empty."""

    hips: int
    spine: tuple[int, ...]
    """From above the hips to below the head."""
    head: int | None
    legs: Pair | None
    arms: Pair | None
    toes: tuple[int | None, int | None]
    twins: tuple[int, ...]
    """For each joint the same joint on the other side, or itself."""
    size: float
    """Leg length in metres, or its like for a creature. Every tolerance is a share of it."""
    major: Array
    """The joints that make up the figure: no fingers, face or dummy root."""
    four_legged: bool = False
    """If so, `legs` are the hind legs and `arms` the fore legs."""


@lru_cache(maxsize=32)
def body_map(skeleton: Skeleton) -> BodyMap:
    """Inferred from the bones' names and, where they say nothing, from the tree's shape."""
    if MIRRORED in skeleton.parts:
        body = body_map(reflected(skeleton))
        legs, arms = (pair and (pair[1], pair[0]) for pair in (body.legs, body.arms))
        return replace(body, legs=legs, arms=arms, toes=body.toes[::-1])
    names = names_of(skeleton)
    branches = twin_branches(skeleton)
    given = _given_parts(skeleton)
    twins = _twins(skeleton, names, branches)
    limbs = _limbs(skeleton, branches, twins)
    legs = _corrected(skeleton, limbs[:2], given, LEG)
    arms = _corrected(skeleton, limbs[2:], given, ARM)
    hips = skeleton.stem[-1]
    size = float(skeleton.reach[list(skeleton.stem) if hips in skeleton.roots else [hips]].max())
    toes: tuple[int | None, int | None] = (None, None)
    if legs is not None:
        fork = skeleton.common_ancestor(legs[0].upper, legs[1].upper)
        hips = fork if fork >= 0 else hips
        size = float(np.mean([limb_length(skeleton, leg) for leg in legs]))
        toes = (
            given.get("left_toe", _toe(skeleton, names, legs[0])),
            given.get("right_toe", _toe(skeleton, names, legs[1])),
        )
    hips, head = given.get("hips", hips), given.get("head", _head(skeleton, names, arms))
    _check_given(skeleton, given, legs, arms)
    above = [] if head is None else skeleton.lineage(head)[1:]
    spine = tuple(reversed([joint for joint in above if joint not in skeleton.lineage(hips)]))
    size = size if size > 1e-9 else 1.0
    if any(pair and twins[pair[0].end] != pair[1].end for pair in (legs, arms)):
        twins = _twins(skeleton, (), branches)  # The names mislead; go by the shape.
    major = _major(skeleton, legs, arms, toes, head)
    four_legged = False
    if legs is not None and arms is not None:
        plan = dict(skeleton.parts).get(PLAN)
        four_legged = plan == FOUR_LEGS if plan else stands_on_four(skeleton, legs, arms)
        if four_legged:
            twins = _with_legs_paired(skeleton, twins, _twins(skeleton, (), branches), legs + arms)
    return BodyMap(hips, spine, head, legs, arms, toes, twins, size, major, four_legged)


@lru_cache(maxsize=32)
def reflected(skeleton: Skeleton) -> Skeleton:
    """Its mirror image in the YZ plane. Each bone keeps its name."""
    parts = tuple(part for part in skeleton.parts if part != MIRRORED)
    return replace(
        skeleton,
        offsets=skeleton.offsets * [-1, 1, 1],
        tips=skeleton.tips * [-1, 1, 1],
        parts=parts if MIRRORED in skeleton.parts else (*parts, MIRRORED),
    )


def _limbs(
    skeleton: Skeleton, branches: list[tuple[int, int]], twins: tuple[int, ...]
) -> list[Limb | None]:
    """Left and right leg, then left and right arm, before the user's corrections."""
    limbs = [named_limb(skeleton, side, parts) for parts in (LEG, ARM) for side in _SIDES]
    plan, is_named = dict(skeleton.parts).get(PLAN), all(limbs)
    if not any(limbs):
        limbs = [
            limb for pair in unnamed_pairs(skeleton, branches) for limb in pair or (None, None)
        ]
    if plan == TWO_LEGS or (is_named and len({limb.upper for limb in limbs if limb}) == 4):
        return limbs
    parents = skeleton.parents
    siblings = {(a, b) for a, b in enumerate(twins) if a < b and parents[a] == parents[b]}
    pairs = four_legs(skeleton, sorted(siblings | set(branches)))
    if pairs is None or not (plan == FOUR_LEGS or stands_on_four(skeleton, *pairs)):
        return limbs
    hind, fore = pairs
    in_fore = {joint for leg in fore for joint in skeleton.subtree(leg.upper)}
    if any(
        joint in in_fore and part.endswith((*LEG, "toe"))
        for part, joint in _given_parts(skeleton).items()
    ):
        # The user has the animal the other way round, or has it stand on that pair alone.
        return [*fore, *hind] if plan == FOUR_LEGS else limbs
    return [*hind, *fore]


def plan_of(skeleton: Skeleton) -> str:
    """One of `PLANS`, as the user said or as was found; empty for any other creature."""
    body = body_map(skeleton)
    inferred = FOUR_LEGS if body.four_legged else TWO_LEGS * (body.legs is not None)
    return dict(skeleton.parts).get(PLAN, inferred)


def part_in_words(part: str, plan: str) -> str:
    """Such as 'left hand', which on four legs is 'left fore foot'."""
    side, _, bone = part.partition("_")
    if plan == FOUR_LEGS and bone:
        return f"{side} {_FOUR_LEGGED_WORDS[bone]}"
    return part.replace("_", " ")


def without_four_legs(skeleton: Skeleton) -> Skeleton:
    """`skeleton` with the parts that it has if four legs are not looked for.

    Data that was measured on those parts stays valid. If they are the same, it keeps its plan.
    """
    biped = replace(skeleton, parts=(*skeleton.parts, (PLAN, TWO_LEGS)))
    with suppress(MotionLoomError):  # The user's bones may not fit four legs.
        if not body_map(skeleton).four_legged or named_parts(biped) == named_parts(skeleton):
            return skeleton
    return biped


def by_first_rules(skeleton: Skeleton) -> Skeleton:
    """`skeleton` with the parts that it has without synonyms, and with twist bones as bones.

    Data that was measured on those parts stays valid.
    """
    older = replace(skeleton, parts=(*skeleton.parts, FIRST_RULES))
    with suppress(MotionLoomError):
        old, new = body_map(older), body_map(skeleton)
        same = named_parts(older) == named_parts(skeleton) and old.twins == new.twins
        if same and names_of(older) == names_of(skeleton):
            return skeleton
    return older


def named_parts(skeleton: Skeleton) -> dict[str, str]:
    """The joint's name for each of `PARTS` that the skeleton is known to have."""
    skeleton = reflected(skeleton) if MIRRORED in skeleton.parts else skeleton
    body = body_map(skeleton)
    joints = {"hips": body.hips, "head": body.head}
    for index, side in enumerate(_SIDES):
        joints[f"{side}_toe"] = body.toes[index]
        for pair, parts in ((body.legs, LEG), (body.arms, ARM)):
            limb = pair[index] if pair else named_limb(skeleton, side, parts)
            joints |= {
                f"{side}_{part}": joint for part, joint in zip(parts, limb or (), strict=False)
            }
    bones = {part: skeleton.names[joint] for part, joint in joints.items() if joint is not None}
    bones |= dict(skeleton.parts)
    return {part: bones[part] for part in PARTS if part in bones}


def missing_parts(skeleton: Skeleton) -> list[str]:
    """The limb parts that retargeting needs and the skeleton lacks, in words."""
    needed = (f"{side}_{part}" for parts in (LEG, ARM) for side in _SIDES for part in parts)
    bones, plan = named_parts(skeleton), plan_of(skeleton)
    return [part_in_words(part, plan) for part in needed if part not in bones]


def _given_parts(skeleton: Skeleton) -> dict[str, int]:
    bones = dict(part for part in skeleton.parts if part not in NOTES)
    if (plan := bones.pop(PLAN, TWO_LEGS)) not in PLANS:
        raise MotionLoomError(f"'{plan}' is no body plan. {suggest(plan, PLANS)}")
    for part, name in bones.items():
        if part not in PARTS:
            raise MotionLoomError(f"'{part}' is no body part. {suggest(part, PARTS)}")
        if name not in skeleton.names:
            close = "".join(
                f" Did you mean '{n}'?" for n in get_close_matches(name, skeleton.names, 1)
            )
            raise MotionLoomError(
                f"the rig has no bone '{name}' for {part}.{close} Name one that it has."
            )
    return {part: skeleton.names.index(name) for part, name in bones.items()}


def _check_given(
    skeleton: Skeleton, given: dict[str, int], legs: Pair | None, arms: Pair | None
) -> None:
    def check(part: str, holds: bool, where: str) -> None:
        if not holds:
            name = skeleton.names[given[part]]
            raise MotionLoomError(f"'{name}' cannot be the {part}. Name a bone {where}.")

    for leg, side in zip(legs or (), _SIDES, strict=False):
        if "hips" in given:
            check("hips", given["hips"] in skeleton.lineage(leg.upper)[1:], "above both thighs")
        if (toe := f"{side}_toe") in given:
            check(toe, leg.end in skeleton.lineage(given[toe])[1:], f"below the {side} foot")
    if "head" in given:
        limbs = {limb.upper for limb in (legs or ()) + (arms or ())}
        check("head", not limbs & set(skeleton.lineage(given["head"])), "outside the limbs")


def _corrected(
    skeleton: Skeleton, inferred: list[Limb | None], given: dict[str, int], parts: tuple[str, ...]
) -> Pair | None:
    limbs = []
    for side, limb in zip(_SIDES, inferred, strict=True):
        joints = [
            given.get(f"{side}_{part}", limb[i] if limb else -1) for i, part in enumerate(parts)
        ]
        if min(joints) < 0:
            return None
        in_line = all(upper in skeleton.lineage(lower) for upper, lower in pairwise(joints))
        if not in_line or length(np.diff(skeleton.rest[joints], axis=0)).min() < 1e-9:
            raise MotionLoomError(
                f"{', '.join(skeleton.names[joint] for joint in joints)} are no limb. Name the "
                f"{side} {', '.join(parts)} so that each hangs below the one before."
            )
        limbs.append(Limb(*joints))
    if set(limbs[0]) & set(limbs[1]):
        raise MotionLoomError(f"the left and right {parts[0]} share bones. Name both sides.")
    return limbs[0], limbs[1]


def _toe(skeleton: Skeleton, names: tuple[BoneName, ...], leg: Limb) -> int | None:
    below = longest_chain(skeleton, leg.end)[1:]
    candidates = matching(names, "toe", [*skeleton.children[leg.end], *below]) or below
    apart = (j for j in candidates if length(skeleton.rest[j] - skeleton.rest[leg.end]) > 1e-6)
    return next(apart, None)


def _head(skeleton: Skeleton, names: tuple[BoneName, ...], arms: Pair | None) -> int | None:
    central = [joint for joint, name in enumerate(names) if not name.side]
    if named := matching(names, "head", central):
        return named[0]
    chest = -1 if arms is None else skeleton.common_ancestor(arms[0].upper, arms[1].upper)
    if arms is None or chest < 0:
        return None
    taken = {joint for arm in arms for joint in skeleton.lineage(arm.upper)}
    necks = [child for child in skeleton.children[chest] if child not in taken]
    chain = (
        longest_chain(skeleton, max(necks, key=lambda j: skeleton.reach[j]))[:3] if necks else []
    )
    return next(
        (joint for joint in chain[1:] if len(skeleton.children[joint]) != 1),
        chain[-1] if chain else None,
    )


def _twins(
    skeleton: Skeleton, names: tuple[BoneName, ...], branches: list[tuple[int, int]]
) -> tuple[int, ...]:
    twins = list(range(len(skeleton)))
    if any(name.side for name in names):
        # Parents come first, so a joint is paired only below a pair or a shared parent.
        waiting: dict[tuple[str, str, int], int] = {}
        for joint, (name, parent) in enumerate(zip(names, skeleton.parents, strict=True)):
            opposite = {"left": "right", "right": "left", "": ""}[name.side]
            twin = waiting.pop((opposite, name.key, twins[parent] if parent >= 0 else -1), None)
            if twin is not None and (name.side or skeleton.parents[twin] != parent):
                twins[joint], twins[twin] = twin, joint
            else:
                waiting[name.side, name.key, parent] = joint
        return tuple(twins)
    for branch in branches:
        pending = [branch] if twins[branch[0]] == branch[0] else []
        while pending:
            a, b = pending.pop()
            twins[a], twins[b] = b, a
            pending += zip(skeleton.children[a], skeleton.children[b], strict=True)
    return tuple(twins)


def _with_legs_paired(
    skeleton: Skeleton, twins: tuple[int, ...], by_shape: tuple[int, ...], legs: tuple[Limb, ...]
) -> tuple[int, ...]:
    """Rigify's "r_toe.L" is a rear toe and no right one: the shape pairs what the names leave."""
    in_legs = {joint for leg in legs for joint in skeleton.subtree(leg.upper)}
    return tuple(
        alike if joint in in_legs and (twin, twins[alike]) == (joint, alike) else twin
        for joint, (twin, alike) in enumerate(zip(twins, by_shape, strict=True))
    )


def _major(
    skeleton: Skeleton,
    legs: Pair | None,
    arms: Pair | None,
    toes: tuple[int | None, int | None],
    head: int | None,
) -> Array:
    joints = set(range(len(skeleton)))
    if legs is not None and arms is not None:
        ends = [head, *toes, *(limb.end for limb in legs + arms)]
        lineages = [set(skeleton.lineage(end)) for end in ends if end is not None]
        joints = set.union(*lineages) - set(sorted(set.intersection(*lineages))[:-1])
    dummies = set(skeleton.stem[:-1]) - set(skeleton.roots if len(skeleton.roots) > 1 else ())
    return frozen(sorted(joints - dummies), int)
