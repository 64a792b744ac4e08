"""Going on from the animator's own frames into a take that was made without them."""

from ..body.ground.terrain import Ground
from ..jobs import Job
from ..motion.clip import Clip, concatenate
from ..playback.planning.settings import TakeSettings
from .shot.beats import Keep, Performance
from .shot.repertoire import Repertoire
from .shot.staging import staging

REPLACED_SECONDS = 0.8  # Of the take's opening, which leaves the room for getting up to speed.


def leading_into(
    before: Clip, take: Clip, repertoire: Repertoire, ground: Ground | None, settings: TakeSettings
) -> Job[Clip]:
    """`before` unchanged, and then `take`, which starts where that ends and stays where it is."""
    opening = min(round(REPLACED_SECONDS * take.fps), len(take) // 2)
    performance = Performance(
        beats=[Keep(clip=take[opening:], name="the new take")],
        start=before,
        fps=before.fps,
        ground=ground,
        seed=settings.seed,
        raw=settings.raw,
    )
    shot = yield from staging(performance, repertoire)
    return concatenate([before, shot.clip[1:]])
