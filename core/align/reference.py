"""The take that the others need least warping to follow (Etemad, 4.4)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear
from .channels import STILL, shared_channels
from .pieces import cotw_warp, paired
from .search import judged
from .settings import AlignSettings

SHORTLIST = 4
ROUGH_SEGMENT = 0.4  # Seconds.
SAMPLES = 2000  # Most frames on which takes are compared unwarped.


def best_reference(
    clips: Sequence[Clip],
    settings: AlignSettings | None = None,
    progress: Progress | None = None,
    *,
    bones: Sequence[str] = (),
) -> int:
    """The index of the clip that the others can be aligned to best. Only `focus` counts."""
    return run(choosing_reference(clips, (settings or AlignSettings()).focus, bones), progress)


def choosing_reference(clips: Sequence[Clip], focus: str, bones: Sequence[str] = ()) -> Job[int]:
    """The thesis's index takes the clips as they are, out of phase, so it only makes a shortlist.

    The shortest clip joins it, because all others have enough steps to follow that one.
    """
    if not clips:
        raise MotionLoomError("There are no takes to choose a reference from. Give at least one.")
    moving = [index for index, clip in enumerate(clips) if len(clip) > 1]
    if len(moving) < 2:
        return [*moving, 0][0]
    clips = [clips[index] for index in moving]
    channels = shared_channels(clips, focus, bones)
    shortest = int(np.argmin([clip.seconds for clip in clips]))
    ranked = np.argsort(-similarity(channels), kind="stable")[: SHORTLIST - 1].tolist()
    shortlist = list(dict.fromkeys([*ranked, shortest]))
    totals = np.zeros(len(shortlist))
    for row, index in enumerate(shortlist):
        segment, theirs = ROUGH_SEGMENT * clips[index].fps, channels[index]
        for other in set(range(len(clips))) - {index}:
            pair = paired((clips[other], clips[index]), (channels[other], theirs), ())
            done = (row + other / len(clips)) / len(shortlist)
            keys = yield from part(cotw_warp(pair, segment, segment / 2, refine=False), done, done)
            totals[row] += judged(channels[other], theirs, keys)[0]
    return moving[shortlist[int(totals.argmax())]]


def similarity(channels: Sequence[Array]) -> Array:
    """For each take, the logarithm of Equation 4.9. A channel weighs as much as it moves."""
    count = min(max(map(len, channels)), SAMPLES)
    curves = np.array(
        [interpolate_linear(own, np.linspace(0, len(own) - 1, count)).T for own in channels]
    )
    curves -= curves.mean(axis=2, keepdims=True)
    sizes = curves.std(axis=2)
    curves /= np.maximum(sizes, STILL)[..., None]
    correlations = np.abs(curves.swapaxes(0, 1) @ curves.transpose(1, 2, 0)) / count
    logs = np.log(np.maximum(correlations, 1e-9)) * (1 - np.eye(len(channels)))
    weights = np.log((sizes**2).mean(axis=0) + 1e-30)
    return np.logaddexp.reduce(weights[:, None] + logs.sum(axis=2), axis=0)
