"""The body plan: two pairs of limbs, and whether the creature stands on one pair or on both."""

from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, length, unit
from ..motion.skeleton import Skeleton
from .bone_names import FIRST_RULES, is_limb_of_kind, is_twist, matching, names_of

PLAN = "plan"
"""Among a skeleton's `parts`, the entry in which the user names one of `PLANS`."""
TWO_LEGS, FOUR_LEGS = "two_legs", "four_legs"
PLANS = {TWO_LEGS: "Two Legs", FOUR_LEGS: "Four Legs"}
LEG, ARM = ("thigh", "shin", "foot"), ("upper_arm", "forearm", "hand")
TWIN_MISMATCH = 0.08  # Share of their length by which a branch and its twin may differ.
SHORTEST_LIMB = 0.4  # Of the longest twin branch.
# Cosines between a limb and the trunk, or between two limbs, in the rest pose:
IN_LINE, ACROSS, PARALLEL = 0.75, 0.6, 0.6
# Leg lengths of bone from thigh to collar on four legs. A human has 0.5 to 0.9.
SHORTEST_BACK, LONGEST_BACK = 1.1, 5.0
EVEN_LIMBS = 0.7  # The shorter pair's reach, as a share of the longer one's.
NARROW_CHEST = 0.55  # Trunk lengths between the shoulders.
# Shares of a whole branch, from the trunk to its tip:
SHORTEST_LONG_BONE, USUAL_LIMB, LONGEST_END = 0.23, 0.7, 0.25
UNEVEN_BONES = 0.35  # The logarithm of the ratio of a limb's two bones, at most.
STRAIGHT = 0.09  # Radians by which a chain bends at a twist bone, at most.
HALVED = 1.4  # A bone that is this much shorter without the next one is only a part of it.
LONGEST_CONTROLS = 0.6  # Of the longest twin branch: a foot's chain of controls.


class Limb(NamedTuple):
    """Thigh, knee and ankle, or shoulder, elbow and wrist."""

    upper: int
    middle: int
    end: int


Pair = tuple[Limb, Limb]
"""Left, then right."""


def limb_length(skeleton: Skeleton, limb: Limb) -> float:
    return float(_bones(skeleton, limb).sum())


def named_limb(skeleton: Skeleton, side: str, parts: tuple[str, ...]) -> Limb | None:
    """The limb whose bones bear the words for `parts`, or whose end the user has named."""
    names = names_of(skeleton)
    sided = [joint for joint, name in enumerate(names) if name.side == side]
    given = dict(skeleton.parts).get(f"{side}_{parts[2]}")
    ends = [] if given is None else [skeleton.names.index(given)]
    for end in ends + matching(names, parts[2], sided):
        chain = [joint for joint in skeleton.lineage(end)[:0:-1] if names[joint].side == side]
        if len(chain) < 2:
            continue
        whole = [joint for joint in chain if not is_twist(names[joint])]
        is_old = FIRST_RULES in skeleton.parts
        chain = chain if is_old or len(whole) < 2 else whole
        uppers = matching(names, parts[0], chain[:-1])[:1]
        upper = (uppers or chain[-2:])[0]
        lower = chain[chain.index(upper) + 1 :]
        middles = matching(names, parts[1], lower)[:1]
        limb = Limb(upper, (middles or lower[-1:])[0], end)
        if _bones(skeleton, limb).min() < 1e-9:
            continue
        if is_old or len(chain) == 2:
            return limb
        if uppers and is_limb_of_kind(names, "girdle", uppers):
            # A "shoulder" is the collar bone in some rigs, and the upper arm in others.
            above = chain[chain.index(upper) : chain.index(limb.middle)]
            limbs = [limb._replace(upper=joint) for joint in above]
            limb = min(limbs, key=lambda other: _unevenness(skeleton, other))
            uppers = [limb.upper] if middles else []
        middles = middles or matching(names, parts[1], chain[1:])[:1]
        return _with_whole_bones(skeleton, limb, [*chain, end], uppers, middles, [end])
    return None


def _bones(skeleton: Skeleton, limb: Limb) -> Array:
    return length(np.diff(skeleton.rest[list(limb)], axis=0))


def _unevenness(skeleton: Skeleton, limb: Limb) -> float:
    upper, lower = _bones(skeleton, limb) + 1e-9
    return float(abs(np.log(upper / lower)))


def _with_whole_bones(skeleton: Skeleton, limb: Limb, chain: list[int], *named: list[int]) -> Limb:
    """`limb`, unless twist bones that no name gives away cut its bones into pieces.

    `named` are its upper, middle and end joint where they are known, and otherwise empty.
    """
    whole, shortest = skeleton.reach[chain[0]], _bones(skeleton, limb).min()
    if FIRST_RULES in skeleton.parts or shortest > SHORTEST_LONG_BONE * whole:
        return limb
    bones = unit(np.diff(skeleton.rest[chain], axis=0))
    bends = np.r_[0, length(np.diff(bones, axis=0))]
    misfits = {}
    for joints in product(*(known or chain[:12] for known in named or [[]] * 3)):
        places, other = [chain.index(joint) for joint in joints], Limb(*joints)
        if not all(0 < b - a <= 3 for a, b in pairwise(places)):
            continue
        passed = [place for place in range(places[0], places[2]) if place not in places]
        uneven, lengths = _unevenness(skeleton, other), _bones(skeleton, other)
        is_whole = uneven < UNEVEN_BONES and lengths.min() > HALVED * shortest
        if is_whole and bends[passed].max(initial=0) < STRAIGHT:
            beyond = max(skeleton.reach[other.end] / whole - LONGEST_END, 0)
            share = abs(lengths.sum() / whole - USUAL_LIMB)
            misfits[other] = uneven + share + 3 * beyond + bends[passed].sum() / STRAIGHT
    return min(misfits, key=misfits.__getitem__, default=limb)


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
    skeleton: Skeleton, branches: list[tuple[int, int]]
) -> tuple[Pair | None, Pair | None]:
    """Legs and arms of a figure with just two pairs of long limbs; the legs fork off first."""
    if FIRST_RULES not in skeleton.parts:  # A pole may lie farther from its parent than a leg ends.
        branches = sorted(branches, key=lambda pair: -skeleton.reach[pair[0]])
    chains = [[longest_chain(skeleton, joint) for joint in pair] for pair in branches]
    chains = [
        pair
        for pair in chains
        if len(pair[0]) == len(pair[1]) >= 3
        and skeleton.reach[pair[0][0]] > SHORTEST_LIMB * skeleton.reach[branches[0][0]]
    ]
    if len(chains) > 2 and FIRST_RULES not in skeleton.parts:
        longest = chains[0][0][0]
        above = set(skeleton.lineage(longest)[2:]).intersection(skeleton.roots)
        chains = [
            [a, b]
            for a, b in chains
            if skeleton.parents[a[0]] not in above
            or skeleton.reach[a[0]] > LONGEST_CONTROLS * skeleton.reach[longest]
        ]
    if len(chains) != 2:
        return None, None
    chains.sort(key=lambda pair: len(skeleton.lineage(pair[0][0])))
    pairs = []
    for a, b in chains:
        if (first := _longest_two_bones(skeleton, a)) is None:
            return None, None
        limb = _with_whole_bones(skeleton, Limb(*a[first : first + 3]), a)
        pairs.append((limb, Limb(*(b[a.index(joint)] for joint in limb))))
    left = _left_by_foot(skeleton, pairs[0], chains[0][0][-1])
    return _left_first(skeleton, pairs[0], left), _left_first(skeleton, pairs[1], left)


def _longest_two_bones(skeleton: Skeleton, chain: list[int]) -> int | None:
    """Where in `chain` the two long bones of a limb begin."""
    bones = length(skeleton.offsets[chain[1:]])
    first = int(np.minimum(bones[:-1], bones[1:]).argmax())
    return None if bones[first : first + 2].min() < 1e-9 else first


def _left_by_foot(skeleton: Skeleton, legs: Pair, last: int) -> Array:
    """The body's left at rest, given that the first leg's foot points ahead to joint `last`."""
    rest, (leg, other) = skeleton.rest, legs
    forward = rest[last] + skeleton.tips[last] - rest[leg.end]
    across: Array = rest[leg.upper] - rest[other.upper]
    return across if np.cross(rest[leg.upper] - rest[leg.end], forward) @ across >= 0 else -across


def _left_first(skeleton: Skeleton, pair: Pair, left: Array) -> Pair:
    side = names_of(skeleton)[pair[0].upper].side
    across = skeleton.rest[pair[0].end] - skeleton.rest[pair[1].end]
    return pair if (side == "left" if side else across @ left > 0) else (pair[1], pair[0])


def four_legs(skeleton: Skeleton, branches: list[tuple[int, int]]) -> tuple[Pair, Pair] | None:
    """Hind and fore legs, if just two of these twin `branches` can be legs.

    That the creature stands on them is for `stands_on_four` to say.
    """
    names = names_of(skeleton)

    def is_a(kind: str, pair: list[list[int]]) -> bool:
        return is_limb_of_kind(names, kind, pair[0])

    chains = [[longest_chain(skeleton, joint) for joint in pair] for pair in branches]
    chains = [pair for pair in chains if min(map(len, pair)) >= 3 and not is_a("wing", pair)]
    chains = [p for p in chains if any(is_a(kind, p) for kind in ("leg", "arm", "paw"))] or chains
    longest = max((skeleton.reach[pair[0][0]] for pair in chains), default=0.0)
    chains = [pair for pair in chains if skeleton.reach[pair[0][0]] > SHORTEST_LIMB * longest]
    if len(chains) != 2:
        return None
    heads = matching(names, "head", range(len(skeleton)))

    def forwardness(pair: list[list[int]]) -> tuple[int, bool, float]:
        start = pair[0][0]
        depth = (
            -_bone_distance(skeleton, start, heads[0]) if heads else len(skeleton.lineage(start))
        )
        return is_a("fore", pair) - is_a("hind", pair), is_a("arm", pair), depth

    chains.sort(key=forwardness)
    limbs = [limb for pair in chains for chain in pair if (limb := _leg_along(skeleton, chain))]
    if len(limbs) < 4:
        return None
    hind, fore = (limbs[0], limbs[1]), (limbs[2], limbs[3])
    if rests_on_four(skeleton, hind, fore):
        trunk, hanging = _rest_directions(skeleton, hind, fore)
        left = np.cross(trunk, hanging.mean(axis=0))
    else:
        left = _left_by_foot(skeleton, hind, chains[0][0][-1])
    return _left_first(skeleton, hind, left), _left_first(skeleton, fore, left)


def _leg_along(skeleton: Skeleton, chain: list[int]) -> Limb | None:
    """The two long bones of a leg. In a digitigrade one they end at the hock or the wrist."""
    names = names_of(skeleton)

    def named(parts: tuple[str, ...], among: list[int]) -> list[int]:
        return next((joints for part in parts if (joints := matching(names, part, among))), [])

    for middle in named((ARM[1], LEG[1]), chain[1:-1]):
        above, below = chain[: chain.index(middle)], chain[chain.index(middle) + 1 :]
        uppers = named((ARM[0], LEG[0]), above)
        ends = named((LEG[2], ARM[2], "paw"), below) or below
        if not uppers or is_limb_of_kind(names, "girdle", uppers[:1]):
            continue  # Such as Hip, Leg1, Leg2: the names do not tell the bones apart.
        if length(np.diff(skeleton.rest[[uppers[0], middle, ends[0]]], axis=0)).min() > 1e-9:
            return Limb(uppers[0], middle, ends[0])
    first = _longest_two_bones(skeleton, chain)
    return None if first is None else Limb(*chain[first : first + 3])


def _rest_directions(skeleton: Skeleton, legs: Pair, arms: Pair) -> tuple[Array, Array]:
    """From hips to shoulders, and (4, 3) along each limb."""
    uppers, ends = (skeleton.rest[[limb[end] for limb in legs + arms]] for end in (0, 2))
    return unit(uppers[2:].mean(axis=0) - uppers[:2].mean(axis=0)), unit(ends - uppers)


def rests_on_four(skeleton: Skeleton, legs: Pair, arms: Pair) -> bool:
    """Whether at rest each side's legs point one way: down, or outwards as a lizard's do."""
    trunk, hanging = _rest_directions(skeleton, legs, arms)
    parallel = np.all(dot(hanging[:2], hanging[2:]) > PARALLEL)
    return bool(parallel and np.abs(hanging @ trunk).max() < ACROSS)


def stands_on_four(skeleton: Skeleton, legs: Pair, arms: Pair) -> bool:
    """By the names, by the rest pose if that is a pose, and otherwise by the proportions."""
    names = names_of(skeleton)
    if all(is_limb_of_kind(names, "leg", pair[0]) for pair in (legs, arms)):
        return True
    trunk, hanging = _rest_directions(skeleton, legs, arms)
    if np.all(hanging[:2] @ trunk < -IN_LINE):
        return False
    leg_reach, arm_reach = (skeleton.reach[pair[0].upper] for pair in (legs, arms))
    if min(leg_reach, arm_reach) < EVEN_LIMBS * max(leg_reach, arm_reach):
        return False
    collars = [_branch_root(skeleton, a.upper, b.upper) for a, b in (arms, arms[::-1])]
    back = _bone_distance(skeleton, legs[0].upper, collars[0])
    chest = length(skeleton.rest[collars[0]] - skeleton.rest[collars[1]])
    chest += 2 * _bone_distance(skeleton, collars[0], arms[0].upper)
    leg = limb_length(skeleton, legs[0])
    is_slender = back > SHORTEST_BACK * leg and chest < NARROW_CHEST * back
    return bool(back < LONGEST_BACK * leg and (is_slender or rests_on_four(skeleton, legs, arms)))


def _branch_root(skeleton: Skeleton, joint: int, twin: int) -> int:
    """The highest joint above or at `joint` that is not above `twin`."""
    shared = set(skeleton.lineage(twin))
    return [joint, *(above for above in skeleton.lineage(joint) if above not in shared)][-1]


def _bone_distance(skeleton: Skeleton, a: int, b: int) -> float:
    """Along the bones, so that it holds in any pose."""
    between = set(skeleton.lineage(a)) ^ set(skeleton.lineage(b))
    return float(length(skeleton.offsets[sorted(between)]).sum())
