"""Poses as vectors that can be added, averaged and turned back into poses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, length
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.root_motion import transform_between
from .body_map import body_map
from .root_trajectory import move_root

SHORTEST_LEVER = 0.02  # Leg lengths. Fingers count little, but they count.
LEAST_CARRIED = 0.1  # Major joints that a shift counts as moving.
STILL_ANGLE = 1e-5  # Radians.


@dataclass(frozen=True, eq=False)
class PoseCoding:
    """A code is each joint's turn and shift from the mean pose, without the body's place.

    A joint weighs as far as it moves the figure, so the distance of two codes is about the root
    mean square distance of the joints, in leg lengths.
    """

    mean: Clip
    """One frame, at the origin."""
    root_joints: tuple[int, ...]
    turning: Array
    """The joints whose rotation changes."""
    shifting: Array

    @cached_property
    def _weights(self) -> Array:
        skeleton, body = self.mean.skeleton, body_map(self.mean.skeleton)
        levers, carried = np.zeros((2, len(skeleton)))
        for joint in range(len(skeleton)):
            below = np.intersect1d(skeleton.subtree(joint), body.major)
            ends = skeleton.rest[below] + skeleton.tips[below] - skeleton.rest[joint]
            levers[joint], carried[joint] = (
                (length(ends) ** 2).sum(),
                max(len(below), LEAST_CARRIED),
            )
        # Of the three axes of a turn, only two move a point.
        turns = np.sqrt(levers * 2 / 3 / len(body.major)).clip(SHORTEST_LEVER * body.size)
        shifts = np.sqrt(carried / len(body.major))
        return np.repeat(np.r_[turns[self.turning], shifts[self.shifting]], 3) / body.size

    @property
    def width(self) -> int:
        return 3 * (len(self.turning) + len(self.shifting))

    @property
    def root_shift_columns(self) -> Array:
        """The columns that lift and sway the whole body."""
        columns = self.columns_of(self.root_joints)
        return columns[columns >= 3 * len(self.turning)]

    def columns_of(self, joints: Sequence[int]) -> Array:
        return np.flatnonzero(np.repeat(np.isin(np.r_[self.turning, self.shifting], joints), 3))

    def encode(self, clip: Clip, trajectory: Array) -> Array:
        """(frames, width). `trajectory` is the clip's `root_trajectory`."""
        local = move_root(clip, transform_between(trajectory, np.zeros(3)), joints=self.root_joints)
        turns = quat.difference(local.rotations, self.mean.rotations)[:, self.turning]
        shifts = (local.translations - self.mean.translations)[:, self.shifting]
        return np.hstack([turns, shifts]).reshape(len(clip), -1) * self._weights

    def decode(self, codes: Array, places: Array) -> Clip:
        """Columns past `width` are ignored."""
        parts = (codes[:, : self.width] / self._weights).reshape(len(codes), -1, 3)
        turns, shifts = np.split(parts, [len(self.turning)], axis=1)
        rotations = np.repeat(self.mean.rotations, len(codes), axis=0)
        translations = np.repeat(self.mean.translations, len(codes), axis=0)
        rotations[:, self.turning] = quat.multiply(
            quat.from_vector(turns), self.mean.rotations[:, self.turning]
        )
        translations[:, self.shifting] += shifts
        local = replace(self.mean, rotations=rotations, translations=translations)
        return move_root(local, places, joints=self.root_joints)


def fit_coding(clip: Clip, trajectory: Array, root_joints: Sequence[int]) -> PoseCoding:
    local = move_root(clip, transform_between(trajectory, np.zeros(3)), joints=root_joints)
    mean = replace(
        local,
        rotations=quat.mean(local.rotations)[None],
        translations=local.translations.mean(axis=0)[None],
    )
    turning = (
        np.abs(quat.difference(local.rotations, mean.rotations)).max(axis=(0, 2)) > STILL_ANGLE
    )
    shifting = np.ptp(local.translations, axis=0).max(axis=1) > 1e-6
    turning[list(root_joints)] = True
    return PoseCoding(mean, tuple(root_joints), np.flatnonzero(turning), np.flatnonzero(shifting))
