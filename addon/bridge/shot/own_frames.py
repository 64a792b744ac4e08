"""Reading the animator's own work while the character plays its performance."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ....core.jobs import Job
from ....core.motion.clip import Clip
from ..actions import playing_alone, scene_fps
from ..read import current_pose, reading_frames
from ..rig import Rig
from ..saved_pose import restore_pose, save_pose


@contextmanager
def _posed(obj: Any, pose: str) -> Iterator[None]:
    """Or the channels that an action leaves unkeyed would be read from the last result."""
    shown = save_pose(obj)
    restore_pose(obj, json.loads(pose or "{}"))
    try:
        yield
    finally:
        restore_pose(obj, shown)


def reading_own(context: Any, rig: Rig, pose: str, action: Any, first: int, last: int) -> Job[Clip]:
    """These frames of `action` in the world. `pose` is a saved one, as JSON."""
    frames = np.arange(first, last + 1, dtype=float)
    with _posed(rig.obj, pose):
        return (yield from reading_frames(context, rig, action, frames, scene_fps(context.scene)))[
            0
        ]


def saved_pose_clip(context: Any, rig: Rig, pose: str) -> Clip:
    with playing_alone(rig.obj, None, context.scene), _posed(rig.obj, pose):
        return current_pose(context, rig)
