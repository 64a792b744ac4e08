"""A performance: the recipe for one character's shot. Times are frames, lengths metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from numpy.typing import ArrayLike

from ...arrays import Array
from ...body.ground.terrain import Ground
from ...errors import MotionLoomError
from ...generative.primitives.marks import Mark
from ...motion.clip import Clip
from ...style.stack import Style
from ..fixes.kinds import Fix


@dataclass(frozen=True, kw_only=True, eq=False)
class Beat:
    """Each starts where the last one ends. If it is due later, the character waits."""

    kind: ClassVar[str]
    name: str = ""
    seed: int = 0
    """Added to the performance's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Stay(Beat):
    """Goes on in a label, wherever that leads."""

    kind = "stay"
    label: str = ""
    """Or a plan. Empty stands: in a label that does not travel, or else in a held pose."""
    until: int | None = None
    """Its last frame. Without it or `frames`, it lasts until the next beat is due, or 2 s."""
    frames: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Go(Beat):
    """Travels along a path, to a point, or along the one and on to the other."""

    kind = "go"
    label: str = ""
    """Or a plan. Empty is the first label that travels, or one that can arrive on time."""
    path: ArrayLike | None = None
    """(points, 2). The character walks to its start, or joins it where it stands on it."""
    to: tuple[float, float] | None = None
    start: int | None = None
    """The frame on which it sets off."""
    arrival: int | None = None
    """Its last frame."""
    facing: float | None = None
    """On arrival, in radians anticlockwise from +X."""
    face: tuple[float, float] | None = None
    """The point that it faces on arrival, instead."""
    stop: bool | None = None
    """By default it stops, unless the next beat travels on at once."""
    laps: int = 0
    marks: Sequence[Mark] = ()
    """For hands and feet. Their seconds count from the performance's first frame."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Do(Beat):
    """Plays one take, whole and once."""

    kind = "do"
    take: Clip | str
    """Or the label of one-shots, of which the seed picks one."""
    frame: int | None = None
    at_climax: bool = False
    """Whether it is the take's climax that is due on `frame`, and not its start."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Keep(Beat):
    """The animator's own frames, unchanged and where they are."""

    kind = "keep"
    clip: Clip
    frame: int | None = None
    """Of its first frame."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Hit(Beat):
    """A pose, where it is."""

    kind = "hit"
    pose: Clip
    """Its first frame counts."""
    frame: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Performance:
    beats: Sequence[Beat]
    start: Clip | None = None
    """The character on the first frame, as this clip's last. Frames before show how it moves."""
    place: tuple[float, float, float] | None = None
    """For a character without a pose: x, y and facing. With neither, the first beat decides."""
    first_frame: int = 1
    fps: float = 0.0
    """0 is that of the takes."""
    styles: Sequence[Style] = ()
    """A weight is one value, or one for each frame from the first, of which the last holds."""
    ground: Ground | None = None
    seed: int = 0
    raw: bool = False
    fixes: Sequence[Fix] = ()
    """Laid over the finished shot, in their order."""

    def title_of(self, index: int) -> str:
        beat = self.beats[index]
        return f"Beat {index + 1} ({beat.name or beat.kind})"


class Played(NamedTuple):
    """When a beat came."""

    first: int
    last: int
    """Its frames, with those that lead into it."""
    moment: int
    """Its arrival, its take's start or climax, its first kept frame, or the end of a stay."""


class Footprint(NamedTuple):
    frame: int
    side: int
    """0 is left."""
    point: Array
    """(3,)"""
    heading: float


class Shot(NamedTuple):
    clip: Clip
    first_frame: int
    played: list[Played]
    """For each beat."""
    trajectory: Array
    """(frames, 3): x, y and facing."""
    footprints: list[Footprint]


class BeatError(MotionLoomError):
    """A beat cannot be played. The message names it."""

    def __init__(self, message: str, beat: int) -> None:
        super().__init__(message)
        self.beat = beat
        """Its index."""
