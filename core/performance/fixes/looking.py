"""Turning the head to a point, with the neck and, for a far turn, the chest."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array, dot, length, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import detect_contacts
from ...body.root_trajectory import root_trajectory
from ...body.supports import glance
from ...body.t_pose import t_pose_of
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, envelope
from ...motion.kinematics import world_pose

# Radians from straight ahead: as far as it turns, and from where it gives up and turns back.
WIDEST, BEHIND = np.radians(115), np.radians(150)
EASY_TURN = np.radians(35)  # For the neck alone. The chest takes a share of what is more.
NECK_SHARE, CHEST_SHARE = 0.45, 0.45
GIVING_UP_SECONDS = 0.2
STEEP_GAZE = (0.95, 0.75)  # Sines at which a gaze shows no heading, and shows it clearly.
MUZZLE = 0.5  # The cosine to straight ahead from which an animal's head bone is its muzzle.


def gaze_of(clip: Clip) -> Array:
    """(3,): where the face points, in the head's own space."""
    body, clip = body_map(clip.skeleton), glance(clip)
    if body.head is None:
        raise MotionLoomError("the skeleton has no head. Name it in the body map.")
    if not body.four_legged:
        with suppress(MotionLoomError):  # It is no human.
            upright = t_pose_of(clip, detect_contacts(clip)).world_rotations[body.head]
            return quat.rotate(quat.inverse(upright), np.array([0.0, -1.0, 0.0]))
    heads = world_pose(clip, [body.head])[0][:, 0]
    usual = unit(quat.rotate(quat.inverse(heads), _ahead(clip)).mean(axis=0))
    muzzle = unit(clip.skeleton.tips[body.head])
    return muzzle if muzzle @ usual > MUZZLE else usual


def _ahead(clip: Clip) -> Array:
    heading = root_trajectory(clip)[:, 2]
    return np.c_[np.cos(heading), np.sin(heading), np.zeros(len(clip))]


def gaze_misses(clip: Clip, gaze: Array, points: Array) -> Array:
    """(frames,): radians."""
    turns, places = world_pose(clip, [body_map(clip.skeleton).head or 0])
    cosines = dot(quat.rotate(turns[:, 0], gaze), unit(points - places[:, 0]))
    return np.arccos(cosines.clip(-1, 1))


def looking_at(clip: Clip, gaze: Array, points: Array) -> Clip:
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    assert body.head is not None
    chest = skeleton.common_ancestor(*(arm.upper for arm in body.arms)) if body.arms else body.hips
    neck = [joint for joint in body.spine if joint not in skeleton.lineage(chest)]
    trunk = [] if body.four_legged else [joint for joint in body.spine if joint not in neck]
    own = world_pose(clip, [body.head])[0][:, 0]
    facing = quat.rotate(own, gaze)
    upright = smoothstep(np.abs(facing[:, 2]), *STEEP_GAZE)[:, None]
    ahead = unit(upright * _ahead(clip) + (1 - upright) * facing)

    def turn_from(posed: Clip) -> Array:
        direction = unit(points - world_pose(posed, [body.head or 0])[1][:, 0])
        return _aimed(facing, _within_view(ahead, direction, clip.fps), upright)

    whole = quat.to_vector(turn_from(clip))
    # Eased in, so that the chest does not start with a jerk.
    beyond = length(whole) * smoothstep(length(whole), EASY_TURN / 2, 3 * EASY_TURN)
    by_chest = unit(whole) * CHEST_SHARE * beyond[:, None] * [0.3, 0.3, 1] * bool(trunk)
    result = _turned(_turned(clip, trunk, by_chest), neck, NECK_SHARE * (whole - by_chest))
    parent = world_pose(result, [skeleton.parents[body.head]])[0][:, 0]
    rotations = result.rotations.copy()
    rotations[:, body.head] = quat.multiply(
        quat.inverse(parent), quat.multiply(turn_from(result), own)
    )
    return replace(result, rotations=rotations)


def _turned(clip: Clip, joints: list[int], turns: Array) -> Clip:
    """The world rotation vectors `turns`, shared evenly between a chain of joints."""
    if not joints:
        return clip
    parents = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])[0]
    shares = quat.from_vector(quat.rotate(quat.inverse(parents), turns[:, None] / len(joints)))
    rotations = clip.rotations.copy()
    rotations[:, joints] = quat.multiply(shares, rotations[:, joints])
    return replace(clip, rotations=rotations)


def _within_view(ahead: Array, direction: Array, fps: float) -> Array:
    """What passes behind the back is given up, so that the head does not whip round."""
    swing = quat.to_vector(quat.between(ahead, direction))
    angle = length(swing)
    if angle.max() <= WIDEST:
        return direction
    swing = unit(swing) * (np.minimum(angle, WIDEST) * smoothstep(angle, np.pi, BEHIND))[:, None]
    eased = envelope(1.0 * (angle > WIDEST), GIVING_UP_SECONDS * fps / 2)[:, None]
    swing += eased * (average(swing, GIVING_UP_SECONDS * fps) - swing)
    return quat.rotate(quat.from_vector(swing), ahead)


def _aimed(facing: Array, direction: Array, upright: Array) -> Array:
    """The turn from one to the other. An upright head turns about the vertical, and stays level."""
    yaws = (np.arctan2(vectors[:, 1], vectors[:, 0]) for vectors in (direction, facing))
    turn = quat.about_z(np.subtract(*yaws))
    level = quat.multiply(quat.between(quat.rotate(turn, facing), direction), turn)
    shortest = quat.between(facing, direction)
    weight = upright * smoothstep(np.abs(direction[:, 2:]), *STEEP_GAZE)
    return quat.multiply(quat.from_vector(weight * quat.difference(level, shortest)), shortest)
