"""A time warp: which moment of a clip plays at each frame of a reference."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body.glitches import calibration_frames
from ..body.loop_seam import Seam, cut_loop, played_on, seam_in, seam_of
from ..motion.clip import Clip
from ..motion.sampling import sample


@dataclass(frozen=True, eq=False)
class Warp:
    keys: Array
    """(n, 2): frames of the reference and of the clip, from 0, that a smooth curve runs through."""
    fps: float
    """The reference's."""
    before: float
    """The correlation when the clip is only stretched to the reference's length."""
    after: float
    distortion: float
    """By what share the warp changes the speed of the joints, beyond an even stretch."""
    segment: int = 0
    slack: int = 0

    @property
    def frames(self) -> Array:
        """The clip's fractional frame for each frame of the reference."""
        return evaluate_warp(self.keys, np.arange(round(self.keys[-1, 0]) + 1))

    def apply(self, clip: Clip) -> Clip:
        """The clip's own poses at the warp's times."""
        skipped = calibration_frames(clip)
        return replace(sample(clip[skipped:], self.frames - skipped), fps=self.fps)


@dataclass(frozen=True, eq=False)
class LoopWarp(Warp):
    """Of a loop that stays one. Its keys may lie past the loop's end."""

    closing: Seam | None = None
    """How the result is closed, if it is only a part of the loop."""

    def apply(self, clip: Clip) -> Clip:
        if (seam := seam_of(clip)) is None:
            return super().apply(clip)
        if self.closing is None:
            return replace(played_on(clip, seam, self.frames), fps=self.fps)
        # Its ends play on at their own speed, for the frames on both sides of the new seam.
        frames = np.pad(self.frames, (1, 2), "reflect", reflect_type="odd")
        playing = replace(played_on(clip, seam, frames), fps=self.fps)
        return cut_loop(playing, 1, seam_in(playing, 1, self.closing))


def key_speeds(keys: Array) -> Array:
    """The slope at each key: a harmonic mean, with which a rising curve never comes to a halt."""
    slopes = np.diff(keys[:, 1]) / np.diff(keys[:, 0])
    means = 2 * slopes[1:] * slopes[:-1] / np.maximum(slopes[1:] + slopes[:-1], 1e-12)
    return np.r_[slopes[0], means, slopes[-1]]


def evaluate_warp(keys: Array, frames: Array) -> Array:
    """The cubic through `keys` at `frames`. Its speed has no jump."""
    index = np.clip(np.searchsorted(keys[:, 0], frames) - 1, 0, len(keys) - 2)
    (width, rise), speeds = np.diff(keys, axis=0)[index].T, key_speeds(keys)
    t = np.clip((frames - keys[index, 0]) / width, 0, 1)
    bow = (speeds[index] * width - rise) * (1 - t) - (speeds[index + 1] * width - rise) * t
    return keys[index, 1] + t * (rise + (1 - t) * bow)
