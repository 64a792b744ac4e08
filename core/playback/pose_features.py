"""Poses as vectors whose distances mean something to the eye."""

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import rate, smooth
from ..motion.kinematics import world_pose
from ..motion.root_motion import rotate_2d

TRAVEL_HORIZON = 0.25  # Seconds: a difference in velocity counts as the gap it opens in this time.
TURN_LEVER = 0.35  # Leg lengths from the body's axis at which a difference in turning is taken.


def pose_features(clip: Clip, trajectory: Array) -> Array:
    """(frames, n): joint positions without the body's place and heading, then its velocity.

    `trajectory` is the clip's `ground_track`. The distance of two rows is about the root mean
    square distance of the joints, in leg lengths.
    """
    body = body_map(clip.skeleton)
    rotations, points = world_pose(clip, body.major.tolist())
    tips = clip.skeleton.tips[body.major]
    if (ends := length(tips) > 0).any():
        beyond = points[:, ends] + quat.rotate(rotations[:, ends], tips[ends])
        points = np.concatenate([points, beyond], axis=1)
    ground = rotate_2d(points[..., :2] - trajectory[:, None, :2], -trajectory[:, 2:])
    pose = np.c_[ground.reshape(len(clip), -1), points[..., 2]] / np.sqrt(points.shape[1])
    speeds = smooth(rate(trajectory, clip.fps), 0.05 * clip.fps)
    travel = np.c_[
        rotate_2d(speeds[:, :2], -trajectory[:, 2]), speeds[:, 2] * TURN_LEVER * body.size
    ]
    return np.c_[pose, travel * TRAVEL_HORIZON / 2] / body.size
