"""The joints that tracking uses, and where each detector's layout has them."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

_PAIRS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle", "heel", "toe", "ear")
NAMES = ("nose", *(f"{side}_{part}" for part in _PAIRS for side in ("left", "right")))
_COCO = (0, *range(5, 17))
_OPENPOSE = (0, 5, 2, 6, 3, 7, 4)
LAYOUTS = {  # By the number of joints: the index of each of `NAMES`, or -1.
    15: (-1, *_OPENPOSE[1:], 11, 8, 12, 9, 13, 10, -1, -1, -1, -1, -1, -1),  # MPI
    17: (*_COCO, -1, -1, -1, -1, 3, 4),  # COCO
    18: (*_OPENPOSE, 11, 8, 12, 9, 13, 10, -1, -1, -1, -1, 17, 16),  # OpenPose's COCO
    25: (*_OPENPOSE, 12, 9, 13, 10, 14, 11, 21, 24, 19, 22, 18, 17),  # BODY_25
    26: (*_COCO, 24, 25, 20, 21, 3, 4),  # HALPE
    33: (0, *range(11, 17), *range(23, 33), 7, 8),  # BlazePose
    133: (*_COCO, 19, 22, 17, 20, 3, 4),  # COCO WholeBody
    136: (*_COCO, 24, 25, 20, 21, 3, 4),  # HALPE with face and hands
}


class Keypoints(NamedTuple):
    """A row for each person in each frame."""

    frames: Array
    """(rows,): as they were numbered."""
    joints: Array
    """(rows, 19, 3): pixel x, pixel y and confidence of each of `NAMES`; 0 if it was not found."""
    span: range
    """The frames that were looked at, with or without somebody in them."""
    name: str


def in_our_layout(joints: Array) -> Array:
    """(19, 3) from the (n, 3) of one of the `LAYOUTS`."""
    return without_gaps(np.vstack([joints, np.zeros(3)])[list(LAYOUTS[len(joints)])])


def without_gaps(joints: Array) -> Array:
    """Tools write a joint that they missed as NaN, or at the origin."""
    found = (np.abs(joints) < 1e9).all(axis=-1) & joints[..., :2].any(axis=-1)
    joints = np.where(found[..., None], joints, 0.0)
    joints[..., 2] = joints[..., 2].clip(0, 1)
    return joints
