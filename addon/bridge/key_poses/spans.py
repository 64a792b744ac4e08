"""What a reduced action remembers of the spans between its key poses, to know the edited ones."""

import zlib
from typing import Any

import numpy as np

from ....core.arrays import Array
from ..fcurves import channel_of, is_constant, is_pose_curve, values_at

SPANS = "motionloom_spans"
_SAME_SPAN = 2e-4  # In the sum of all channels.


def remember_spans(action: Any, curves: list[Any], poses: Array) -> None:
    action[SPANS] = _signatures(curves, poses).ravel().tolist()


def unedited_spans(action: Any, curves: list[Any], poses: Array) -> Array:
    """For each span between `poses`, whether it plays as Reduce Keys left it, at whatever time."""
    from scipy.spatial import KDTree

    remembered = np.array(action.get(SPANS, ()), float).reshape(-1, 4)
    if not len(remembered) or len(poses) < 2:
        return np.zeros(max(0, len(poses) - 1), bool)
    return KDTree(remembered).query(_signatures(curves, poses), p=np.inf)[0] < _SAME_SPAN


def _signatures(curves: list[Any], poses: Array) -> Array:
    """(spans, 4): the length, and a weighted sum of the channels at the start, middle and end."""
    frames = np.interp(np.arange(2 * len(poses) - 1) / 2, np.arange(len(poses)), poses)
    sums = np.zeros(len(frames))
    for curve in curves:
        # Keying a whole pose may add constant channels, which change nothing.
        if is_pose_curve(curve) and not is_constant(curve):
            weight = 1 + zlib.crc32(repr(channel_of(curve)).encode()) / 2**32
            sums += weight * values_at(curve, frames)
    return np.c_[np.diff(poses), sums[:-1:2], sums[1::2], sums[2::2]]
