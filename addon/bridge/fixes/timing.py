"""Which frame of an action shows on each frame of the scene."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ..fcurves import SAME_FRAME
from ..scene.stack import heard_action, playing_strips


class Timing(NamedTuple):
    first: int
    """The scene's first frame that is played."""
    frame_count: int
    start: float
    """The action's frame for `first`."""
    step: float

    @property
    def last(self) -> int:
        return self.first + self.frame_count - 1

    @property
    def frames(self) -> Array:
        return self.action_frame(self.first + np.arange(self.frame_count))

    def action_frame(self, frame: Any) -> Any:
        return self.start + self.step * (frame - self.first)

    def scene_frame(self, frame: Any) -> Any:
        return self.first + (frame - self.start) / self.step


def strip_playing(obj: Any, actions: tuple[Any, ...]) -> Any:
    """The top strip that plays one of them, unless it is the active action."""
    if obj.animation_data is None or (heard_action(obj) or obj) in actions:
        return None
    strips = [strip for strip in playing_strips(obj) if strip.action]
    return next((strip for strip in reversed(strips) if strip.action in actions), None)


def timing_of(action: Any, strip: Any) -> Timing:
    """A strip's first repeat, or else the action's own range."""
    if strip is None:
        start, end = action.frame_range
        first = int(np.floor(start + SAME_FRAME))
        return Timing(first, int(np.ceil(end - SAME_FRAME)) - first + 1, float(first), 1.0)
    if strip.use_animated_time:
        raise MotionLoomError(
            f"The strip '{strip.name}' has an animated time. Fix its action alone, or bake it."
        )
    played = (strip.action_frame_end - strip.action_frame_start) * min(strip.repeat, 1)
    first = int(np.ceil(strip.frame_start - SAME_FRAME))
    count = max(int(np.floor(strip.frame_start + played * strip.scale + SAME_FRAME)) - first, 0) + 1
    into = (first - strip.frame_start) / strip.scale
    if strip.use_reverse:
        return Timing(first, count, strip.action_frame_end - into, -1 / strip.scale)
    return Timing(first, count, strip.action_frame_start + into, 1 / strip.scale)


def widened(timing: Timing, first: int, last: int) -> Timing:
    first, last = min(first, timing.first), max(last, timing.last)
    return Timing(first, last - first + 1, timing.action_frame(first), timing.step)
