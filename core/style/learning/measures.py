"""A body's pose in the terms that presets use, so that a difference of poses is a target."""

import numpy as np

from ...arrays import Array
from ...body.contacts import foot_points
from ...body.travel import STRIDE_SMOOTHING
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import world_pose
from ...motion.root_motion import rotate_2d
from ..anatomy import anatomy
from ..features import SIDES, TRUNK, other_side

_AXES = {"thigh": (0, 2), "knee": (1,), "foot": (0, 1, 2), "toe": (1, 2)} | dict.fromkeys(
    ("shoulder", "elbow", "hand"), (0, 1, 2)
)
CHANNELS = (
    *(("hips", axis) for axis in range(3)),
    *((part, axis) for part in TRUNK for axis in range(2)),
    *((f"{side}_{part}", axis) for part, axes in _AXES.items() for side in SIDES for axis in axes),
    ("rhythm", 0),
)
"""Point and axis of each column: those along which a point can be moved."""
_TWINS = [CHANNELS.index((other_side(point), axis)) for point, axis in CHANNELS]
_SIGNS = np.array([-1 if axis == 1 else 1 for _, axis in CHANNELS])


def columns(*parts: str) -> list[int]:
    return [index for index, (point, _) in enumerate(CHANNELS) if point.endswith(parts)]


def measures(clip: Clip, heading: Array, floor: float) -> Array:
    """(frames, channels) in heights, as seen when facing `heading`. The rhythm is left at 0."""
    figure = anatomy(clip.skeleton)
    legs, arms = figure.body.legs, figure.body.arms
    assert legs is not None
    rotations, points = world_pose(clip)
    centre = points[:, [leg.upper for leg in legs]].mean(axis=1)
    ground = np.c_[smooth(centre[:, :2], STRIDE_SMOOTHING * clip.fps), np.full(len(clip), floor)]
    offsets, start = {"hips": centre - ground}, centre
    for name, (joints, end) in figure.segments.items():
        if end >= 0:
            offsets[name], start = points[:, end] - start, points[:, end]
        else:
            offsets[name] = quat.rotate(rotations[:, joints[0]], figure.crown)
    feet = foot_points(clip)
    for index, side in enumerate(SIDES):
        thigh, knee, ankle = (points[:, joint] for joint in legs[index])
        limbs = {
            "thigh": thigh - centre,
            "knee": knee - (thigh + ankle) / 2,
            "foot": ankle - ground,
        }
        limbs["toe"] = feet[:, index, 1] - ankle
        if arms:
            shoulder, elbow, hand = (points[:, joint] for joint in arms[index])
            collar = points[:, max(figure.collars[index], figure.chest)]
            limbs |= {
                "shoulder": shoulder - collar,
                "elbow": elbow - shoulder,
                "hand": hand - elbow,
            }
        offsets |= {f"{side}_{part}": vectors for part, vectors in limbs.items()}
    local = {
        name: np.c_[rotate_2d(vectors[:, :2], -heading), vectors[:, 2]] / figure.height
        for name, vectors in offsets.items()
    }
    zero = np.zeros((len(clip), 3))
    return np.transpose([local.get(point, zero)[:, axis] for point, axis in CHANNELS])


def mirrored(cycles: Array) -> Array:
    """(..., places, channels) as the other side would do them, half a cycle later."""
    return np.roll(cycles[..., _TWINS] * _SIGNS, cycles.shape[-2] // 2, axis=-2)


def as_targets(values: Array, height: float) -> dict[str, Array]:
    """(frames, channels) for `posed`."""
    targets: dict[str, Array] = {}
    for (point, axis), column in zip(CHANNELS, values.T, strict=True):
        target = targets.setdefault(point, np.zeros((len(values), 3), order="F"))
        target[:, axis] = column * (1 if point == "rhythm" else height)
    return targets
