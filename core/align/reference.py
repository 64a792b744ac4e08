"""The take that the others need least warping to follow (Etemad, 4.4)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear
from .channels import STILL_SPREAD, shared_channels
from .piecewise import cotw_warp, make_pair
from .search import score_warp
from .settings import AlignSettings

SHORTLIST_LENGTH = 4
ROUGH_SEGMENT_SECONDS = 0.4
MAX_SAMPLES = 2000  # Frames on which takes are compared unwarped.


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
    ranked = np.argsort(-similarity(channels), kind="stable")[: SHORTLIST_LENGTH - 1].tolist()
    shortlist = list(dict.fromkeys([*ranked, shortest]))
    totals = np.zeros(len(shortlist))
    for row, index in enumerate(shortlist):
        segment, reference = ROUGH_SEGMENT_SECONDS * clips[index].fps, channels[index]
        for follower in set(range(len(clips))) - {index}:
            pair = make_pair((clips[follower], clips[index]), (channels[follower], reference), ())
            done = (row + follower / len(clips)) / len(shortlist)
            keys = yield from part(cotw_warp(pair, segment, segment / 2, refine=False), done, done)
            totals[row] += score_warp(channels[follower], reference, keys)[0]
    return moving[shortlist[int(totals.argmax())]]


def similarity(channels: Sequence[Array]) -> Array:
    """For each take, the logarithm of Equation 4.9. A channel weighs as much as it moves."""
    count = min(max(map(len, channels)), MAX_SAMPLES)
    curves = np.array(
        [interpolate_linear(take, np.linspace(0, len(take) - 1, count)).T for take in channels]
    )
    curves -= curves.mean(axis=2, keepdims=True)
    sizes = curves.std(axis=2)
    curves /= np.maximum(sizes, STILL_SPREAD)[..., None]
    correlations = np.abs(curves.swapaxes(0, 1) @ curves.transpose(1, 2, 0)) / count
    logs = np.log(np.maximum(correlations, 1e-9)) * (1 - np.eye(len(channels)))
    weights = np.log((sizes**2).mean(axis=0) + 1e-30)
    return np.logaddexp.reduce(weights[:, None] + logs.sum(axis=2), axis=0)
