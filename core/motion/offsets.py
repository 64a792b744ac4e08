"""The difference of two poses, in values that can be added and faded."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from . import quaternions as quat
from .clip import Clip


def pose_offsets(to: Clip, start: Clip) -> Array:
    """(frames, joints, 6): the rotation vectors and translations that take `start` to `to`."""
    rotations = quat.difference(to.rotations, start.rotations)
    return np.concatenate([rotations, to.translations - start.translations], axis=-1)


def with_offsets(clip: Clip, offsets: Array) -> Clip:
    rotations = quat.multiply(quat.from_vector(offsets[..., :3]), clip.rotations)
    return replace(clip, rotations=rotations, translations=clip.translations + offsets[..., 3:])
