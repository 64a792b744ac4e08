"""Two checks on whether a styled result can be believed (Etemad, chapter 9)."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from ..arrays import Array, length, unit
from ..body.body_map import body_map
from ..errors import warn
from ..motion import quaternions as quat
from ..motion.clip import Clip
from .features import MEASURES, POINTS, TRUNK, Preset
from .posing import BOW_RATIO
from .stack import WeightedPresets

OPPOSED_SHARE = 0.25  # The share of the weaker style's cues that the other undoes.
VISIBLE_CUE = 0.01  # Heights. Past this, a cue is seen, and a larger one counts no more.
FAR_OUTSIDE = np.radians(30)  # Of a joint's range.
RANGE_SAMPLES = 120  # Frames of a take.
CUE_SAMPLES = 16  # In a cycle.
MEASURE_CUE = 0.1  # Heights that a share of 1 in stride, rhythm or tempo counts as.
CACHED_PRESETS = 16


def warn_of_contradictions(weighted: WeightedPresets) -> None:
    for (first, first_weights), (second, second_weights) in combinations(weighted, 2):
        frame = int(np.abs(first_weights * second_weights).argmax())
        a, b = (
            np.clip(_cues(preset) * weights[frame], -VISIBLE_CUE, VISIBLE_CUE)
            for preset, weights in ((first, first_weights), (second, second_weights))
        )
        undone = np.minimum(np.abs(a), np.abs(b)) * (a * b < 0)
        if undone.sum() > OPPOSED_SHARE * min(np.abs(a).sum(), np.abs(b).sum()) > 0:
            point = (*POINTS, *MEASURES)[int(undone.sum(axis=(1, 2)).argmax())]
            warn(
                f"'{first.name}' and '{second.name}' contradict each other, most at the "
                f"{point.removeprefix('left_').removeprefix('right_')}. "
                "Lower one, or limit them to different parts of the body."
            )


@lru_cache(maxsize=CACHED_PRESETS)
def _cues(preset: Preset) -> Array:
    """(points, axes, places): what a preset does in one cycle."""
    names, places = (*POINTS, *MEASURES), np.arange(CUE_SAMPLES) / CUE_SAMPLES
    table = np.zeros((len(names), 3, len(places)))
    for feature in preset.features:
        if feature.part and feature.repeat and feature.cycles == 1:
            scale = MEASURE_CUE if feature.part in MEASURES else 1.0
            for point, axis, sign, later in feature.points():
                table[names.index(point), axis] += sign * scale * feature.values(places - later / 2)
    trunk = [names.index(part) for part in TRUNK]
    table[trunk, 0] -= BOW_RATIO * table[trunk, 2]
    table[trunk, 2] = 0
    table[-1, 1] = MEASURE_CUE * np.log(preset.tempo)
    return table


def overshoot(weights: Sequence[Array]) -> float:
    """The share of a change that lies beyond its examples, which show weights from 0 to 1."""
    total = np.max(sum(np.abs(weight) + (weight < 0) for weight in weights)) if weights else 0
    return float(1 - 1 / max(total, 1))


class JointRanges:
    """How far each major joint turns in a take."""

    def __init__(self, clip: Clip) -> None:
        self._clip, self._joints = clip, body_map(clip.skeleton).major[1:]

    def _rotations(self, clip: Clip) -> Array:
        return clip.rotations[:: 1 + len(clip) // RANGE_SAMPLES, self._joints]

    @cached_property
    def _seen(self) -> tuple[Array, Array, Array]:
        mean = unit(quat.continuous(self._rotations(self._clip)).mean(axis=0))
        vectors = quat.difference(self._rotations(self._clip), mean)
        return mean, vectors.min(axis=0), vectors.max(axis=0)

    def warn_if_far_outside(self, styled: Clip, share: float) -> None:
        """`share` is the `overshoot`: up to weight 1 a style shows what its examples did."""
        if not (share and len(self._joints)):
            return
        mean, low, high = self._seen
        vectors = quat.difference(self._rotations(styled), mean)
        outside = share * length(vectors - np.clip(vectors, low, high)).max(axis=0)
        if outside.max() > FAR_OUTSIDE:
            bone = styled.skeleton.names[self._joints[outside.argmax()]]
            warn(
                f"'{bone}' turns about {np.degrees(outside.max()):.0f} degrees further than in the "
                "take or in the style at full strength. Apply less of it."
            )
