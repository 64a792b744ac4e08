"""The one value that every tool takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, frozen, sealed
from ..errors import MotionLoomError
from .skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Clip:
    """Immutable motion of one skeleton: metres, seconds, Z up."""

    skeleton: Skeleton
    rotations: Array
    """(frames, joints, 4): unit quaternions w, x, y, z in the parent's space."""
    translations: Array
    """(frames, joints, 3): positions in the parent's space. At rest they equal the offsets."""
    fps: float
    name: str = "clip"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rotations", frozen(self.rotations))
        object.__setattr__(self, "translations", frozen(self.translations))
        object.__setattr__(self, "fps", float(self.fps))
        shape = (max(len(self.rotations), 1), len(self.skeleton))
        if self.rotations.shape != (*shape, 4) or self.translations.shape != (*shape, 3):
            raise MotionLoomError(
                f"{self.name}: rotations of shape {self.rotations.shape} and translations of shape "
                f"{self.translations.shape} do not fit. Give {(*shape, 4)} and {(*shape, 3)}."
            )
        if not 0 < self.fps < np.inf:
            raise MotionLoomError(f"{self.name}: the frame rate is {self.fps}. Give one above 0.")
        for values in (self.rotations, self.translations):
            if not np.isfinite(values.sum()):
                frame = int(np.isfinite(values).all(axis=(1, 2)).argmin()) + 1
                raise MotionLoomError(
                    f"{self.name}: frame {frame} holds NaN or infinity. Repair or cut that frame."
                )

    def __len__(self) -> int:
        return len(self.rotations)

    def __getitem__(self, frames: slice | Array) -> "Clip":
        """The frames of a slice or of an array of indices."""
        rotations, translations = sealed(self.rotations[frames]), sealed(self.translations[frames])
        return replace(self, rotations=rotations, translations=translations)

    @property
    def seconds(self) -> float:
        """How long the clip plays: each frame counts for one frame's time."""
        return len(self) / self.fps


def concatenate(clips: Sequence[Clip]) -> Clip:
    """Clips of one skeleton and rate end to end, with no blending."""
    rotations = np.concatenate([clip.rotations for clip in clips])
    translations = np.concatenate([clip.translations for clip in clips])
    return replace(clips[0], rotations=sealed(rotations), translations=sealed(translations))
