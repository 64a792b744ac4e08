"""Where a head looks, and turning it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body.contacts import detect_contacts
from ..body.glitches import calibration_frames
from ..body.t_pose import Humanoid, humanoid, t_pose_of
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose

FORWARD = np.array([0.0, -1.0, 0.0])  # In the reference pose.
OPENING_SECONDS = 10  # Of a clip, from which that pose is found.


@dataclass(frozen=True, eq=False)
class Neck:
    """How the head sits on one skeleton."""

    figure: Humanoid
    head: int
    inverse_reference: Array
    """(joints, 4): takes a joint's world rotation to one that is zero in the reference pose."""

    @property
    def chest(self) -> int:
        return self.figure.trunk[-1]

    def world_pose(self, clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
        """The joints' rotations from the reference pose, and their positions."""
        rotations, points = world_pose(clip, joints)
        return quat.multiply(rotations, self.inverse_reference[list(joints)]), points

    def gaze(self, clip: Clip) -> tuple[Array, Array]:
        """(frames, 2) yaw and pitch in the world, and where the head is."""
        rotations, points = self.world_pose(clip, [self.head])
        return yaw_and_pitch(quat.rotate(rotations[:, 0], FORWARD)), points[:, 0]

    def local_gaze(self, clip: Clip) -> Array:
        """(frames, 2): yaw and pitch on the chest."""
        rotations = self.world_pose(clip, [self.head, self.chest])[0]
        on_chest = quat.multiply(quat.inverse(rotations[:, 1]), rotations[:, 0])
        return yaw_and_pitch(quat.rotate(on_chest, FORWARD))


def neck_of(clip: Clip) -> Neck:
    figure = humanoid(clip.skeleton, clip.name)
    if figure.body.head is None:
        raise MotionLoomError(f"{clip.name}: cannot find its head. Name it in its body map.")
    opening = clip[calibration_frames(clip) :][: round(OPENING_SECONDS * clip.fps)]
    reference = t_pose_of(opening, detect_contacts(opening))
    return Neck(figure, figure.body.head, quat.inverse(reference.world_rotations))


def yaw_and_pitch(directions: Array) -> Array:
    """(n, 2): the unwrapped yaw from +X, and the pitch upwards."""
    x, y, z = directions.T
    return np.c_[np.unwrap(np.arctan2(y, x)), np.arctan2(z, np.hypot(x, y))]


def rotate_chain(clip: Clip, joints: Sequence[int], vectors: Array) -> Clip:
    """`joints`, one above the other, share the (frames, 3) world rotation vectors equally."""
    parents = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])[0]
    local_vectors = quat.rotate(quat.inverse(parents), vectors[:, None] / len(joints))
    rotations = clip.rotations.copy()
    rotations[:, list(joints)] = quat.multiply(
        quat.from_vector(local_vectors), rotations[:, list(joints)]
    )
    return replace(clip, rotations=rotations)
