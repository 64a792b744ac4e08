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

FASTEST = 30.0  # Frames a second that a model works at.
SHORTEST = 0.7  # Seconds.
MISMATCH = (0.25, 0.1)  # The seconds, or the share, by which a pair's lengths may differ.
MENDING = 0.08  # Seconds.


class Pair(NamedTuple):
    leader: Clip
    partner: Clip
    broken: Array
    """(frames,): the partner's glitches."""
    start: float
    """The seconds that were cut from its beginning."""


def working_rate(pairs: Sequence[tuple[Clip, Clip]]) -> float:
    return min(pairs[0][1].fps, FASTEST)


def matched(leader: Clip, partner: Clip, fps: float) -> Pair:
    """The two are taken to start together."""
    seconds = sorted((leader.seconds, partner.seconds))
    figures = " and ".join(
        f"{c.name} ({len(c)} frames at {c.fps:g} fps)" for c in (leader, partner)
    )
    if seconds[1] - seconds[0] > max(MISMATCH[0], MISMATCH[1] * seconds[1]):
        raise MotionLoomError(
            f"{figures} last {leader.seconds:.2f} and {partner.seconds:.2f} s. "
            "Pair takes that were captured together, or cut them to the same stretch."
        )
    if seconds[1] - seconds[0] > 1.5 / fps:
        warn(f"{figures} differ in length; the end of the longer was left out.")
    start = max(calibration_frames(clip) / clip.fps for clip in (leader, partner))
    if seconds[0] - start < SHORTEST:
        raise MotionLoomError(f"{figures} are too short to learn from. Use a second or more.")
    clips = [mended(clip[round(start * clip.fps) :]) for clip in (leader, partner)]
    leader, partner = (resample(dejitter(despike(clip)), fps) for clip, _ in clips)
    count = min(len(leader), len(partner))
    broken = clips[1][1][
        np.minimum(np.arange(count) * clips[1][0].fps // fps, len(clips[1][1]) - 1).astype(int)
    ]
    return Pair(leader[:count], partner[:count], broken, start)


def mended(clip: Clip) -> tuple[Clip, Array]:
    """With a calibration pose and jumps bridged over, and which frames those were."""
    broken = np.ones(len(clip), bool)
    for start, stop in clean_stretches(clip):
        broken[start:stop] = stop - start < 3
    if broken.all() or not broken.any():
        return clip, broken & False
    sound, frames = np.flatnonzero(~broken), np.arange(len(clip))
    places = np.interp(frames, sound, np.arange(len(sound)))
    low, share = places.astype(int), (places % 1)[:, None, None]
    near = dilate(broken & (frames > sound[0]), round(3 * MENDING * clip.fps)).astype(float)
    near = np.clip(smooth(near, MENDING * clip.fps), 0, 1)[:, None, None]

    def bridged(values: Array) -> Array:
        values = values[low] + share * (values[np.minimum(low + 1, len(sound) - 1)] - values[low])
        return values + near * (smooth(values, MENDING * clip.fps) - values)

    rotations = unit(bridged(quat.continuous(clip.rotations[sound])))
    return replace(
        clip, rotations=rotations, translations=bridged(clip.translations[sound])
    ), broken
