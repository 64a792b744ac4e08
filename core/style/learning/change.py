"""The change that turns one typical cycle into another: posture, movement, stride and tempo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...motion.clip import Clip
from ..features import SIDES, TRUNK, Feature
from ..posing import posed
from .measures import CHANNELS, as_wishes, columns
from .profile import Example, Profile

ROUNDS = 3
SWING_SIZE = 0.66  # The root mean square of a swing of amount 1.
STRIDES = (0.15, 2.5)


class Change(NamedTuple):
    wishes: Array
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
        return np.outer(profile.stage.curve(swing), self.amounts)


def sway_between(sources: Sequence[Example], goals: Sequence[Example]) -> Sway:
    """The main way in which the cycles of `goals` differ from each other more than `sources`."""
    (usual, _), (more, strays) = _strays(sources), _strays(goals)
    excess, axes = np.linalg.eigh(more - usual)
    scores = strays @ axes[:, -1]
    if len(scores) < 4 or not goals[0].profile.periodic:
        return Sway(np.zeros(len(CHANNELS)), 4.0)
    turns = max(int((np.diff(np.sign(scores)) != 0).sum()), 1)
    amounts = axes[:, -1] * np.sqrt(max(excess[-1], 0)) / SWING_SIZE
    return Sway(amounts, float(np.clip(round(2 * len(scores) / turns, 1), 3, 8)))


def _strays(takes: Sequence[Example]) -> tuple[Array, Array]:
    """How the trunk's mean over each steady cycle strays from the take's, and its covariance."""
    kept = np.isin(np.arange(len(CHANNELS)), columns(*TRUNK))
    found = np.concatenate([(own.cycles - own.typical).mean(axis=1) for own in takes]) * kept
    return found.T @ found / len(found), found


def changed(source: Profile, wishes: Array, stride: float) -> Clip:
    return posed(source.stage, wishes_of(source, wishes, stride))


def wishes_of(source: Profile, table: Array, stride: float) -> dict[str, Array]:
    wishes = as_wishes(source.spread(table), source.stage.anatomy.height)
    return wishes | {"stride": np.full((len(source.phase), 3), stride)}


def change_between(source: Profile, goal: Array, stride: float, seconds: float) -> Change:
    """What takes `source` to the typical cycle `goal`, with that stride and length.

    One part's move carries others along, and bones do not stretch, so the wishes are tried out and
    corrected by what they miss.
    """
    longer = float(np.clip(stride / source.stride, *STRIDES)) - 1 if source.stride > 0.05 else 0.0
    wishes, hands, elbows = np.zeros_like(goal), columns("hand"), columns("elbow")
    heights = [CHANNELS.index((f"{side}_foot", 2)) for side in SIDES]
    lifted = [
        np.interp(source.frames, np.arange(len(own.free)), own.free)
        for own in source.stage.footsteps
    ]
    lifted = [np.average(own, axis=0, weights=source.weights) for own in lifted]
    for number in range(ROUNDS):
        missed = goal - source.typical(source.cycles(changed(source, wishes, longer)))
        if number:  # An elbow only swivels, so asking again for what it cannot reach is no use.
            missed[:, hands] += missed[:, elbows]
            missed[:, [*elbows, -1]] = 0
            missed[:, heights] *= np.transpose(lifted)  # Nor can a planted foot be raised.
        wishes += missed
    # Feet that are always ahead are hips that stay behind, and that keeps the footprints.
    ahead = [CHANNELS.index((f"{side}_foot", 0)) for side in SIDES]
    wishes[:, [*ahead, CHANNELS.index(("hips", 0))]] -= wishes[:, ahead].mean()
    return Change(wishes, longer, source.seconds / seconds)
