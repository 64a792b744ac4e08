"""A preset as the user applies it, and several of them as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import MotionLoomError
from ..settings import Settings, option
from .features import MAX_WEIGHT, PAIRS, REGIONS, Feature, Preset

WeightedPresets = Sequence[tuple[Preset, Array]]
"""Presets, each with a weight for every frame of the source."""

_ROLES = {"upper_arm": "elbow", "forearm": "hand", "shin": "knee"}


@dataclass(frozen=True, kw_only=True)
class LimitSettings(Settings):
    top: int = option(
        0,
        "Top Features",
        "Keep only so many of the most important; 0 keeps all",
        limits=(0, 1000),
        auto=5,
    )
    only: str = option(
        "all",
        "Only",
        "Limit the style to a part of the body. The tempo goes with the legs",
        choices={"all": "Whole Body"} | {region: region.title() for region in REGIONS},
    )


@dataclass(frozen=True, kw_only=True)
class StyleSettings(Settings):
    keep_timing: bool = option(
        False, "Keep Timing", "Leave out tempo and stride, so that the figure still hits its marks"
    )
    raw: bool = option(
        False, "Raw", "Skip the finishing: feet slide as much as in the source, and glitches stay"
    )


@dataclass(frozen=True, eq=False)
class Style:
    preset: Preset
    weight: ArrayLike | None = None
    """One value, or one for each frame of the source; None is the preset's own."""
    limits: LimitSettings = LimitSettings()

    def weights(self, frames: int) -> Array:
        weights = np.asarray(self.preset.weight if self.weight is None else self.weight, float)
        if weights.shape not in ((), (frames,)):
            raise MotionLoomError(
                f"{self.preset.name}: there are {weights.size} weights for {frames} frames. "
                "Give one, or one for each frame."
            )
        if not (np.abs(weights) <= MAX_WEIGHT).all():
            raise MotionLoomError(
                f"{self.preset.name}: a weight is out of range. "
                f"Give one from {-MAX_WEIGHT:g} to {MAX_WEIGHT:g}."
            )
        return np.broadcast_to(weights, frames)

    def limited(self, keep_timing: bool = False) -> Preset:
        """The preset without what the limits leave out."""
        top, only = self.limits.top, self.limits.only
        features = [
            feature for feature in self.preset.features if is_kept(feature, only, keep_timing)
        ]
        timed = only in ("all", "legs") and not keep_timing
        tempo = self.preset.tempo if timed else 1.0
        return replace(self.preset, features=tuple(features[: top or None]), tempo=tempo)


def is_kept(feature: Feature, only: str, keep_timing: bool) -> bool:
    name = feature.part or feature.role
    name = PAIRS.get(name, name.removeprefix("left_").removeprefix("right_"))
    if keep_timing and name in ("stride", "rhythm"):
        return False
    return only == "all" or _ROLES.get(name, name) in REGIONS[only]


def merge_styles(styles: Sequence[Style], name: str, keep_timing: bool = False) -> Preset:
    """One preset that does at weight 1 what `styles` do at their single weights."""
    presets = [style.limited(keep_timing).scaled(float(style.weights(1)[0])) for style in styles]
    return Preset(
        name=name,
        description=" + ".join(preset.name for preset in presets),
        features=tuple(
            feature for preset in presets for feature in preset.features if feature.amount
        ),
        tempo=float(np.prod([preset.tempo for preset in presets])),
        liveliness=float(np.prod([preset.liveliness for preset in presets])),
        weight=1.0,
    )
