"""A swing that goes with an arm's own.

Features are timed by the feet. An arm that swings out of step with them would be held back by
such a swing as often as it is pushed on.
"""

import numpy as np

from ..arrays import Array
from ..motion.filters import smooth
from ..motion.root_motion import rotate_2d
from .analysis import ClipAnalysis
from .features import SIDES

WINDOW_CYCLES = 0.75  # Over which an arm's swing is compared with the feature's.
USUAL_CYCLE_SECONDS = 1.1  # For motion without steps.
NOISE_SECONDS = 0.04  # Quicker movement is no swing, and is not made wider.
LEAST_SWING = 0.01  # Heights. An arm that moves less has no timing of its own.
STEEPEST_ARC = 1.0  # The most that a swing rises, for a length that it goes along.


def widening(analysis: ClipAnalysis, point: str, axis: int, swing: Array) -> Array:
    """(frames, 3): `swing` along `axis`, made up to its full size in step with the point's own."""
    from scipy.ndimage import gaussian_filter1d

    arms, fps = analysis.anatomy.body.arms, analysis.clip.fps
    assert arms is not None
    side, _, part = point.partition("_")
    arm = arms[SIDES.index(side)]
    reach = analysis.positions[arm.end if part == "hand" else arm.middle]
    reach = smooth(reach - analysis.positions[arm.upper], NOISE_SECONDS * fps)
    reach = np.c_[rotate_2d(reach[:, :2], -analysis.heading), reach[:, 2]]
    period = analysis.gait.period if analysis.gait else USUAL_CYCLE_SECONDS * fps

    def around(values: Array) -> Array:
        return gaussian_filter1d(values, WINDOW_CYCLES * period)

    own, least = reach[:, axis] - around(reach[:, axis]), LEAST_SWING * analysis.anatomy.height
    power = around(own**2)
    lacking = np.sqrt(around(swing**2) * power) - around(swing * own)
    moves = np.zeros_like(reach)
    moves[:, axis] = swing + own * lacking / (power + least**2)
    if axis != 2:  # An arm cannot grow, so one that is already far out goes on along its arc.
        out, below = reach[:, axis], -reach[:, 2]
        slope = out * below / (below**2 + (out / (2 * STEEPEST_ARC)) ** 2 + least**2)
        moves[:, 2] = moves[:, axis] * slope
    return moves
