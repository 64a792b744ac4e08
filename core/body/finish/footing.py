"""The parts of a body that come near the floor, judged by height alone.

Contact detection asks whether a point is low and slow. A check cannot: a sliding foot is not slow.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import rate, smooth
from ...motion.kinematics import world_pose
from ..limbs import contact_points, leg_length
from ..travel import STRIDE_SMOOTHING

CHECK_RATE = 24.0  # At least this many frames a second are looked at.
# Lengths are shares of the leg's length, speeds shares of it a second.
NEAR_FLOOR = 0.12  # Above its thickness, up to which a part may be resting on the floor,
HIGHEST_JOINT_LEVEL = 0.04  # and the same for a knee, an elbow or the trunk.
FLESH_RADIUS = 0.07  # On which a heel or a knee rolls.
SETTLED_SPEED = 0.15  # Up or down.
DOWN_HEIGHT = 0.03  # Above its level, up to which a part is on the floor,
DOWN_SPEED = 0.45  # unless it rises or falls faster than this.
DEEPEST_DOWN = 0.3  # Under the floor, from which nothing rests on it.
LEVEL_PERCENTILE = 40  # Of a part's heights while it has settled near the floor.


class Part(NamedTuple):
    """A hand, foot or paw, or one other point, such as a knee."""

    joint: int
    bone: str
    is_end: bool
    columns: Array
    """Which of the `contact_points` it has."""
    points: Array
    """(samples, n, 3)."""
    heights: Array
    """(samples,): of its lowest point."""
    level: float
    """The same when it rests on the floor."""
    rolling: Array
    """(samples - 1, 2): the velocity of the flesh under its first joint, less the joint's own."""


class Footing(NamedTuple):
    parts: list[Part]
    centres: Array
    """(samples, 3): the middle of the body."""
    frames: Array
    """(samples,): the frames of the clip that were looked at,"""
    fps: float
    """and how many of them there are a second."""
    size: float
    floor: float


def footing_of(clip: Clip, floor: float) -> Footing:
    stride, size = max(1, int(clip.fps / CHECK_RATE + 1e-3)), leg_length(clip.skeleton)
    fps, figure = clip.fps / stride, contact_points(clip.skeleton)
    rotations, places = world_pose(clip[::stride], figure.joints)
    tips = np.flatnonzero(figure.offsets.any(axis=1))
    places[:, tips] += quat.rotate(rotations[:, tips], figure.offsets[tips])
    ends = np.unique(figure.parts[figure.parts >= 0])
    groups = [np.flatnonzero(figure.parts == end) for end in ends]
    parts = []
    for columns in groups + list(np.flatnonzero(figure.parts < 0)[:, None]):
        heights, first = places[:, columns, 2].min(axis=1), columns[0]
        resting = floor + figure.thickness[columns].min()
        if not (near := heights < resting + NEAR_FLOOR * size).any():
            continue
        settled = near & (np.abs(rate(heights, fps)) < SETTLED_SPEED * size)
        level = np.percentile(heights[settled], LEVEL_PERCENTILE) if settled.any() else resting
        if not (is_end := bool(figure.parts[first] >= 0)):
            level = min(level, resting + HIGHEST_JOINT_LEVEL * size)
        turns = quat.difference(rotations[1:, first], rotations[:-1, first])
        radius = max(figure.thickness[first], FLESH_RADIUS * size)
        rolling = turns[:, 1::-1] * [-1, 1] * fps * radius
        joint, points = figure.joints[first], places[:, columns]
        bone = clip.skeleton.names[joint]
        parts.append(Part(joint, bone, is_end, columns, points, heights, level, rolling))
    frames = np.arange(0, len(clip), stride)
    return Footing(parts, places.mean(axis=1), frames, fps, size, floor)


def is_down(part: Part, footing: Footing) -> Array:
    """(samples - 1,): on the floor through each step, however fast it moves over it."""
    low = part.heights < part.level + DOWN_HEIGHT * footing.size
    low &= part.heights > footing.floor - DEEPEST_DOWN * footing.size
    steady = np.abs(np.diff(part.heights)) * footing.fps < DOWN_SPEED * footing.size
    return low[1:] & low[:-1] & steady


def lowest_velocity(part: Part, fps: float) -> Array:
    lowest = between(part.points[..., 2]).argmin(axis=1)
    return ground_velocity(part.points, fps)[np.arange(len(lowest)), lowest]


def body_velocity(footing: Footing) -> Array:
    """(samples - 1, 2): over the ground, without sway."""
    return ground_velocity(smooth(footing.centres, STRIDE_SMOOTHING * footing.fps), footing.fps)


def ground_velocity(points: Array, fps: float) -> Array:
    return np.diff(points[..., :2], axis=0) * fps


def between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
