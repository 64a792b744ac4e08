"""A smooth curve that stays above a bound: a foot over an edge, or hips within reach."""

import numpy as np

from ...arrays import Array

PENALTIES = 10.0 ** np.arange(-1, 4)  # Times the stiffness. A soft bound first finds the peaks.
ROUNDS = 8  # For each penalty, at most.


def smooth_above(bound: Array, width: float, pinned: Array | None = None) -> Array:
    """(frames,): as near to zero as is smooth over `width` frames, and nowhere under `bound`.

    It is zero in the `pinned` frames. Least squares with a growing penalty on the active set.
    """
    from scipy.linalg import solveh_banded

    pinned = np.zeros(len(bound), bool) if pinned is None else pinned
    bound, curve = np.where(pinned, 0, bound), np.zeros(len(bound))
    if len(bound) < 4 or bound.max() <= 0:
        return np.maximum(bound, 0)
    stiffness = max(width, 1) ** 4
    bands = np.zeros((3, len(bound)))
    for start, weight in enumerate((1, 4, 1)):
        bands[0, start : len(bound) - 2 + start] += weight * stiffness
    bands[1, :-2] -= 2 * stiffness
    bands[1, 1:-1] -= 2 * stiffness
    bands[2, :-2] = stiffness
    diagonal = bands[0] + 1
    for penalty in PENALTIES * stiffness:
        active = np.ones(0, bool)
        for _ in range(ROUNDS):
            if np.array_equal(active, active := pinned | (curve < bound)):
                break
            bands[0] = diagonal + penalty * active
            curve = solveh_banded(bands, penalty * active * bound, lower=True)
    return np.where(pinned, 0, np.maximum(curve, bound))
