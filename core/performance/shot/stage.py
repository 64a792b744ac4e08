"""A shot while it is being played: the frames so far, and what every beat needs.

Its clips are flat (see `carriers`), at the performance's rate, and on the takes' floor.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array, length, unit
from ...body.finish.self_check import delivering_only
from ...body.limbs import figure_joints, leg_length
from ...body.root_trajectory import hip_centres, root_trajectory
from ...errors import MotionLoomError
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import world_positions
from ...motion.root_motion import transform_between
from ...motion.sampling import sample
from ...playback.inbetween.carriers import flattened, moved
from ...playback.planning.settings import GenerateSettings
from ...settings import LARGEST_SEED
from ..memory import fingerprint
from ..perform import performing
from ..request import Request
from .beats import Performance
from .repertoire import Repertoire

GLANCE_SECONDS = 0.2  # Over which an end's motion is judged.
STEADY_SECONDS = 0.6  # For which a take that starts on its way keeps going.
AT_REST = 0.3  # Leg lengths a second that the joints move at most, on average.
TRAVELS = 0.35  # The same for the hips, from which a body is on its way.


class TimingError(MotionLoomError):
    """A beat is due when it cannot come."""

    def __init__(self, cause: str, field: str, likely: int, later: bool = True) -> None:
        super().__init__(cause)
        self.field, self.likely, self.later = field, likely, later
        """The beat's field that holds the frame, one that may work, and on which side it lies."""


@dataclass(eq=False)
class Stage:
    performance: Performance
    repertoire: Repertoire
    fps: float
    place: Array
    """Where the first frame goes, if there is none yet."""
    clip: Clip | None = None
    lead: int = 0
    """How many of its frames come before the performance's first, to show how it moves there."""
    settled: int = 0
    """How many of its frames the next beat may not change."""
    own: list[tuple[int, Clip]] = field(default_factory=list)
    """The animator's frames as they were given, each with the frame of its first."""
    aloft_on: int | None = None
    """The frame on which a take has ended in the air."""
    lowering: Callable[[Clip], Array] = lambda clip: np.zeros(len(clip))
    """How far each frame of a clip in the world is above where it would be on the takes' floor."""

    @property
    def size(self) -> float:
        return leg_length(self.repertoire.skeleton)

    @property
    def now(self) -> int:
        """The last frame that has been played."""
        return (
            self.performance.first_frame
            - 1
            + (0 if self.clip is None else len(self.clip))
            - self.lead
        )

    @property
    def played(self) -> Clip:
        assert self.clip is not None
        return self.clip

    def frames(self, seconds: float) -> int:
        return max(1, round(seconds * self.fps))

    def add(self, clip: Clip, rewind: int = 0) -> None:
        before = [] if self.clip is None else [self.clip[: len(self.clip) - rewind]]
        self.clip = concatenate([*before, clip])

    def begin_with(self, clip: Clip) -> None:
        self.add(moved(clip, transform_between(place_of(clip, 0), self.place)[None]))

    def cut_at(self, frame: int) -> None:
        self.clip = self.played[: len(self.played) + frame - self.now]

    def generating(
        self, plan: str, seed: int, seconds: float = 0.0, path: Array | None = None, frame: int = 0
    ) -> Job[Clip]:
        """A take by the repertoire's method. `frame` is about where it will play, for warnings."""
        repertoire = self.repertoire
        settings = GenerateSettings(
            plan=plan,
            seed=seed % (LARGEST_SEED + 1),
            seconds=seconds,
            stop=False,
            raw=self.performance.raw,
        )

        def making() -> Job[Clip]:
            job = performing(repertoire.method, repertoire.model, Request(settings, path))
            start = (1 - frame) / self.fps
            clip = flattened((yield from delivering_only(job, start, np.inf if frame else start)))
            return retimed(clip, round((len(clip) - 1) * self.fps / clip.fps) + 1, self.fps)

        key = fingerprint(settings, path, self.fps, not frame)
        return repertoire.memory.recalling(key, making, frame)


def retimed(clip: Clip, count: int, fps: float) -> Clip:
    """From its first pose to its last in `count` frames."""
    if count != len(clip):
        clip = sample(clip, np.linspace(0, len(clip) - 1, max(count, 2)))
    return replace(clip, fps=fps)


def place_of(clip: Clip, frame: int) -> Array:
    frame %= len(clip)
    return root_trajectory(clip[frame : frame + 1])[0]


def is_held(clip: Clip) -> bool:
    """At its end."""
    return len(clip) > 1 and all(
        np.array_equal(values[-1], values[-2]) for values in (clip.rotations, clip.translations)
    )


def _glance(clip: Clip, end: int) -> Clip:
    count = round(GLANCE_SECONDS * clip.fps) + 1
    part = clip[:count] if end == 0 else clip[-1 if is_held(clip) else -count :]
    return replace(part[np.array([0, -1])], fps=clip.fps / max(len(part) - 1, 1))


def velocity_of(clip: Clip, end: int) -> Array:
    """(2,): of the hips at its start (0) or its end (-1), in the world."""
    ends = _glance(clip, end)
    return np.diff(hip_centres(ends)[:, :2], axis=0)[0] * ends.fps


def is_travelling(clip: Clip, end: int) -> bool:
    """A take that only lurches or falls as it starts is not on its way."""
    least = TRAVELS * leg_length(clip.skeleton)
    if length(velocity_of(clip, end)) < least:
        return False
    if end:  # It may just have come to rest, as it does in a pose that is hit.
        return bool(length(velocity_of(clip[-2:], end)) > least / 2)
    frames = np.array([0, 1, min(round(STEADY_SECONDS * clip.fps), len(clip) - 1)])
    ground = hip_centres(clip[frames])[:, :2]
    first, mean = (ground[1:] - ground[0]) * clip.fps / frames[1:, None]
    return bool(min(first @ unit(mean), length(mean)) > least)


def joint_speed(clip: Clip, end: int) -> float:
    """On average, in leg lengths a second."""
    ends = _glance(clip, end)
    steps = length(np.diff(world_positions(ends, figure_joints(clip.skeleton)), axis=0))
    return float(steps.mean() * ends.fps / leg_length(clip.skeleton))


def is_at_rest(clip: Clip, end: int) -> bool:
    return joint_speed(clip, end) < AT_REST
