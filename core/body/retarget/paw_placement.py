"""Hips, shoulders and paws of a four-legged body, put where another's are."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import envelope, smooth
from ...motion.kinematics import with_world_pose, world_pose
from ..body_map import body_map, limb_length
from ..limbs import TRUNK_THICKNESS
from ..two_bone_ik import solve_two_bone_ik
from .body_shape import Skin
from .quadruped import UP, Quadruped, leg_points
from .stance import Stance

# Shares of the leg's whole length:
TALLEST_STANCE = 0.93  # A leg that rests straighter than this could not stride at that height.
LOWEST_GIRDLE = 0.16  # Hips and shoulders are flesh, though a capture's may lie on the floor.
SETTLING = 0.04  # Over this height they come to rest.
DEEPEST_DROP = 0.15  # Of hips or shoulders, for a paw to reach the floor.
# Shares of its two long bones. A leg is stretched to the first, or as far as the source's, freely.
EASY_STRETCH, FULL_STRETCH = 0.95, 0.995
STRETCH_SLACK = 0.01  # Short of the full stretch, from which even the source's yields.
FLESH_SQUASH = 0.85  # Of the skin's depth under a girdle that rests on the floor.
SOLE_SMOOTHING, DROP_SMOOTHING, STANCE_SMOOTHING = 0.015, 0.08, 0.15  # Seconds.
LARGEST_PITCH_CHANGE = 0.5  # Radians by which the trunk is tilted to stand on other legs.


class ScaledLegs(NamedTuple):
    """The source's, in the target's world. Each is (frames, 4 legs, ...)."""

    tops: Array
    paws: Array
    stretch: Array
    """The span of the two long bones, as a share of their length."""


def scaled_legs(
    legs: Array,
    levels: Array,
    source: Quadruped,
    source_stance: Stance,
    target: Quadruped,
    stance: Stance,
) -> ScaledLegs:
    """From the source's `leg_points` and the `levels` of its paws.

    The stride goes with all four legs, and each pair's heights with that pair.
    """

    def by_pair(values: Array) -> Array:
        return np.repeat(values.reshape(2, 2).mean(axis=1), 2)

    tops, paws = (
        legs[:, :, end] * (target.leg_lengths.sum() / source.leg_lengths.sum()) for end in (0, 3)
    )
    scales = by_pair(target.leg_lengths / source.leg_lengths)
    theirs, ours = (np.minimum(by_pair(s.heights), TALLEST_STANCE) for s in (source_stance, stance))
    paws[..., 2] = (legs[:, :, 3, 2] - levels) * scales + stance.paw_levels
    tops[..., 2] = (legs[:, :, 0, 2] - levels) * scales + stance.paw_levels
    # Each stands as tall as it is built to, but a leap is no higher for that.
    standing = np.minimum((legs[:, :, 0, 2] - levels) * scales / theirs, target.leg_lengths)
    tops[..., 2] += standing * (ours - theirs)
    bones = length(np.diff(legs[:, :, :3], axis=2)).sum(axis=2)
    return ScaledLegs(tops, paws, length(legs[:, :, 2] - legs[:, :, 0]) / bones)


def place_on_paws(
    posed: Clip,
    animal: Quadruped,
    stance: Stance,
    scaled: ScaledLegs,
    grounded: Array,
    skin: Skin | None,
) -> Clip:
    """`grounded` (frames, 4) is how near each paw is to the floor, 0 to 1."""
    limbs, lengths = [leg.limb for leg in animal.legs], animal.leg_lengths
    spans = np.array([limb_length(animal.skeleton, limb) for limb in limbs])
    girdles = _pairs(scaled.tops).mean(axis=2)
    lowest, soft = _lowest_girdles(posed, animal, skin), SETTLING * lengths[::2]
    girdles[..., 2] = soft * np.logaddexp(girdles[..., 2] / soft, lowest / soft)
    rotations, positions = world_pose(_with_girdles_at(posed, animal, girdles))
    legs = leg_points(animal, rotations, positions)
    ends = _paw_targets(legs[:, :, 0], scaled, grounded, posed.fps) - (
        legs[:, :, 3] - legs[:, :, 2]
    )

    for index, leg in enumerate(animal.legs):
        if skin is not None and leg.toe is None:  # Such a paw tilts as a whole, and would dig in.
            depth = _flesh_depth(skin, leg.limb.end, rotations)
            ends[:, index, 2] += envelope(
                np.maximum(depth - ends[:, index, 2], 0), SOLE_SMOOTHING * posed.fps
            )

    easy = np.clip(scaled.stretch, EASY_STRETCH, FULL_STRETCH - STRETCH_SLACK) * spans
    reach = ends - legs[:, :, 0]
    room = np.sqrt(np.maximum(easy**2 - length(reach[..., :2]) ** 2, 0))
    drops = np.clip(-reach[..., 2] - room, 0, DEEPEST_DROP * lengths) * grounded**2
    girdles[..., 2] -= envelope(_pairs(drops).max(axis=2), DROP_SMOOTHING * posed.fps)
    placed = _with_girdles_at(posed, animal, girdles)

    # A leg that nears its full stretch yields softly, or its knee would snap straight.
    uppers = [limb.upper for limb in limbs]
    upper_rotations, tops = world_pose(placed, uppers)
    wanted, slack = length(ends - tops), FULL_STRETCH * spans - easy
    allowed = np.minimum(wanted, easy) + slack * np.tanh(np.maximum(wanted - easy, 0) / slack)
    turns = quat.multiply(upper_rotations, quat.inverse(stance.world_rotations[uppers]))
    return solve_two_bone_ik(
        placed,
        limbs,
        tops + unit(ends - tops) * allowed[..., None],
        rotations[:, [limb.end for limb in limbs]],
        hinges=quat.rotate(turns, stance.hinges),
    )


def _lowest_girdles(posed: Clip, animal: Quadruped, skin: Skin | None) -> Array:
    """(frames, 2): the height of hips and shoulders if the rump or the chest lay on the floor."""
    lowest = np.tile(LOWEST_GIRDLE * animal.leg_lengths[::2], (len(posed), 1))
    rotations, positions = world_pose(posed)
    girdles = _pairs(positions[:, [leg.limb.upper for leg in animal.legs], 2]).mean(axis=2)
    if animal.tail:
        above_floor = TRUNK_THICKNESS * body_map(animal.skeleton).size
        root = positions[:, animal.tail[0], 2]
        lowest[:, 0] = np.maximum(lowest[:, 0], girdles[:, 0] - root + above_floor)
    for girdle, joint in enumerate((animal.trunk[0], animal.trunk[-1])):
        depth = girdles[:, girdle] - positions[:, joint, 2] + _flesh_depth(skin, joint, rotations)
        lowest[:, girdle] = np.maximum(lowest[:, girdle], FLESH_SQUASH * depth)
    return smooth(lowest, DROP_SMOOTHING * posed.fps)


def _flesh_depth(skin: Skin | None, joint: int, rotations: Array) -> Array:
    """(frames,): how far the joint's skin reaches below it, given all world `rotations`."""
    if skin is None:
        return np.zeros(len(rotations))
    down = quat.rotate(quat.inverse(rotations[:, joint]), -UP)
    return (down @ skin.offsets[skin.joints == joint].T).max(axis=1, initial=0)


def _paw_targets(tops: Array, scaled: ScaledLegs, grounded: Array, fps: float) -> Array:
    """A paw keeps its place under a longer or wider trunk. On the floor it keeps its height."""
    ours, theirs = _pairs(tops), _pairs(scaled.tops)
    across, source_across = (pair[:, :, 0] - pair[:, :, 1] for pair in (ours, theirs))
    wider = np.median(length(across) - length(source_across), axis=0)[:, None] * unit(across)
    shifts = (ours - theirs).mean(axis=2, keepdims=True) + wider[:, :, None] * [[0.5], [-0.5]]
    shifts = smooth(shifts.reshape(-1, 4, 3), STANCE_SMOOTHING * fps)
    shifts[..., 2] *= 1 - grounded
    return scaled.paws + shifts


def _pairs(values: Array) -> Array:
    """(frames, 4 legs, ...) as (frames, hind or fore, left or right, ...)."""
    return values.reshape(len(values), 2, 2, *values.shape[2:])


def _with_girdles_at(clip: Clip, animal: Quadruped, girdles: Array) -> Clip:
    """The trunk laid over these (frames, 2, 3) hips and shoulders, and tilted to their heights.

    Neck, tail and feet stay turned as they are in the world.
    """
    uppers = [leg.limb.upper for leg in animal.legs]
    rotations, positions = world_pose(clip)
    hips, shoulders = _pairs(positions[:, uppers]).mean(axis=2).swapaxes(0, 1)
    back, wanted = shoulders - hips, girdles[:, 1] - girdles[:, 0]
    pitch = np.arcsin(np.clip(unit(wanted)[:, 2], -1, 1))
    needed = np.arcsin(np.clip(wanted[:, 2] / np.maximum(length(back), 1e-9), -1, 1))
    # The nearer it is to upright, the less a tilt changes the shoulders' height.
    limit = LARGEST_PITCH_CHANGE * np.cos(pitch) ** 2 + 1e-9
    pitch += limit * np.tanh((needed - pitch) / limit)
    along = unit(wanted * [1, 1, 0]) * np.cos(pitch)[:, None] + np.outer(np.sin(pitch), UP)
    tilt, span = quat.between(back, along), along * length(back)[:, None]
    new_hips = girdles.mean(axis=1) - span / 2
    new_hips[:, 2] = girdles[:, 0, 2]
    place = new_hips + quat.rotate(tilt, positions[:, animal.top] - hips)
    top = quat.multiply(tilt, rotations[:, animal.top])
    clip = with_world_pose(clip, [animal.top], top[:, None], place[:, None])
    free = [*animal.neck[:1], *animal.tail[:1], *(leg.limb.end for leg in animal.legs)]
    free = [joint for joint in free if not set(free) & set(clip.skeleton.lineage(joint)[1:])]
    return with_world_pose(clip, free, rotations[:, free], world_pose(clip, free)[1])
