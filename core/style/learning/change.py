"""The change that turns one typical cycle into another: posture, movement, stride and tempo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...motion.clip import Clip
from ..features import SIDES, TRUNK, Feature
from ..posing import posed
from .measures import CHANNELS, as_targets, columns
from .profile import SHORTEST_STRIDE, Example, Profile

CORRECTION_ROUNDS = 3
SWING_RMS = 0.66  # The root mean square of a swing of amount 1.
STRIDE_RATIOS = (0.15, 2.5)  # Least and most, of the styled stride to the source's.
SWAY_CYCLES = (3, 8)  # Shortest and longest.


class Change(NamedTuple):
    targets: Array
    """(places, channels), in heights."""
    stride: float
    """The share by which steps get longer."""
    tempo: float


class Sway(NamedTuple):
    """A swing that takes several cycles. Averaging over cycles loses it, and a stagger with it."""

    amounts: Array
    """(channels,)"""
    cycles: float

    def curve(self, profile: Profile) -> Array:
        """(frames, channels)"""
        swing = Feature(part="rhythm", shape="swing", amount=1, cycles=self.cycles)
        return np.outer(profile.analysis.curve(swing), self.amounts)


def sway_between(sources: Sequence[Example], goals: Sequence[Example]) -> Sway:
    """The main axis on which the cycles of `goals` vary more than those of `sources`."""
    source_covariance, _ = _trunk_deviations(sources)
    goal_covariance, deviations = _trunk_deviations(goals)
    excess, axes = np.linalg.eigh(goal_covariance - source_covariance)
    scores = deviations @ axes[:, -1]
    if len(scores) < 4 or not goals[0].profile.periodic:
        return Sway(np.zeros(len(CHANNELS)), 4.0)
    crossings = max(int((np.diff(np.sign(scores)) != 0).sum()), 1)
    amounts = axes[:, -1] * np.sqrt(max(excess[-1], 0)) / SWING_RMS
    return Sway(amounts, float(np.clip(round(2 * len(scores) / crossings, 1), *SWAY_CYCLES)))


def _trunk_deviations(takes: Sequence[Example]) -> tuple[Array, Array]:
    """How the trunk's mean over each steady cycle strays from the take's, and its covariance."""
    is_trunk = np.isin(np.arange(len(CHANNELS)), columns(*TRUNK))
    means = [(take.cycles - take.typical).mean(axis=1) for take in takes]
    deviations = np.concatenate(means) * is_trunk
    return deviations.T @ deviations / len(deviations), deviations


def changed(source: Profile, targets: Array, stride: float) -> Clip:
    return posed(source.analysis, targets_of(source, targets, stride))


def targets_of(source: Profile, table: Array, stride: float) -> dict[str, Array]:
    targets = as_targets(source.spread(table), source.analysis.anatomy.height)
    return targets | {"stride": np.full((len(source.phase), 3), stride)}


def change_between(source: Profile, goal: Array, stride: float, seconds: float) -> Change:
    """What takes `source` to the typical cycle `goal`, with that stride and length.

    One part's move carries others along, and bones do not stretch, so the targets are tried out and
    corrected by what they miss.
    """
    stride_gain = 0.0
    if source.stride > SHORTEST_STRIDE:
        stride_gain = float(np.clip(stride / source.stride, *STRIDE_RATIOS)) - 1
    targets, hands, elbows = np.zeros_like(goal), columns("hand"), columns("elbow")
    heights = [CHANNELS.index((f"{side}_foot", 2)) for side in SIDES]
    lifted = [
        np.interp(source.frames, np.arange(len(steps.free)), steps.free)
        for steps in source.analysis.footsteps
    ]
    lifted = [np.average(free, axis=0, weights=source.weights) for free in lifted]
    for number in range(CORRECTION_ROUNDS):
        residual = goal - source.typical(source.cycles(changed(source, targets, stride_gain)))
        if number:  # An elbow only swivels, so asking again for what it cannot reach is no use.
            residual[:, hands] += residual[:, elbows]
            residual[:, [*elbows, -1]] = 0
            residual[:, heights] *= np.transpose(lifted)  # Nor can a planted foot be raised.
        targets += residual
    # Feet that are always ahead are hips that stay behind, and that keeps the footprints.
    ahead = [CHANNELS.index((f"{side}_foot", 0)) for side in SIDES]
    targets[:, [*ahead, CHANNELS.index(("hips", 0))]] -= targets[:, ahead].mean()
    return Change(targets, stride_gain, source.seconds / seconds)
