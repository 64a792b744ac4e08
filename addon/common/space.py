"""The character's own space, in which models are kept so that moving it spoils none."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.body.root_trajectory import move_root
from ...core.motion.clip import Clip
from ...core.motion.root_motion import compose, relative, rotate_2d
from ..bridge.rig import Rig


class Space(NamedTuple):
    """A move between two spaces: a turn about Z, a shift over the ground, and a lift."""

    move: Array
    lift: float

    @property
    def inverse(self) -> "Space":
        return Space(relative(np.zeros(3), self.move), -self.lift)

    @property
    def is_still(self) -> bool:
        return not (self.move.any() or self.lift)

    def clip(self, clip: Clip) -> Clip:
        return clip if self.is_still else move_root(clip, self.move, self.lift, clip.skeleton.roots)

    def points(self, points: Array) -> Array:
        """(..., 2) on the ground, or (..., 3)."""
        points = np.asarray(points, float)
        ground = rotate_2d(points[..., :2], self.move[2]) + self.move[:2]
        return np.concatenate([ground, points[..., 2:] + self.lift], axis=-1)

    def places(self, places: Array) -> Array:
        """(..., 3): x, y and heading."""
        return compose(self.move, np.asarray(places, float))


def to_world(rig: Rig) -> Space:
    """From the space in which the object stands unturned at the origin."""
    return Space(rig.place, rig.floor)


def to_character(rig: Rig) -> Space:
    return to_world(rig).inverse


def standing_place(rig: Rig) -> Array:
    """x, y and heading of the character at rest, in its own space."""
    return np.array([0.0, 0.0, rig.rest_facing[2] - np.pi / 2])
