"""A head that is large for its trunk nods less, or it would swallow chest and arms."""

from dataclasses import replace

import numpy as np

from ...arrays import length
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import world_pose
from ..body_map import body_map
from .body_shape import CHEST, HEAD, BodyShape

RIM_DROP = 0.45  # Of the trunk's length: how far the rim of a head may come down it.
HUMAN_TILT = 1.3  # Radians. A head with this much room is left alone.


def limit_head_tilt(clip: Clip, shape: BodyShape) -> Clip:
    """The head still turns freely about its own axis, and small nods stay nearly as they are."""
    head, chest = body_map(clip.skeleton).head, int(shape.joints[CHEST, 2])
    widest = RIM_DROP * shape.trunk / shape.radii[HEAD, :2].max()
    if head is None or widest > HUMAN_TILT:
        return clip
    world = world_pose(clip, [head, chest, clip.skeleton.parents[head]])[0]
    turns = quat.multiply(world[:, :2], quat.inverse(shape.t_pose.world_rotations[[head, chest]]))
    crown, spine = quat.rotate(turns, np.array([0, 0, 1.0])).swapaxes(0, 1)
    tilt = quat.to_vector(quat.between(spine, crown))
    angle = np.maximum(length(tilt), 1e-9)[:, None]
    back = quat.from_vector(tilt * (widest * np.tanh(angle / widest) / angle - 1))
    rotations = clip.rotations.copy()
    rotations[:, head] = quat.multiply(quat.inverse(world[:, 2]), quat.multiply(back, world[:, 0]))
    return replace(clip, rotations=rotations)
