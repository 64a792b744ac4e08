"""An actor as a few points that every humanoid has, so that a model fits any rig.

Nothing here looks at a later frame, which live use relies on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, length, unit
from ..body.t_pose import humanoid
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from ..motion.skeleton import Skeleton
from ..playback.pose_features import FeatureWeights, pose_features

SHOULDERS, ELBOWS, WRISTS, THIGHS, ANKLES = [0, 3], [1, 4], [2, 5], [6, 9], [8, 11]
HAND_COLUMNS = [3 * wrist + axis for wrist in WRISTS for axis in range(3)]  # Of the features.
VELOCITY_COLUMNS = slice(36, None)  # Of the features; the root's too.
PALM_DISTANCE = 0.08  # Leg lengths from the wrist.
POINT_WEIGHTS = np.array([1, 1.35, 1.8] * 2 + [1] * 6) / np.sqrt(12)  # The hands are stressed.
STILL_FEATURES = FeatureWeights(points=POINT_WEIGHTS)
LOOK_BACK_SECONDS = 1 / 6
LIVE_FEATURES = FeatureWeights(  # Stored models hold their leader in these terms.
    points=POINT_WEIGHTS,
    velocity_seconds=LOOK_BACK_SECONDS,
    root_seconds=0.85 * LOOK_BACK_SECONDS,
    turn_lever=0.6 / 0.85,
    look_back=LOOK_BACK_SECONDS,
)


@dataclass(frozen=True, eq=False)
class Figure:
    points: Array
    """(frames, 12, 3): shoulder, elbow, wrist of each arm; hip, knee, ankle of each leg."""
    palms: Array
    """(frames, 2, 3)"""
    size: float

    def at(self, frames: Array | slice) -> "Figure":
        return Figure(self.points[frames], self.palms[frames], self.size)

    @cached_property
    def places(self) -> Array:
        """(frames, 3): x, y and an unsmoothed heading."""
        left, right = [SHOULDERS[0], THIGHS[0]], [SHOULDERS[1], THIGHS[1]]
        across = unit(self.points[:, left] - self.points[:, right]).sum(axis=1)
        heading = np.arctan2(-across[:, 0], across[:, 1])
        heading = np.unwrap(heading) if len(heading) > 1 else heading
        return np.column_stack([self.points[:, THIGHS, :2].mean(axis=1), heading])

    def features(
        self, fps: float, weights: FeatureWeights = LIVE_FEATURES, trajectory: Array | None = None
    ) -> Array:
        """The `pose_features` of the points, as seen from `trajectory` or else from `places`."""
        trajectory = self.places if trajectory is None else trajectory
        return pose_features(self.points, trajectory, self.size, fps, weights)


def palm_offsets(skeleton: Skeleton, name: str) -> Array:
    """(2, 3): each palm in its hand's space: towards the fingers, or else on from the forearm."""
    rig, directions = humanoid(skeleton, name), []
    for arm in rig.arms:
        hand = skeleton.subtree(arm.end)
        fingers = skeleton.rest[hand] + skeleton.tips[hand]
        outward = (fingers - skeleton.rest[arm.end]).sum(axis=0)
        directions.append(unit(outward if length(outward) > 1e-6 else skeleton.offsets[arm.end]))
    return np.array(directions) * PALM_DISTANCE * rig.body.size


def figure_of(clip: Clip) -> Figure:
    rig = humanoid(clip.skeleton, clip.name)
    joints = [joint for limb in rig.arms + rig.legs for joint in limb]
    rotations, points = world_pose(clip, joints)
    offsets = palm_offsets(clip.skeleton, clip.name)
    palms = points[:, WRISTS] + quat.rotate(rotations[:, WRISTS], offsets)
    return Figure(points, palms, rig.body.size)
