"""Going on from the animator's own frames into a take that was made without them."""

from dataclasses import replace

from ..body.ground.terrain import Ground
from ..jobs import Job
from ..motion.clip import Clip, concatenate
from ..playback.planning.settings import TakeSettings
from .shot.beats import BeatError, Keep, Performance, Shot
from .shot.repertoire import Repertoire
from .shot.stage import is_travelling
from .shot.staging import staging

REPLACED_SECONDS = 0.8  # Of the take's opening, which leaves the room for getting up to speed.
LAG_SECONDS = 0.45  # That a start from standing loses.


def leading_into(
    before: Clip, take: Clip, repertoire: Repertoire, ground: Ground | None, settings: TakeSettings
) -> Job[Clip]:
    """`before` unchanged, and then `take`, which starts where that ends and stays where it is."""
    opening = min(round(REPLACED_SECONDS * take.fps), len(take) // 2)
    performance = Performance(
        beats=(),
        start=before,
        first_frame=len(before),
        fps=before.fps,
        ground=ground,
        seed=settings.seed,
        raw=settings.raw,
    )

    def due_on(frame: int | None) -> Job[Shot]:
        beat = Keep(name="the new take", clip=take[opening:], frame=frame)
        return staging(replace(performance, beats=[beat]), repertoire)

    seconds = opening / take.fps + LAG_SECONDS * (not is_travelling(before, -1))
    try:
        shot = yield from due_on(len(before) + max(round(seconds * before.fps), 2))
    except BeatError:  # A run cannot be reached so soon.
        shot = yield from due_on(None)
    return concatenate([before, shot.clip[1:]])
