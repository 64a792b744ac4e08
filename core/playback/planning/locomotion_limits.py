"""What a model can do, as far as plans and paths need to know."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.body_map import body_map
from ...body.limbs import level_trunk_length
from ..library import Library

SLOW_PERCENTILE, FAST_PERCENTILE, TURN_PERCENTILE = 15, 85, 99.5


class LocomotionLimits(NamedTuple):
    labels: tuple[str, ...]
    playable: tuple[str, ...]
    """The labels that can go on for ever."""
    fps: float
    size: float
    """The leg's length."""
    speeds: Array
    """(labels, 3): slow, usual and fast, over a stride."""
    turning: Array
    """(labels,): the quickest turn, in radians a second."""
    slowness: tuple[float, ...] = ()
    """For each label its `gait_slowness`; empty if all walk."""
    trunk_length: float = 0.0
    """From hips to shoulders, if the body goes on four legs."""

    def mean_slowness(self, labels: Array) -> float:
        return float(np.take(self.slowness, labels, mode="clip").mean()) if self.slowness else 1.0


def locomotion_limits(library: Library, frames: Array) -> LocomotionLimits:
    """Of a model that plays the library's `frames`."""
    travel, labels = library.travel, library.frame_labels
    speeds, turning = np.zeros((len(library.labels), 3)), np.zeros(len(library.labels))
    moving = frames[~library.paused[frames]]
    for label in np.unique(labels[moving]):
        speeds[label] = np.percentile(
            travel.pace[moving[labels[moving] == label]], [SLOW_PERCENTILE, 50, FAST_PERCENTILE]
        )
        turning[label] = np.percentile(np.abs(travel.turning[labels == label]), TURN_PERCENTILE)
    playable = tuple(library.labels[label] for label in np.unique(labels[frames]))
    size = body_map(library.clip.skeleton).size
    return LocomotionLimits(
        library.labels,
        playable,
        library.clip.fps,
        size,
        speeds,
        turning,
        tuple(library.slowness.tolist()),
        level_trunk_length(library.clip.skeleton),
    )
