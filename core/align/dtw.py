"""Dynamic time warping, for comparison: it matches frame by frame, and freezes or skips."""

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..motion.filters import interpolate_linear

MAX_FRAMES = 6000  # Longer takes are matched at a lower rate.


def dtw_keys(clip: Array, reference: Array) -> Job[Array]:
    """(n, 2): frames of the reference, each with the mean of the clip's frames that it matches."""
    rows, columns = (
        np.linspace(0, len(values) - 1, min(len(values), MAX_FRAMES))
        for values in (reference, clip)
    )
    clip_poses = interpolate_linear(clip, columns)
    squares = (clip_poses**2).sum(axis=1)
    steps = np.empty((len(rows), len(columns)), np.int8)  # From: 0 both, 1 above, 2 the left.
    totals = np.r_[0, np.full(len(columns), np.inf)]
    for row, pose in enumerate(interpolate_linear(reference, rows)):
        costs = np.sqrt(np.maximum(squares - 2 * clip_poses @ pose + pose @ pose, 0), dtype=float)
        sums = np.cumsum(costs)
        entered = np.minimum(totals[:-1], totals[1:]) + costs - sums
        best = np.minimum.accumulate(entered)
        steps[row] = np.where(best < entered, 2, totals[1:] < totals[:-1])
        totals = np.r_[np.inf, best + sums]
        yield row / len(rows)
    path = [(len(rows) - 1, len(columns) - 1)]
    while path[-1] != (0, 0):
        row, column = path[-1]
        step = int(steps[row, column])
        path.append((row - (step != 2), column - (step != 1)))
    matched, frames = np.transpose(path)
    means = np.bincount(matched, columns[frames]) / np.bincount(matched)
    return np.c_[rows, np.r_[0, means[1:-1], columns[-1]]]
