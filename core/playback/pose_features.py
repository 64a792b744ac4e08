"""Pose features: poses as vectors whose distances mean something to the eye.

As in motion matching, a feature holds where some points of the body are as seen from its root, how
fast they move, and how fast the root does. Tools differ only in their points and `FeatureWeights`.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import rate, smooth
from ..motion.kinematics import world_pose
from ..motion.root_motion import in_root_space, relative, root_velocity

TURN_LEVER = 0.35  # Leg lengths from the body's axis at which a difference in turning is taken.


@dataclass(frozen=True, kw_only=True, eq=False)
class FeatureWeights:
    """A weight in seconds makes a difference in velocity count as the gap it opens in that time."""

    points: Array | None = None
    """(points,). By default a distance is the root mean square of those of the points."""
    velocity_seconds: float = 0.0
    """Of the points. With 0, their velocities are left out."""
    root_seconds: float = 0.0
    """Of the root. With 0, its velocity is left out."""
    turn_lever: float = TURN_LEVER
    velocity_smoothing: float = 0.0
    """In seconds."""
    root_smoothing: float = 0.0
    look_back: float = 0.0
    """For live use: velocities are taken over so many seconds before a frame, and none after it.

    Rounding that to whole frames is not made up for, since stored models hold such features.
    """


POSE_AND_ROOT_MOTION = FeatureWeights(root_seconds=0.125, root_smoothing=0.05)


def pose_features(
    points: Array, trajectory: Array, size: float, fps: float, weights: FeatureWeights
) -> Array:
    """(frames, n) in leg lengths: each point's x, y and z, their velocities, and last the root's.

    `points` is (frames, points, 3) in the world, and `size` is the leg's length.
    """
    pose = in_root_space(points, trajectory).reshape(len(points), -1)
    if weights.points is None:
        pose /= np.sqrt(points.shape[1])
    else:
        pose *= weights.points.repeat(3)
    columns = [pose]
    if weights.look_back:
        before = np.maximum(np.arange(len(pose)) - look_back_frames(weights, fps), 0)
    if seconds := weights.velocity_seconds:
        if weights.look_back:
            columns.append(seconds / weights.look_back * (pose - pose[before]))
        else:
            columns.append(velocity_features(pose, fps, seconds, weights.velocity_smoothing))
    if seconds := weights.root_seconds:
        if weights.look_back:  # Where the root was: stored models have it this way round.
            root = relative(trajectory[before], trajectory) / weights.look_back
        else:
            root = root_velocity(trajectory, fps, weights.root_smoothing)
        columns.append(root * [1, 1, weights.turn_lever] * [1, 1, size] * seconds)
    features = np.concatenate(columns, axis=1) if len(columns) > 1 else pose
    features /= size
    return features


def velocity_features(features: Array, fps: float, seconds: float, smoothing: float = 0.0) -> Array:
    """How far `features` would go in `seconds`, smoothed over `smoothing` seconds."""
    return seconds * smooth(rate(features, fps), smoothing * fps)


def look_back_frames(weights: FeatureWeights, fps: float) -> int:
    return max(1, round(weights.look_back * fps))


def body_features(clip: Clip, trajectory: Array, weights: FeatureWeights) -> Array:
    """`pose_features` of the major joints and their bones' tips, for any creature."""
    body = body_map(clip.skeleton)
    rotations, points = world_pose(clip, body.major.tolist())
    tips = clip.skeleton.tips[body.major]
    if (ends := length(tips) > 0).any():
        beyond = points[:, ends] + quat.rotate(rotations[:, ends], tips[ends])
        points = np.concatenate([points, beyond], axis=1)
    return pose_features(points, trajectory, body.size, clip.fps, weights)
