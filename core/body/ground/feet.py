"""The feet of a clip on a level floor: their soles, and when each stands."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, runs, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import world_pose
from ..body_map import Limb, body_map
from ..contacts import detect_contacts, foot_points
from ..limbs import contact_points, point_positions
from ..root_trajectory import root_trajectory
from ..supports import detect_supports

# Lengths are shares of the leg's length.
PLANTED = 0.4  # A foot whose contact is firmer stands.
SHUFFLE = 0.08  # A foot that comes down again this near has not taken a step.
SHORTEST_TOES = 0.03  # Beyond the ball, where the skeleton shows none.
HEEL = (-0.1, -0.07, -0.045, -0.015)  # Samples of a sole behind the ankle: room, flesh and bone,
TOES = (0.015, 0.04, 0.065)  # and beyond the toes' tip.
HALF_WIDTH = 0.05
PAW_LENGTH = 0.06  # From the back of its pad to the point that the skeleton has.

ALONG = slice(0, 9)
"""Of a sole's samples, those in a row from behind the heel to beyond the toes."""
LEFT, RIGHT = [9, 10], [11, 12]
UNDER_ANKLE, UNDER_BALL, TOE_TIP = 3, 5, 13
ON_TOES = [6, 7, 8, TOE_TIP]
BONES = [UNDER_ANKLE, 4, UNDER_BALL, 6, TOE_TIP]
"""Those under the skeleton, which must be on the tread. The others had better be."""


class Stance(NamedTuple):
    foot: int
    start: int
    stop: int
    flat: int
    """The frame in which the sole lies flattest."""


class Feet(NamedTuple):
    limbs: tuple[Limb, ...]
    ankles: Array
    """(frames, feet, 3)."""
    balls: Array
    rotations: Array
    """(frames, feet, 4)."""
    soles: Array
    """(frames, feet, samples, 3): the underside of each foot."""
    planted: Array
    """(frames, feet)."""
    stances: list[Stance]
    """In the order of their middles. Each foot has one in the first frame and in the last."""
    floor: float
    paws: bool
    """They touch with their tips alone, so they have no sole to roll over."""


def feet_of(clip: Clip, floor: float) -> Feet:
    """Of a body with two legs or four."""
    body = body_map(clip.skeleton)
    assert body.legs is not None
    limbs = body.legs + (body.arms if body.four_legged and body.arms else ())
    rotations, ankles = world_pose(clip, [limb.end for limb in limbs])
    if body.four_legged:
        balls, soles, planted = _paws(clip, limbs, floor)
    else:
        points, (contacts, levels, _) = foot_points(clip), detect_contacts(clip)
        balls, planted = points[:, :, 1], contacts.max(axis=2) > PLANTED
        both = zip(points.swapaxes(0, 1), rotations.swapaxes(0, 1), levels, strict=True)
        soles = np.stack([_sole(*foot, floor, body.size) for foot in both], axis=1)
    stances = [
        stance
        for foot in range(len(limbs))
        for stance in _stances(foot, soles[:, foot], planted[:, foot], floor, body.size)
    ]
    stances.sort(key=lambda stance: stance.start + stance.stop)
    return Feet(limbs, ankles, balls, rotations, soles, planted, stances, floor, body.four_legged)


def _paws(clip: Clip, limbs: tuple[Limb, ...], floor: float) -> tuple[Array, Array, Array]:
    """The point with which each limb touches, a small level sole around it, and when it stands."""
    points, supports = point_positions(clip), detect_supports(clip)
    parts, size = contact_points(clip.skeleton).parts, body_map(clip.skeleton).size
    heights = np.median(points[..., 2], axis=0)
    pads = [np.where(parts == limb.end, heights, np.inf).argmin() for limb in limbs]
    samples = _samples(np.array([1.0, 0.0, 0.0]), PAW_LENGTH * size, PAW_LENGTH * size, size)
    samples = np.vstack([samples - [PAW_LENGTH * size, 0, 0], np.zeros(3)])
    turned = quat.rotate(quat.about_z(root_trajectory(clip)[:, 2:]), samples)
    undersides = points[:, pads] - np.outer(supports.levels[pads] - floor, [0, 0, 1])
    soles = undersides[:, :, None] + turned[:, None]
    return points[:, pads], soles, supports.planted[:, pads] > PLANTED


def _sole(points: Array, rotations: Array, levels: Array, floor: float, size: float) -> Array:
    """(frames, samples, 3), from a foot's ankle, ball and tip and their heights when it is flat."""
    flat = np.abs(points[..., 2] - levels).sum(axis=1).argmin()
    ankle, ball, tip = points[flat] * [1, 1, 0]
    ahead = unit(ball - ankle) if length(ball - ankle) > 1e-6 else np.array([1.0, 0.0, 0.0])
    to_ball = max(float(dot(ball - ankle, ahead)), SHORTEST_TOES * size)
    to_tip = max(float(dot(tip - ankle, ahead)), to_ball + SHORTEST_TOES * size)
    samples = _samples(ahead, to_ball, to_tip, size) + np.array([0, 0, floor - points[flat, 0, 2]])
    fixed = quat.rotate(quat.inverse(rotations[flat]), samples)
    toe_tip = points[:, 2:] - [0, 0, levels[2] - floor]  # It bends away from the rest.
    return np.concatenate([points[:, :1] + quat.rotate(rotations[:, None], fixed), toe_tip], axis=1)


def _samples(ahead: Array, to_ball: float, to_tip: float, size: float) -> Array:
    """Of a level sole but for its `TOE_TIP`, from under the ankle."""
    along = np.r_[np.multiply(HEEL, size), to_ball / 2, to_ball, to_tip + np.multiply(TOES, size)]
    row, aside = np.outer(along, ahead), HALF_WIDTH * size * np.array([-ahead[1], ahead[0], 0])
    ends = row[[UNDER_ANKLE, UNDER_BALL]]
    return np.vstack([row, ends + aside, ends - aside])


def _stances(foot: int, sole: Array, planted: Array, floor: float, size: float) -> list[Stance]:
    held = planted.copy()
    for start, stop in runs(~planted):
        way = sole[max(start - 1, 0) : stop + 1, UNDER_BALL]
        held[start:stop] = length(np.ptp(way, axis=0)) < SHUFFLE * size
    held[[0, -1]] = True
    tilt = np.abs(sole[:, [UNDER_ANKLE, UNDER_BALL], 2] - floor).sum(axis=1)
    return [Stance(foot, a, b, a + int(tilt[a:b].argmin())) for a, b in runs(held)]
