"""The samples' skeleton: 1.75 m tall, in a T-pose, facing -Y like Blender's characters."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..motion.skeleton import Skeleton

ANKLE_HEIGHT = 0.08  # Metres, like all below.
BALL = np.array([0.0, -0.14, -0.06])  # From the ankle.
HEEL = np.array([0.0, 0.05, -ANKLE_HEIGHT])
LEG_LENGTH = 0.84
HALF_HIP_WIDTH = 0.09

_TRUNK = (
    ("Hips", "", (0, 0, 0.98)),
    ("Spine", "Hips", (0, 0.01, 0.10)),
    ("Chest", "Spine", (0, 0, 0.18)),
    ("Neck", "Chest", (0, 0, 0.22)),
    ("Head", "Neck", (0, -0.015, 0.09)),
)
_LEFT_ARM = (
    ("Shoulder", "Chest", (0.03, 0, 0.17)),
    ("Arm", "Shoulder", (0.15, 0, -0.01)),
    ("ForeArm", "Arm", (0.28, 0, 0)),
    ("Hand", "ForeArm", (0.25, 0, 0)),
)
_LEFT_LEG = (
    ("UpLeg", "Hips", (HALF_HIP_WIDTH, 0, -0.06)),
    ("Leg", "UpLeg", (0, 0, -0.43)),
    ("Foot", "Leg", (0, 0, -0.41)),
    ("ToeBase", "Foot", tuple(BALL)),
)
_TIPS = {"Head": (0, 0, 0.18), "Hand": (0.14, 0, 0), "ToeBase": (0, -0.06, 0)}


@cache
def sample_skeleton() -> Skeleton:
    joints: list[tuple[str, str, ArrayLike, ArrayLike]] = [
        (name, parent, offset, _TIPS.get(name, (0, 0, 0))) for name, parent, offset in _TRUNK
    ]
    trunk = [name for name, *_ in _TRUNK]
    for limb in (_LEFT_ARM, _LEFT_LEG):
        for side, flip in (("Left", np.ones(3)), ("Right", np.array([-1, 1, 1]))):
            for name, parent, offset in limb:
                parent_name = parent if parent in trunk else side + parent
                tip = _TIPS.get(name, (0, 0, 0))
                joints.append((side + name, parent_name, flip * offset, flip * tip))
    names, parents, offsets, tips = zip(*joints, strict=True)
    indices = tuple(names.index(parent) if parent else -1 for parent in parents)
    return Skeleton(names, indices, np.array(offsets), np.array(tips, float))
