"""The joints behind the parts that presets name."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Array, length, unit
from ..body.body_map import BodyMap, body_map, named_parts
from ..motion.skeleton import Skeleton
from .features import REGIONS, SIDES, TRUNK

TRUNK_CUTS = (0.45, 0.8)  # Where waist and chest end, as shares from hips to head.
HEIGHT_RATIO = 1.17  # A body's height over the bones from its ankle to its head.
HEAD_LENGTH = 0.08  # From its joint to its crown, in heights.
SHORTEST_SEGMENT = 0.03  # Leg lengths. A shorter part of the trunk goes with the next.
CACHED_SKELETONS = 32


@dataclass(frozen=True, eq=False)
class Anatomy:
    body: BodyMap
    height: float
    top: int
    """The joint that carries both legs and spine."""
    segments: dict[str, tuple[tuple[int, ...], int]]
    """For the parts of the trunk that it has: the joints that turn, and where they lead."""
    crown: Array
    """The top of the head, in the head's space."""
    chest: int
    """The joint that carries the arms, or -1."""
    collars: tuple[int, int]
    """The bones that move a shoulder, or -1."""
    parts: frozenset[str]
    roles: dict[str, int]
    """Bones by what they are to a humanoid."""


@lru_cache(maxsize=CACHED_SKELETONS)
def anatomy(skeleton: Skeleton) -> Anatomy:
    body = body_map(skeleton)
    chest, collars = -1, [-1, -1]
    if body.arms:
        chest = skeleton.common_ancestor(body.arms[0].upper, body.arms[1].upper)
        for side, arm in enumerate(body.arms):
            above = [joint for joint in skeleton.lineage(arm.upper)[1:] if joint > chest]
            collars[side] = above[-1] if above else -1
    end = chest if body.head is None else body.head
    top = skeleton.common_ancestor(body.hips, end) if end >= 0 else body.hips
    chain = [joint for joint in skeleton.lineage(end) if joint > top][::-1] if top >= 0 else []
    along = np.cumsum(length(skeleton.offsets[chain]))
    segments, start = {}, 0
    for name, share in zip(TRUNK, (*TRUNK_CUTS, 1.0), strict=False) if len(chain) > 1 else ():
        stop = int(np.abs(along - share * along[-1]).argmin()) if share < 1 else len(chain) - 1
        if along[stop] - along[start] > SHORTEST_SEGMENT * body.size:
            segments[name], start = (tuple(chain[start:stop]), chain[stop]), stop
    is_humanoid = body.legs and body.head is not None and chain
    height = HEIGHT_RATIO * (body.size + along[-1]) if is_humanoid else 2 * body.size
    crown = np.zeros(3)
    if body.head is not None and chain:
        tip = skeleton.tips[body.head]
        crown = HEAD_LENGTH * height * unit(tip if tip.any() else skeleton.offsets[body.head])
        segments["head"] = ((body.head,), -1)

    roles = {part: skeleton.names.index(name) for part, name in named_parts(skeleton).items()}
    roles |= {name: joints[0] for name, (joints, _) in segments.items()}
    roles |= {f"{side}_shoulder": j for side, j in zip(SIDES, collars, strict=True) if j >= 0}
    # A part of the trunk without a bone of its own is moved with the next one.
    parts = {
        "hips",
        "rhythm",
        *TRUNK[: max((TRUNK.index(name) + 1 for name in segments), default=0)],
    }
    for region, pair in (("arms", body.arms), ("legs", body.legs)):
        parts |= {f"{side}_{part}" for part in REGIONS[region] for side in SIDES if pair}
    parts |= {"stride"} if body.legs else set()
    return Anatomy(
        body,
        float(height),
        top if top >= 0 else body.hips,
        segments,
        crown,
        chest,
        (collars[0], collars[1]),
        frozenset(parts),
        roles,
    )
