"""Paired takes made fit to learn from: one rate, one length, no calibration pose, no glitch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, unit
from ..body.glitches import calibration_frames, clean_stretches, dejitter, despike
from ..body.resampling import resample
from ..errors import MotionLoomError, warn
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import dilate, smooth

MAX_FPS = 30.0  # That a model works at.
MIN_SECONDS = 0.7
MISMATCH_SECONDS, MISMATCH_SHARE = 0.25, 0.1  # A pair's lengths may differ by either,
UNNOTICED_MISMATCH_FRAMES = 1.5  # and by this much without a warning.
MIN_CLEAN_FRAMES = 3
REPAIR_SECONDS = 0.08  # Of smoothing around a glitch.
MIN_ACTOR_DISTANCE = 0.1  # Leg lengths. Two who never part further were not captured together.


class Pair(NamedTuple):
    leader: Clip
    partner: Clip
    broken: Array
    """(frames,): the partner's glitches."""
    start: float
    """The seconds that were cut from its beginning."""


def working_rate(pairs: Sequence[tuple[Clip, Clip]]) -> float:
    return min(pairs[0][1].fps, MAX_FPS)


def match_pair(leader: Clip, partner: Clip, fps: float) -> Pair:
    """The two are taken to start together."""
    shorter, longer = sorted((leader.seconds, partner.seconds))
    names = " and ".join(f"{c.name} ({len(c)} frames at {c.fps:g} fps)" for c in (leader, partner))
    if longer - shorter > max(MISMATCH_SECONDS, MISMATCH_SHARE * longer):
        raise MotionLoomError(
            f"{names} last {leader.seconds:.2f} and {partner.seconds:.2f} s. "
            "Pair takes that were captured together, or cut them to the same stretch."
        )
    if longer - shorter > UNNOTICED_MISMATCH_FRAMES / fps:
        warn(f"{names} differ in length; the end of the longer was left out.")
    start = max(calibration_frames(clip) / clip.fps for clip in (leader, partner))
    if shorter - start < MIN_SECONDS:
        raise MotionLoomError(f"{names} are too short to learn from. Use a second or more.")
    clips = [repair_glitches(clip[round(start * clip.fps) :]) for clip in (leader, partner)]
    leader, partner = (resample(dejitter(despike(clip)), fps) for clip, _ in clips)
    count = min(len(leader), len(partner))
    source, broken = clips[1]
    frames = np.minimum(np.arange(count) * source.fps // fps, len(broken) - 1).astype(int)
    return Pair(leader[:count], partner[:count], broken[frames], start)


def repair_glitches(clip: Clip) -> tuple[Clip, Array]:
    """With a calibration pose and jumps bridged over, and which frames those were."""
    broken = np.ones(len(clip), bool)
    for start, stop in clean_stretches(clip):
        broken[start:stop] = stop - start < MIN_CLEAN_FRAMES
    if broken.all() or not broken.any():
        return clip, broken & False
    clean, frames = np.flatnonzero(~broken), np.arange(len(clip))
    positions = np.interp(frames, clean, np.arange(len(clean)))
    low, share = positions.astype(int), (positions % 1)[:, None, None]
    near = dilate(broken & (frames > clean[0]), round(3 * REPAIR_SECONDS * clip.fps)).astype(float)
    near = np.clip(smooth(near, REPAIR_SECONDS * clip.fps), 0, 1)[:, None, None]

    def bridged(values: Array) -> Array:
        values = values[low] + share * (values[np.minimum(low + 1, len(clean) - 1)] - values[low])
        return values + near * (smooth(values, REPAIR_SECONDS * clip.fps) - values)

    rotations = unit(bridged(quat.continuous(clip.rotations[clean])))
    translations = bridged(clip.translations[clean])
    return replace(clip, rotations=rotations, translations=translations), broken
