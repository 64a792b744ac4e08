"""Filling the gaps between kept frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import jobs
from ...arrays import Array
from ...errors import MotionLoomError
from ...jobs import Job, Progress
from ...motion.clip import Clip
from ..transitions import pose_offsets, with_offsets
from .carriers import flattened, unflattened
from .examples import Examples, building_examples
from .gaps import Draft, Gap, find_gaps
from .meeting import at_rate_of, met, plain_draft
from .settings import InbetweenSettings
from .windows import blend_windows, nearest_windows, window_weights


def inbetween(
    clip: Clip,
    keep: ArrayLike,
    takes: Sequence[Clip] = (),
    settings: InbetweenSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """`clip` with new motion between the frames in `keep`, which count from 0.

    Its other frames are not read. The motion is learned from `takes`, of any skeleton.
    """
    settings, frames = settings or InbetweenSettings(), np.asarray(keep)
    if frames.dtype == bool and frames.shape == (len(clip),):
        frames = np.flatnonzero(frames)
    if (
        frames.dtype.kind not in "iu"
        or not frames.size
        or not 0 <= frames.min() <= frames.max() < len(clip)
    ):
        raise MotionLoomError(
            f"{clip.name}: the frames to keep must be whole numbers from 0 to {len(clip) - 1}. "
            "Give at least one."
        )
    kept = np.isin(np.arange(len(clip)), frames)

    def job() -> Job[Clip]:
        examples = yield from jobs.part(
            building_examples(takes, clip[kept], settings.mirror), 0, 0.8
        )
        return (yield from jobs.part(inbetweening(clip, kept, examples, settings), 0.8, 1))

    return jobs.run(job(), progress)


def inbetweening(
    clip: Clip,
    kept: Array,
    examples: Examples | None,
    settings: InbetweenSettings,
    keep_undriven: bool = False,
    first_frame: int = 1,
) -> Job[Clip]:
    """`kept` is a bool for each frame. With `keep_undriven`, what the takes do not move stays."""
    guide = _interpolated(clip, kept)
    flat = flattened(guide)
    gaps, _ = find_gaps(flat, kept)
    rotations, translations = flat.rotations.copy(), flat.translations.copy()
    for index, gap in enumerate(gaps):
        filled = met(gap, _draft(examples, gap))
        rotations[gap.span], translations[gap.span] = filled.rotations, filled.translations
        yield (index + 1) / len(gaps)
    flat = replace(flat, rotations=rotations, translations=translations)
    driven = np.ones(len(clip.skeleton), bool)
    return unflattened(flat, guide, kept, driven)


def _draft(examples: Examples | None, gap: Gap) -> Draft:
    if examples is None or (windows := nearest_windows(examples, gap)) is None:
        return plain_draft(gap)
    weights = window_weights(examples, windows, gap, None)
    return at_rate_of(gap, blend_windows(examples, windows, weights, gap))


def _interpolated(clip: Clip, kept: Array) -> Clip:
    """Straight from each kept frame to the next, and held beyond the first and the last."""
    keys = np.flatnonzero(kept)
    at = np.interp(np.arange(len(clip)), keys, np.arange(len(keys)))
    before = at.astype(int)
    start, stop = clip[keys[before]], clip[keys[np.minimum(before + 1, len(keys) - 1)]]
    return with_offsets(start, pose_offsets(stop, start) * (at - before)[:, None, None])
