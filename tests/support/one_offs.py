"""A made-up one-off action, and a small set of takes to play it between."""

from dataclasses import replace
from functools import cache

import numpy as np
from helpers import samples
from motionloom.core.body.body_map import body_map
from motionloom.core.motion import quaternions, world_positions
from motionloom.core.samples.conversation import sample_idle


@cache
def bow():
    """Two seconds, deepest after one."""
    take = sample_idle()[np.zeros(60, int)]
    spine, rotations = body_map(take.skeleton).spine[0], take.rotations.copy()
    angles = 1.3 * np.exp(-(((np.arange(60) - 30) / 10) ** 2))
    rotations[:, spine] = quaternions.from_vector(np.outer(angles, [1, 0, 0]))
    return replace(take, rotations=rotations, name="bow")


def walks():
    return {"walk": samples()["walk"][:2], "idle": [sample_idle()]}


def bowing_times(clip):
    """The seconds at which each bow is deepest."""
    heights = world_positions(clip, [body_map(clip.skeleton).head])[:, 0, 2]
    edges = np.flatnonzero(np.diff(np.r_[0, heights < 0.87 * heights.max(), 0])).reshape(-1, 2)
    return [(first + heights[first:stop].argmin()) / clip.fps for first, stop in edges]
