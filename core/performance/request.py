"""What is asked of a new take, whichever method makes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from numpy.typing import ArrayLike

from ..body.ground.terrain import Ground
from ..body.retarget.body_shape import Skin
from ..generative.primitives.marks import Mark
from ..motion.clip import Clip
from ..playback.planning.mix import Weights
from ..playback.planning.settings import TakeSettings
from ..settings import LARGEST_SEED
from ..style.stack import Style
from .timeline import Timeline

# Of the model's frames. With one the clip's last frame, not its end, is due on arrival; just under
# half of one more rounds the length up, so that it does not come early.
ARRIVAL_MARGIN = 1.499


@dataclass(frozen=True, eq=False)
class Request:
    settings: TakeSettings = field(default_factory=TakeSettings)
    """Of any method. What the chosen method's own settings have beyond them keeps its default."""
    path: ArrayLike | None = None
    """(points, 2) in metres, closed if it ends where it starts."""
    ground: Ground | None = None
    marks: Sequence[Mark] = ()
    end_pose: Clip | None = None
    """The take ends as the last frame of this."""
    weights: Weights | None = None
    """Stands in for the settings' mix: for each label a number, or one for each frame."""
    after: Clip | None = None
    """The take begins with this, unchanged, and its seconds count from this one's end."""
    face: tuple[float, float] | None = None
    """The point on the ground that it faces on arrival."""
    styles: Sequence[Style] = ()
    rig: Clip | None = None
    """The take is on this one's skeleton, and all that is asked is in its world."""
    skin: Skin | None = None
    """The rig's."""
    place: tuple[float, float, float] | None = None
    """x, y and facing at the start, without `after`. To a path it walks from there."""
    timeline: Timeline | None = None
    """Its cues stand in for the plan, and its arrival for the seconds."""


def variations(request: Request, count: int) -> list[Request]:
    """`request` with `count` seeds in a row, from its own."""
    seeds = ((request.settings.seed + index) % (LARGEST_SEED + 1) for index in range(count))
    return [replace(request, settings=replace(request.settings, seed=seed)) for seed in seeds]


def marks_in_result(request: Request) -> list[Mark]:
    """With their seconds counted from the first frame of `after`, as the result has them."""
    lead = 0.0 if request.after is None else (len(request.after) - 1) / request.after.fps
    return [
        mark if mark.seconds is None else replace(mark, seconds=mark.seconds + lead)
        for mark in request.marks
    ]


def arrival_seconds(frames: int, scene_fps: float, model_fps: float) -> float:
    """The length of a take that arrives so many of a scene's frames after it starts."""
    return frames / scene_fps + ARRIVAL_MARGIN / model_fps


def arrival_frames(possible: float, asked: float, scene_fps: float) -> float:
    """The scene's frames after which a take of `possible` seconds arrives, erring from `asked`."""
    return possible * scene_fps + (1 if possible > asked else -2)
