"""The kinds of fix. Times are frames, lengths metres, and points are in the clip's world."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...errors import MotionLoomError
from ...motion.clip import Clip

FARTHEST = 1e9  # Metres.


@dataclass(frozen=True, kw_only=True, eq=False)
class Fix:
    """It has its full strength from `frame` to `until`, and changes nothing outside its fades."""

    kind: ClassVar[str]
    frame: int
    until: int | None = None
    fade_in: int | None = None
    """So many frames before `frame` is the last that stays. None goes by the size of the change."""
    fade_out: int | None = None
    name: str = ""

    @property
    def last(self) -> int:
        return max(self.frame, self.frame if self.until is None else self.until)


@dataclass(frozen=True, kw_only=True, eq=False)
class PoseFix(Fix):
    """The whole pose of one frame."""

    kind = "pose"
    pose: Clip
    """Its first frame counts, unless it has just one for each from `frame` to `until`."""
    base: Clip | None = None
    """The unfixed pose that it was made from, by which it follows a move or an update."""
    plant_feet: bool = True

    @property
    def is_run(self) -> bool:
        return len(self.pose) == self.last - self.frame + 1 > 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Pin(Fix):
    """Holds a wrist or an ankle on a point."""

    kind = "pin"
    part: str
    """`left_hand`, `right_hand`, `left_foot`, `right_foot`, or the name of a joint of a limb."""
    points: ArrayLike
    """(3,), or a point for each frame from `frame` to `until`."""
    rotations: ArrayLike | None = None
    """The same for the quaternions of the object, with which the hand turns."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LookAt(Fix):
    """Turns the head to a point."""

    kind = "look"
    points: ArrayLike
    """(3,), or a point for each frame from `frame` to `until`."""


class Fixed(NamedTuple):
    clip: Clip
    ranges: list[tuple[int, int]]
    """For each fix, `frame - fade_in` and `until + fade_out`. They may lie outside the clip."""
    changed: Array
    """(frames,): whether some fix reaches it."""


def title_of(fix: Fix, index: int) -> str:
    return f"Fix {index + 1} ({fix.name or fix.kind})"


def for_each_frame(fix: Fix, values: ArrayLike, width: int, frames: Array) -> Array:
    """(frames, width): the points or rotations of `fix` on these of its frames."""
    count, noun = fix.last - fix.frame + 1, "point" if width == 3 else "rotation"
    try:
        rows = np.atleast_2d(np.asarray(values, float))
    except (TypeError, ValueError):
        rows = np.zeros(0)
    if rows.shape not in ((1, width), (count, width)) or not np.abs(rows).max() < FARTHEST:
        raise MotionLoomError(
            f"give one {noun} of {width} numbers, or one for each of its {count} frames."
        )
    return rows[np.minimum(frames - fix.frame, len(rows) - 1)]
