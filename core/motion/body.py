"""The body map: which joints are hips, legs, arms and head, on any skeleton."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array, frozen, length
from .names import BoneName, matching, parse_names
from .skeleton import Skeleton


class Limb(NamedTuple):
    """Thigh, knee and ankle, or shoulder, elbow and wrist."""

    upper: int
    middle: int
    end: int


Pair = tuple[Limb, Limb]
"""Left, then right."""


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


@lru_cache(maxsize=32)
def body_map(skeleton: Skeleton) -> BodyMap:
    """Inferred from the bones' names and, where they say nothing, from the tree's shape."""
    names = parse_names(skeleton.names)
    branches = _twin_branches(skeleton)
    legs = _named_pair(skeleton, names, ("thigh", "knee", "ankle"))
    arms = _named_pair(skeleton, names, ("shoulder", "elbow", "wrist"))
    if legs is None and arms is None:
        legs, arms = _unnamed_pairs(skeleton, names, branches)
    hips = skeleton.stem[-1]
    size = float(skeleton.reach[list(skeleton.stem) if hips in skeleton.roots else [hips]].max())
    toes: tuple[int | None, int | None] = (None, None)
    if legs is not None:
        fork = skeleton.common_ancestor(legs[0].upper, legs[1].upper)
        hips = fork if fork >= 0 else hips
        size = float(np.mean([limb_length(skeleton, leg) for leg in legs]))
        toes = (_toe(skeleton, names, legs[0]), _toe(skeleton, names, legs[1]))
    head = _head(skeleton, names, arms)
    above = [] if head is None else skeleton.lineage(head)[1:]
    spine = tuple(reversed([joint for joint in above if joint not in skeleton.lineage(hips)]))
    size = size if size > 1e-9 else 1.0
    twins = _twins(skeleton, names, branches)
    major = _major(skeleton, legs, arms, toes, head)
    return BodyMap(hips, spine, head, legs, arms, toes, twins, size, major)


def limb_length(skeleton: Skeleton, limb: Limb) -> float:
    return float(length(np.diff(skeleton.rest[list(limb)], axis=0)).sum())


def _named_pair(
    skeleton: Skeleton, names: tuple[BoneName, ...], parts: tuple[str, str, str]
) -> Pair | None:
    limbs = []
    for side in ("left", "right"):
        sided = [joint for joint, name in enumerate(names) if name.side == side]
        for end in matching(names, parts[2], sided):
            chain = [joint for joint in skeleton.lineage(end)[:0:-1] if joint in sided]
            if len(chain) < 2:
                continue
            upper = (matching(names, parts[0], chain[:-1]) or chain[-2:])[0]
            lower = chain[chain.index(upper) + 1 :]
            middle = (matching(names, parts[1], lower) or lower[-1:])[0]
            if length(np.diff(skeleton.rest[[upper, middle, end]], axis=0)).min() > 1e-9:
                limbs.append(Limb(upper, middle, end))
                break
    return (limbs[0], limbs[1]) if len(limbs) == 2 else None


def _longest_chain(skeleton: Skeleton, joint: int) -> list[int]:
    chain, spans = [joint], skeleton.reach + length(skeleton.offsets)
    while children := skeleton.children[chain[-1]]:
        chain.append(max(children, key=lambda child: spans[child]))
    return chain


def _twin_branches(skeleton: Skeleton) -> list[tuple[int, int]]:
    """Siblings whose subtrees have one shape and nearly one size, longest first."""
    shapes = [0] * len(skeleton)
    for joint in reversed(range(len(skeleton))):
        shapes[joint] = hash(tuple(shapes[child] for child in skeleton.children[joint]))
    spans = skeleton.reach + length(skeleton.offsets)
    found = []
    for children in skeleton.children:
        alike = [
            (abs(spans[a] - spans[b]), a, b)
            for a, b in combinations(children[:16], 2)
            if shapes[a] == shapes[b] and abs(spans[a] - spans[b]) < 0.08 * spans[a]
        ]
        taken: set[int] = set()
        for _, a, b in sorted(alike):
            if not {a, b} & taken:
                taken |= {a, b}
                found.append((a, b))
    return sorted(found, key=lambda pair: -spans[pair[0]])


def _unnamed_pairs(
    skeleton: Skeleton, names: tuple[BoneName, ...], branches: list[tuple[int, int]]
) -> tuple[Pair | None, Pair | None]:
    """Legs and arms of a figure with just two pairs of long limbs; the legs fork off first."""
    chains = [[_longest_chain(skeleton, joint) for joint in pair] for pair in branches]
    chains = [
        pair
        for pair in chains
        if len(pair[0]) == len(pair[1]) >= 3
        and skeleton.reach[pair[0][0]] > 0.4 * skeleton.reach[branches[0][0]]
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


def _toe(skeleton: Skeleton, names: tuple[BoneName, ...], leg: Limb) -> int | None:
    below = _longest_chain(skeleton, leg.end)[1:]
    found = matching(names, "toe", [*skeleton.children[leg.end], *below]) or below
    apart = (j for j in found if length(skeleton.rest[j] - skeleton.rest[leg.end]) > 1e-6)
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
    return _longest_chain(skeleton, necks[0])[:2][-1] if necks else None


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
        joints = {joint for end in ends if end is not None for joint in skeleton.lineage(end)}
    dummies = set(skeleton.stem[:-1]) - set(skeleton.roots if len(skeleton.roots) > 1 else ())
    return frozen(sorted(joints - dummies), int)
