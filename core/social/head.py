"""Where a head looks, and turning it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body.contacts import detect_contacts
from ..body.glitches import calibration_frames
from ..body.t_pose import Humanoid, humanoid, reference_pose
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose

FORWARD = np.array([0.0, -1.0, 0.0])  # In the reference pose.


@dataclass(frozen=True, eq=False)
class Neck:
    """How the head sits on one skeleton."""

    figure: Humanoid
    head: int
    undo: Array
    """(joints, 4): takes a joint's world rotation to one that is zero in the reference pose."""

    @property
    def chest(self) -> int:
        return self.figure.trunk[-1]

    def turns(self, clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
        """The joints' rotations from the reference pose, and their places."""
        rotations, points = world_pose(clip, joints)
        return quat.multiply(rotations, self.undo[list(joints)]), points

    def gaze(self, clip: Clip) -> tuple[Array, Array]:
        """(frames, 2) yaw and pitch in the world, and where the head is."""
        turns, points = self.turns(clip, [self.head])
        return angles_of(quat.rotate(turns[:, 0], FORWARD)), points[:, 0]

    def carriage(self, clip: Clip) -> Array:
        """(frames, 2): yaw and pitch on the chest."""
        turns = self.turns(clip, [self.head, self.chest])[0]
        own = quat.multiply(quat.inverse(turns[:, 1]), turns[:, 0])
        return angles_of(quat.rotate(own, FORWARD))


def neck_of(clip: Clip) -> Neck:
    figure = humanoid(clip.skeleton, clip.name)
    if figure.body.head is None:
        raise MotionLoomError(f"{clip.name}: cannot find its head. Name it in its body map.")
    opening = clip[calibration_frames(clip) :][: round(10 * clip.fps)]
    return Neck(
        figure,
        figure.body.head,
        quat.inverse(reference_pose(opening, detect_contacts(opening)).turns),
    )


def angles_of(directions: Array) -> Array:
    """(n, 2): the unwrapped yaw from +X, and the pitch upwards."""
    x, y, z = directions.T
    return np.c_[np.unwrap(np.arctan2(y, x)), np.arctan2(z, np.hypot(x, y))]


def turned_by(clip: Clip, joints: Sequence[int], vectors: Array) -> Clip:
    """`joints`, one above the other, share the (frames, 3) world rotation vectors equally."""
    above = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])[0]
    own = quat.rotate(quat.inverse(above), vectors[:, None] / len(joints))
    rotations = clip.rotations.copy()
    rotations[:, list(joints)] = quat.multiply(quat.from_vector(own), rotations[:, list(joints)])
    return replace(clip, rotations=rotations)
