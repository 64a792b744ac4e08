"""The body plan: two pairs of limbs, and whether the creature stands on one pair or on both."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import length, unit
from ..motion.skeleton import Skeleton
from .bone_names import BoneName, matching, parse_names

TWIN_MISMATCH = 0.08  # Share of their length by which a branch and its twin may differ.
SHORTEST_LIMB = 0.4  # Of the longest twin branch.
# Cosines between a limb and the trunk, or between two limbs, in the rest pose:
IN_LINE, ACROSS, PARALLEL = 0.75, 0.6, 0.6
LONG_TRUNK = 1.0  # Leg lengths of bone from thigh to collar. A human has 0.5 to 0.9.
EVEN_LIMBS = 0.7  # The shorter pair's reach, as a share of the longer one's.
NARROW_CHEST = 0.55  # Trunk lengths between the shoulders.


class Limb(NamedTuple):
    """Thigh, knee and ankle, or shoulder, elbow and wrist."""

    upper: int
    middle: int
    end: int


Pair = tuple[Limb, Limb]
"""Left, then right."""


def limb_length(skeleton: Skeleton, limb: Limb) -> float:
    return float(length(np.diff(skeleton.rest[list(limb)], axis=0)).sum())


def named_limb(skeleton: Skeleton, side: str, parts: tuple[str, ...]) -> Limb | None:
    """The limb whose bones bear the words for `parts`, or whose end the user has named."""
    names = parse_names(skeleton.names)
    sided = [joint for joint, name in enumerate(names) if name.side == side]
    given = dict(skeleton.parts).get(f"{side}_{parts[2]}")
    ends = [] if given is None else [skeleton.names.index(given)]
    for end in ends + matching(names, parts[2], sided):
        chain = [joint for joint in skeleton.lineage(end)[:0:-1] if names[joint].side == side]
        if len(chain) < 2:
            continue
        upper = (matching(names, parts[0], chain[:-1]) or chain[-2:])[0]
        lower = chain[chain.index(upper) + 1 :]
        middle = (matching(names, parts[1], lower) or lower[-1:])[0]
        if length(np.diff(skeleton.rest[[upper, middle, end]], axis=0)).min() > 1e-9:
            return Limb(upper, middle, end)
    return None


def longest_chain(skeleton: Skeleton, joint: int) -> list[int]:
    chain, spans = [joint], skeleton.reach + length(skeleton.offsets)
    while children := skeleton.children[chain[-1]]:
        chain.append(max(children, key=lambda child: spans[child]))
    return chain


def twin_branches(skeleton: Skeleton) -> list[tuple[int, int]]:
    """Siblings whose subtrees have one shape and nearly one size, longest first."""
    shapes = [0] * len(skeleton)
    for joint in reversed(range(len(skeleton))):
        shapes[joint] = hash(tuple(shapes[child] for child in skeleton.children[joint]))
    spans = skeleton.reach + length(skeleton.offsets)
    pairs = []
    for children in skeleton.children:
        alike = [
            (abs(spans[a] - spans[b]), a, b)
            for a, b in combinations(children[:16], 2)
            if shapes[a] == shapes[b] and abs(spans[a] - spans[b]) < TWIN_MISMATCH * spans[a]
        ]
        taken: set[int] = set()
        for _, a, b in sorted(alike):
            if not {a, b} & taken:
                taken |= {a, b}
                pairs.append((a, b))
    return sorted(pairs, key=lambda pair: -spans[pair[0]])


def unnamed_pairs(
    skeleton: Skeleton, names: tuple[BoneName, ...], branches: list[tuple[int, int]]
) -> tuple[Pair | None, Pair | None]:
    """Legs and arms of a figure with just two pairs of long limbs; the legs fork off first."""
    chains = [[longest_chain(skeleton, joint) for joint in pair] for pair in branches]
    chains = [
        pair
        for pair in chains
        if len(pair[0]) == len(pair[1]) >= 3
        and skeleton.reach[pair[0][0]] > SHORTEST_LIMB * skeleton.reach[branches[0][0]]
    ]
    if len(chains) != 2:
        return None, None
    chains.sort(key=lambda pair: len(skeleton.lineage(pair[0][0])))
    pairs = []
    for a, b in chains:
        bones = length(skeleton.offsets[a[1:]])
        first = int(np.minimum(bones[:-1], bones[1:]).argmax())
        if bones[first : first + 2].min() < 1e-9:
            return None, None
        pairs.append((Limb(*a[first : first + 3]), Limb(*b[first : first + 3])))
    rest, (leg, other) = skeleton.rest, pairs[0]
    foot = chains[0][0][-1]
    forward = rest[foot] + skeleton.tips[foot] - rest[leg.end]
    across = rest[leg.upper] - rest[other.upper]
    left = across if np.cross(rest[leg.upper] - rest[leg.end], forward) @ across >= 0 else -across

    def left_first(pair: Pair) -> Pair:
        side = names[pair[0].upper].side
        is_left = side == "left" if side else (rest[pair[0].end] - rest[pair[1].end]) @ left > 0
        return pair if is_left else (pair[1], pair[0])

    return left_first(pairs[0]), left_first(pairs[1])


def stands_on_four(skeleton: Skeleton, legs: Pair, arms: Pair) -> bool:
    """By the rest pose if that stands on two or on four, and otherwise by the proportions."""
    hips, ankles, shoulders, wrists = (
        skeleton.rest[[limb[end] for limb in pair]] for pair in (legs, arms) for end in (0, 2)
    )
    trunk = unit(shoulders.mean(axis=0) - hips.mean(axis=0))
    hanging = unit(np.vstack([ankles - hips, wrists - shoulders]))
    if np.all(hanging[:2] @ trunk < -IN_LINE):
        return False
    leg_reach, arm_reach = (skeleton.reach[pair[0].upper] for pair in (legs, arms))
    if min(leg_reach, arm_reach) < EVEN_LIMBS * max(leg_reach, arm_reach):
        return False
    # Hind and fore leg of each side point the same way: down, or outwards as a lizard's do.
    parallel = np.all((hanging[:2] * hanging[2:]).sum(axis=1) > PARALLEL)
    if parallel and np.abs(hanging @ trunk).max() < ACROSS:
        return True
    collars = [_branch_root(skeleton, a.upper, b.upper) for a, b in (arms, arms[::-1])]
    back = _bone_distance(skeleton, legs[0].upper, collars[0])
    chest = length(skeleton.rest[collars[0]] - skeleton.rest[collars[1]])
    chest += 2 * _bone_distance(skeleton, collars[0], arms[0].upper)
    return bool(back > LONG_TRUNK * limb_length(skeleton, legs[0]) and chest < NARROW_CHEST * back)


def _branch_root(skeleton: Skeleton, joint: int, twin: int) -> int:
    """The highest joint above or at `joint` that is not above `twin`."""
    shared = set(skeleton.lineage(twin))
    return [above for above in skeleton.lineage(joint) if above not in shared][-1]


def _bone_distance(skeleton: Skeleton, a: int, b: int) -> float:
    """Along the bones, so that it holds in any pose."""
    between = set(skeleton.lineage(a)) ^ set(skeleton.lineage(b))
    return float(length(skeleton.offsets[sorted(between)]).sum())
