"""One stance for every four-legged body, as the T-pose is for humanoids.

The animal stands square on Z and faces -Y. A rest pose that stands so is its stance. Otherwise the
motion shows which way each bone's axes lie, and neck, head and tail get a usual carriage, so that
a take with a lowered head still lowers it.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, unit
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import world_pose
from ..body_map import body_map
from ..soles import (
    HIGHEST_PAW,
    PAD_THICKNESS,
    SHORTEST_BONE,
    bone_frame,
    rest_floor,
    rest_upright,
    rests_standing,
    snapped,
)
from ..supports import glance
from .quadruped import BACK, LEFT, UP, Quadruped, leg_points

LIFTED_PAW = 0.1  # Leg lengths above the lowest paw, from which one never comes down.
SUNK_TIP = 2  # Times a pad's thickness, below zero.
LANDING_PERCENTILE = 10  # Of a paw's heights.
# Shares of a leg's whole length:
USUAL_HEIGHT = 0.85  # Of its top above its paw, where no rest pose says.
STANDING_HEIGHT = 0.7  # The same at least, if the animal stands.
UNDER_BODY = 0.2  # How far ahead of its top or behind it a paw stands square.
ON_FLOOR = 0.06  # Above the lowest paw.
CLEAR_BEND = 0.15  # The sine of a bend that shows a joint's hinge.
# Degrees above the horizontal, ahead, where no rest pose says:
NECK_PITCH, HEAD_PITCH, TAIL_PITCH, FOOT_PITCH = 20.0, 0.0, 210.0, -70.0


class Stance(NamedTuple):
    world_rotations: Array
    """(joints, 4)."""
    hinges: Array
    """(4, 3): for each leg, the axis about which its middle joint bends."""
    paw_levels: Array
    """(4,): the height of each paw when it stands on a floor at zero."""
    heights: Array
    """(4,): of each leg's top above its paw, as a share of its whole length."""


def with_feet_cut_to_floor(animal: Quadruped, clip: Clip) -> Quadruped:
    """glTF stores no tips, and an importer's may be far too long. The motion shows the floor."""
    if rests_standing(animal.skeleton):
        return animal
    heights = leg_points(animal, *world_pose(glance(clip)))[:, :, 2:, 2]
    pad = PAD_THICKNESS * body_map(animal.skeleton).size
    legs, tips = list(animal.legs), animal.skeleton.tips.copy()
    for index, (leg, (ends, paws)) in enumerate(zip(legs, heights.transpose(1, 2, 0), strict=True)):
        is_sunk = paws < -SUNK_TIP * pad
        if leg.toe is None and is_sunk.mean() > LANDING_PERCENTILE / 100 and ends.min() > 0:
            shares = ((ends - pad) / (ends - paws))[is_sunk]
            tips[leg.limb.end] *= max(np.percentile(shares, LANDING_PERCENTILE), 0)
            legs[index] = leg._replace(foot=tips[leg.limb.end].copy())
    return animal._replace(skeleton=replace(animal.skeleton, tips=tips), legs=legs)


def stance_of(animal: Quadruped, clip: Clip) -> Stance:
    skeleton, size = animal.skeleton, body_map(animal.skeleton).size
    if rests_standing(skeleton):
        upright = rest_upright(skeleton)
        world_rotations = np.tile(upright, (len(skeleton), 1))
        points = leg_points(
            animal, world_rotations[None], quat.rotate(upright, skeleton.rest)[None]
        )
        bones = unit(np.diff(points[0], axis=1))
        normals = np.cross(bones[:, 0], bones[:, 1])
        # A straight leg bends as most do: the knee forwards and the elbow backwards.
        usual = np.outer([1, 1, -1, -1], LEFT)
        hinges = np.where(length(normals)[:, None] > CLEAR_BEND, unit(normals), usual)
        floor = rest_floor(skeleton, quat.to_matrix(upright)[2])
        tops, paws = points[0, :, 0, 2], points[0, :, 3, 2]
        return Stance(world_rotations, hinges, paws - floor, (tops - paws) / animal.leg_lengths)
    if np.allclose(np.abs(clip.rotations[:, list(body_map(skeleton).major), 0]), 1):
        raise MotionLoomError(
            f"{clip.name}: its rest pose does not stand on four legs. "
            "Check its body map, or give it an action in which it does."
        )
    world_rotations, hinges = _stance_from_motion(animal, glance(clip))
    levels = paw_levels(leg_points(animal, *world_pose(clip))[:, :, 3, 2], size)
    on_zero = -PAD_THICKNESS * size < levels.min() < HIGHEST_PAW * size
    levels = levels if on_zero else np.full(4, PAD_THICKNESS * size)
    return Stance(world_rotations, hinges, levels, np.full(4, USUAL_HEIGHT))


def paw_levels(heights: Array, size: float) -> Array:
    """(4,): where paws of these (frames, 4) heights stand. One that stays up goes by the others."""
    levels = np.percentile(heights, LANDING_PERCENTILE, axis=0)
    return np.where(levels < levels.min() + LIFTED_PAW * size, levels, levels.min())


def _stance_from_motion(animal: Quadruped, clip: Clip) -> tuple[Array, Array]:
    skeleton = animal.skeleton
    rotations, positions = world_pose(clip)
    points, lengths = leg_points(animal, rotations, positions), animal.leg_lengths
    lefts = unit(unit(points[:, ::2, 0] - points[:, 1::2, 0]).sum(axis=1))
    ahead = quat.about_z(-np.arctan2(lefts[:, 1], lefts[:, 0]))
    rotations, points = (
        quat.multiply(ahead[:, None], rotations),
        quat.rotate(ahead[:, None, None], points),
    )
    lefts = quat.rotate(ahead, lefts)
    floor = points[:, :, 3, 2].min(axis=1, keepdims=True)
    stands = np.all(points[:, :, 0, 2] - floor > STANDING_HEIGHT * lengths, axis=1)
    world_rotations = quat.mean(rotations[stands] if stands.any() else rotations)

    def in_bone(joint: int, directions: Array) -> Array:
        return unit(quat.rotate(quat.inverse(rotations[:, joint]), directions).mean(axis=0))

    def aim(joint: int, bone: Array, direction: Array, left: Array) -> None:
        """What hangs from the joint keeps its place on it."""
        aimed = quat.multiply(bone_frame(direction, LEFT), quat.inverse(bone_frame(bone, left)))
        below = skeleton.subtree(joint)
        turn = quat.multiply(aimed, quat.inverse(world_rotations[joint]))
        world_rotations[below] = quat.multiply(turn, world_rotations[below])

    usual, lines = world_rotations.copy(), _bones_along(animal)
    pitches = dict.fromkeys(animal.neck, NECK_PITCH) | dict.fromkeys(animal.neck[-1:], HEAD_PITCH)
    pitches |= dict.fromkeys(animal.tail, TAIL_PITCH)
    for joint in sorted(lines):
        bone = lines[joint]
        if length(bone) < SHORTEST_BONE * body_map(skeleton).size:
            bone = snapped(quat.rotate(quat.inverse(usual[joint]), -BACK), 0.0)
            bone *= -1 if joint in animal.tail else 1
        direction = _pitched(pitches.get(joint, 0.0))
        if stands.any() and joint not in pitches:
            direction = quat.rotate(usual[joint], bone) * [0, 1, 1]
        aim(joint, bone, direction, snapped(in_bone(joint, lefts)))

    hinges = np.outer([1.0, 1, -1, -1], LEFT)
    for index, leg in enumerate(animal.legs):
        upper, lower, foot = unit(np.diff(points[:, index], axis=1)).swapaxes(0, 1)
        normals = np.cross(upper, lower)
        sideways = lefts
        if abs(bend := dot(normals, lefts).mean()) > CLEAR_BEND:
            hinges[index], sideways = np.sign(bend) * LEFT, np.sign(bend) * normals
        for joint, onward in pairwise(leg.limb):
            aim(joint, skeleton.rest[onward] - skeleton.rest[joint], -UP, in_bone(joint, sideways))
        if leg.foot.any():
            reach = points[:, index, 3] - points[:, index, 0]
            square = -reach[:, 2] > STANDING_HEIGHT * lengths[index]
            square &= np.abs(reach[:, 1]) < UNDER_BODY * lengths[index]
            square &= points[:, index, 3, 2] < floor[:, 0] + ON_FLOOR * lengths[index]
            seen = np.median(foot[square], axis=0) if square.any() else _pitched(FOOT_PITCH)
            aim(leg.limb.end, leg.foot, seen * [0, 1, 1], in_bone(leg.limb.end, lefts))
    return world_rotations, hinges


def _bones_along(animal: Quadruped) -> dict[int, Array]:
    """For the joints of trunk, neck and tail, the bone to the next one or to the tip, at rest."""
    skeleton, bones = animal.skeleton, dict[int, Array]()
    for chain in (animal.trunk + animal.neck, animal.tail):
        bones |= {a: skeleton.rest[b] - skeleton.rest[a] for a, b in pairwise(chain)}
        bones |= {last: skeleton.tips[last] for last in chain[-1:]}
    return bones


def _pitched(degrees: float) -> Array:
    return np.sin(np.radians(degrees)) * UP - np.cos(np.radians(degrees)) * BACK
