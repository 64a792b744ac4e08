"""Where the paws and the tail of a four-legged rig end.

glTF stores no tips of bones, and an importer's may point anywhere. A rest pose that stands on the
floor shows where they should be.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Array, frozen, length, unit
from ..motion import quaternions as quat
from ..motion.skeleton import Skeleton
from .body_map import Limb, body_map
from .body_plan import longest_chain, rests_on_four

# Lengths are shares of the hind leg's length.
SHORTEST_BONE = 0.02
HIGHEST_PAW = 0.3  # At rest, above zero. A rig whose paws are higher has its floor elsewhere.
PAD_THICKNESS = 0.03
PAD_LENGTH = 0.06  # Of a made-up tip, ahead of its joint.
ALONG_AXIS = 0.85  # The cosine from which a direction is taken to be one of a bone's axes.
ONWARD_TIP = 0.5  # The cosine to the bone before, below which a tail's tip is made up.


def rests_standing(skeleton: Skeleton) -> bool:
    body = body_map(skeleton)
    return bool(body.legs and body.arms and rests_on_four(skeleton, body.legs, body.arms))


@lru_cache(maxsize=32)
def flesh_tips(skeleton: Skeleton) -> Array:
    """The skeleton's `tips`, mended if it rests on four legs."""
    body = body_map(skeleton)
    if not (body.four_legged and rests_standing(skeleton)):
        return skeleton.tips
    _, back, up = quat.to_matrix(rest_upright(skeleton))
    pad, tips = PAD_THICKNESS * body.size, skeleton.tips.copy()
    level = rest_floor(skeleton, up) + pad
    for leg in _legs(skeleton):
        last = toe_of(skeleton, leg)
        last = leg.end if last is None else last
        height = skeleton.rest[last] @ up - level
        is_off = not tips[last].any() or abs(height + tips[last] @ up) > 2 * pad
        if is_off and not skeleton.children[last]:
            tips[last] = -max(height, 0) * up - PAD_LENGTH * body.size * back
    for joint, children in enumerate(skeleton.children):
        is_tail = body.twins[joint] == joint and body.head not in skeleton.lineage(joint)
        onward = unit(tips[joint]) @ unit(skeleton.offsets[joint])
        if is_tail and not children and onward < ONWARD_TIP:
            tips[joint] = skeleton.offsets[joint]
    return frozen(tips)


def toe_of(skeleton: Skeleton, leg: Limb) -> int | None:
    body = body_map(skeleton)
    if body.legs and leg in body.legs and (toe := body.toes[body.legs.index(leg)]) is not None:
        return toe
    below = longest_chain(skeleton, leg.end)
    apart = length(skeleton.rest[below] - skeleton.rest[leg.end]) > SHORTEST_BONE * body.size
    return below[int(apart.argmax())] if apart.any() else None


def _legs(skeleton: Skeleton) -> tuple[Limb, ...]:
    body = body_map(skeleton)
    return (*(body.legs or ()), *(body.arms or ()))


def rest_upright(skeleton: Skeleton) -> Array:
    """The rotation that stands a rest pose on Z, facing -Y."""
    tops, ends = (skeleton.rest[[leg[end] for leg in _legs(skeleton)]] for end in (0, 2))
    up = snapped(unit((tops - ends).sum(axis=0)))
    back = (tops[:2] - tops[2:]).sum(axis=0)
    return quat.inverse(bone_frame(up, np.cross(back, up)))


def rest_floor(skeleton: Skeleton, up: Array) -> float:
    feet = [joint for leg in _legs(skeleton) for joint in skeleton.subtree(leg.end)]
    joints, size = skeleton.rest[feet] @ up, body_map(skeleton).size
    if -PAD_THICKNESS * size < joints.min() < HIGHEST_PAW * size:
        return 0.0
    return float(np.minimum(joints, joints + skeleton.tips[feet] @ up).min()) - PAD_THICKNESS * size


def bone_frame(along: Array, left: Array) -> Array:
    """The rotation that takes Z to `along`, and X as near to `left` as it can."""
    along = unit(along)
    left = unit(left - along * (left @ along))
    return quat.from_matrix(np.array([left, np.cross(along, left), along]).T)


def snapped(direction: Array, cosine: float = ALONG_AXIS) -> Array:
    axis = int(np.abs(direction).argmax())
    is_near = abs(direction[axis]) > cosine
    return np.eye(3)[axis] * np.sign(direction[axis]) if is_near else direction
