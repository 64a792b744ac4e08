"""A file's units and up axis: detecting them, and converting to and from ours."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep, unit
from ..body.body_map import body_map
from ..body.body_plan import rests_on_four
from ..body.bone_names import is_limb_of_kind, parse_names
from ..body.limbs import limb_chains, point_positions
from ..body.t_pose import rest_clip
from ..motion.clip import Clip
from ..motion.kinematics import world_positions
from ..motion.skeleton import Skeleton
from .bvh_layout import layout_of

# For each up axis of a file, the rotation from its world into ours. Y matches Blender's importer.
UP_AXES = {
    "X": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "Y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "Z": np.eye(3),
    "-X": np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "-Y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "-Z": np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, -1]]),
}
_METRIC = (1.0, 0.01, 0.001)  # Units, in metres.
_OTHER_UNITS = (0.1, 0.0254, 0.0254 / 0.45, 0.3048)  # Decimetre, inch, CMU's unit, foot.
_METRIC_BIAS = 0.5  # A metric unit's misfit counts this much, since those are more common.
_HUMAN_LEG, _ANIMAL_LEG, _HUMAN_TRUNK = 0.85, 0.4, 0.5  # Metres.
_LONGEST_HUMAN_TRUNK = 1.1  # Leg lengths.
_HUMAN_SPREAD, _CREATURE_SPREAD = 1.6, 2.6  # Times the typical size, beyond which a unit is unsure.

SAMPLED_FRAMES = 60
# Lengths are shares of the leg's length.
# The height of the lowest point if the floor is not at zero, and if it is:
_UNDER_ZERO, _OVER_ZERO = (-0.2, -0.1), (0.35, 0.18)
_CENTRE_HEIGHT = (0.04, 0.1)  # The same for the body's centre, at least.
_FLAT_HEIGHT = (0.38, 0.22)  # Of that centre above the lowest point, if it is up and if it lies.
_LEVEL, _ROAMING = 0.3, 1.5  # How far the lowest point moves along an axis that is up, or is not.
_BASE_HEIGHT = 0.15  # What lies this near to the lowest point could bear the body.
_BALANCED, _TOPPLING = 0.05, 0.35  # From the body's centre to the nearest of that base.
# What each sign of being up counts for. The sum of one axis must lead by `_CLEAR_LEAD`.
_ZERO_WEIGHT, _LEVEL_WEIGHT, _BALANCE_WEIGHT, _POSTURE_WEIGHT = 2.0, 1.5, 1.0, 2.5
_LYING_SHARE = 0.7  # Of what standing counts for: a body that stands is flat from the front too.
_REST_WEIGHT, _FLOORLESS_REST_WEIGHT = 3.0, 3.5
_CUSTOM_WEIGHT = 0.4  # For Y, which most files use.
_CLEAR_LEAD, _CLEAR_SIGN = 1.0, 0.7


class Unit(NamedTuple):
    metres: float
    is_guess: bool


class Up(NamedTuple):
    axis: str
    is_guess: bool


def transformed(clip: Clip, matrix: Array, scale: float) -> Clip:
    """The same motion with the world and every joint's axes turned by `matrix`, and scaled."""
    quaternion_map = np.eye(4)
    quaternion_map[1:, 1:] = matrix
    linear = scale * matrix.T
    skeleton = clip.skeleton
    return replace(
        clip,
        skeleton=replace(skeleton, offsets=skeleton.offsets @ linear, tips=skeleton.tips @ linear),
        rotations=(clip.rotations.reshape(-1, 4) @ quaternion_map.T).reshape(clip.rotations.shape),
        translations=(clip.translations.reshape(-1, 3) @ linear).reshape(clip.translations.shape),
    )


def in_unit_of(clip: Clip, skeleton: Skeleton) -> Clip:
    """`clip` at the size of `skeleton`, if the two are one skeleton read in different units."""
    scale = layout_of(skeleton).unit / layout_of(clip.skeleton).unit
    scaled = clip if scale == 1 else transformed(clip, np.eye(3), scale)
    if scale == 1 or scaled.skeleton.difference_from(skeleton):
        return clip
    return replace(scaled, skeleton=replace(scaled.skeleton, layout=skeleton.layout))


def detect_unit(clip: Clip) -> Unit:
    """Of a clip as read: the known unit that gives the body the most usual size of its kind."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    size, typical, is_human = body.size, _HUMAN_LEG, body.legs is not None
    names = parse_names(skeleton.names)
    if body.four_legged or any(is_limb_of_kind(names, "wing", arm) for arm in body.arms or ()):
        typical, is_human = _ANIMAL_LEG, False
    elif body.legs is not None and body.arms is not None:
        hips, shoulders = (skeleton.rest[[a.upper, b.upper]] for a, b in (body.legs, body.arms))
        if (trunk := float(length((shoulders - hips).mean(axis=0)))) > _LONGEST_HUMAN_TRUNK * size:
            size, typical, is_human = size + trunk, _HUMAN_LEG + _HUMAN_TRUNK, False
    # Only a human's legs are a sure enough measure to tell inches from centimetres.
    units = _METRIC + _OTHER_UNITS if is_human else _METRIC
    misfit = {metres: abs(np.log(metres * size / typical)) for metres in units}
    best = min(units, key=lambda m: misfit[m] * (_METRIC_BIAS if m in _METRIC else 1))
    return Unit(best, bool(misfit[best] > np.log(_HUMAN_SPREAD if is_human else _CREATURE_SPREAD)))


def detect_up(clip: Clip) -> Up:
    """Of a clip as read: Y or Z, whichever has more signs of a floor that bears the body."""
    if not _legs(clip.skeleton):  # Nothing shows how it lies, and BVH's custom is Y.
        return Up("Y", False)
    clip = clip[:: max(1, len(clip) // SAMPLED_FRAMES)]
    if axis := _axis_walked_on(clip):
        return Up(axis, False)
    points = point_positions(clip) / body_map(clip.skeleton).size
    on_zero, hanging = _rests_on_zero(points), _limbs_hang(clip)
    lying = on_zero**2 * _lies_flat(points)  # A body that only passes by zero does not lie on it.
    level, balanced = _keeps_level(points), _is_balanced(points)
    # The rest pose counts where the body stands as it does, or has no floor, as a swimmer.
    rest_weight = _REST_WEIGHT * hanging + _FLOORLESS_REST_WEIGHT * (1 - on_zero[1:].max())
    _, y, z = (
        _ZERO_WEIGHT * on_zero
        + _LEVEL_WEIGHT * level
        + _BALANCE_WEIGHT * balanced
        + _POSTURE_WEIGHT * np.maximum(hanging, _LYING_SHARE * lying)
        + rest_weight * _stands_at_rest(clip.skeleton)
    )
    lead = y + _CUSTOM_WEIGHT - z
    # To lie on one axis's zero looks the same as to stand beside it, on a floor that is elsewhere.
    stands_aside = hanging * level * balanced * (1 - on_zero)
    is_either = np.minimum(lying[1:], stands_aside[:0:-1]).max() > _CLEAR_SIGN
    return Up("Y" if lead >= 0 else "Z", bool(abs(lead) < _CLEAR_LEAD or is_either))


def _axis_walked_on(clip: Clip) -> str:
    """Most takes are plain from their legs alone, which is quicker: upright, and on their way."""
    body = body_map(clip.skeleton)
    if body.legs is None:
        return ""
    legs = world_positions(clip, [leg[end] for leg in body.legs for end in (0, 2)]) / body.size
    hips, ankles = legs[:, ::2], legs[:, 1::2]
    for axis, up, other in (("Y", 1, 2), ("Z", 2, 1)):
        is_upright = (hips - ankles)[..., up].mean() > _CLEAR_SIGN
        is_level = np.ptp(ankles[..., up].min(axis=1)) < _LEVEL
        if is_upright and is_level and np.ptp(hips[..., other]) > _ROAMING:
            return axis
    return ""


# Each sign is (3,): 0 to 1 for each axis. `points` are (frames, points, 3), in leg lengths.


def _rests_on_zero(points: Array) -> Array:
    lowest = points.min(axis=1)
    touches = smoothstep(lowest, *_UNDER_ZERO) * smoothstep(lowest, *_OVER_ZERO)
    return (touches * smoothstep(points.mean(axis=1), *_CENTRE_HEIGHT)).mean(axis=0)


def _lies_flat(points: Array) -> Array:
    return smoothstep(points.mean(axis=1) - points.min(axis=1), *_FLAT_HEIGHT).mean(axis=0)


def _keeps_level(points: Array) -> Array:
    low, high = np.percentile(points.min(axis=1), [10, 90], axis=0)
    return smoothstep(high - low, _ROAMING, _LEVEL)


def _is_balanced(points: Array) -> Array:
    """Whether the lowest points lie around the body's centre, and not all to one side of it."""
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    around, signs = points - points.mean(axis=1, keepdims=True), []
    for axis in range(3):
        heights = points[..., axis]
        is_base = heights < heights.min(axis=1, keepdims=True) + _BASE_HEIGHT
        outward = np.delete(around, axis, axis=2) @ [np.cos(angles), np.sin(angles)]
        overhang = -np.where(is_base[..., None], outward, -np.inf).max(axis=1).min(axis=1)
        signs.append(smoothstep(overhang, _TOPPLING, _BALANCED).mean())
    return np.array(signs)


def _stands_at_rest(skeleton: Skeleton) -> Array:
    """Many a capture's rest pose is no pose: its legs point the same way as its spine."""
    body, hanging = body_map(skeleton), _limbs_hang(rest_clip(skeleton))
    if body.head is not None and not body.four_legged:
        return hanging * (skeleton.rest[body.head] > skeleton.rest[body.hips])
    if body.four_legged and body.legs and body.arms:
        return hanging * rests_on_four(skeleton, body.legs, body.arms)
    return hanging


def _limbs_hang(clip: Clip) -> Array:
    """How nearly the legs point down each axis."""
    ends = world_positions(clip, [leg[end] for leg in _legs(clip.skeleton) for end in (0, -1)])
    upward = unit(ends[:, ::2] - ends[:, 1::2]).mean(axis=(0, 1))
    # Legs that sprawl, as an insect's do, mostly cancel each other.
    return np.maximum(upward if body_map(clip.skeleton).legs else unit(upward), 0)


def _legs(skeleton: Skeleton) -> Sequence[tuple[int, ...]]:
    """Those of the body map, or else all limbs that come in pairs."""
    body = body_map(skeleton)
    if body.legs is None:
        return [chain for chain in limb_chains(skeleton) if body.twins[chain[0]] != chain[0]]
    return body.legs + (body.arms if body.four_legged and body.arms else ())
