"""A rig's channels, the limits that they must keep, and how well some keys keep them."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .linkage import Linkage
from .splines import Samples, Splines, fit_splines, values_and_slopes

PLANTED_TOLERANCE = 0.01  # Metres.
_MARGIN = 0.99  # Of a limit: keys are stored in single precision.


class Hold(NamedTuple):
    """Frames in which a control stands still: two keys, and a flat curve between."""

    link: int
    first: int
    last: int
    pose: Array
    """(CHANNELS,)"""


class Fit(NamedTuple):
    curves: list[tuple[Array, Splines]]
    """Each with the rows that it holds of the flattened (links, CHANNELS)."""
    channels: Array
    """(links, CHANNELS, frames): as the curves play."""
    apart: Array
    """(points, 3, frames): from where they should be."""
    excess: Array
    """(frames,): the worst error, in limits."""


@dataclass
class Fitting:
    linkage: Linkage
    times: Array
    """(frames,): in frames."""
    channels: Array
    """(links, CHANNELS, frames)"""
    free: Array
    """(links, CHANNELS): which get new keys."""
    limits: Array
    """(points, frames): the metres by which each may stray."""
    channel_limits: Array
    """(links, CHANNELS): the same in their own units, for what hardly moves a point."""
    exact: Array
    """(frames,): where a key has just the pose of its frame."""
    is_loop: bool = False
    holds: list[Hold] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._single = self.channels.astype(np.float32)
        self.positions = self.linkage.positions(self._single)
        self.bias = np.zeros_like(self.positions)
        """What the real rig was seen to add to the linkage's positions."""
        self.steady = np.zeros_like(self.free)
        """The channels whose effect the linkage only guesses at. They make up for no other."""
        self._limited = np.flatnonzero(self.free & np.isfinite(self.channel_limits))
        self.regroup()

    def regroup(self) -> None:
        """Call this after a change to `holds`."""
        held = sorted({hold.link for hold in self.holds})
        links = np.arange(len(self.free))[:, None]
        self._groups = [self._group(self.free & ~np.isin(links, held), [])] + [
            self._group(self.free & (links == link), [h for h in self.holds if h.link == link])
            for link in held
        ]
        self._own = [copy.deepcopy(samples) for _, samples, *_ in self._groups]

    def shorten_holds(self, holds: list[Hold]) -> None:
        """Outside the frames that are set free, the aims stay."""
        self.holds, before = holds, {group[0].tobytes(): group[1:] for group in self._groups}
        self.regroup()
        for rows, samples, flat, _ in self._groups:
            if (old := before.get(rows.tobytes())) is not None:
                same = old[1] == flat
                samples.values[same], samples.slopes[same] = (
                    old[0].values[same],
                    old[0].slopes[same],
                )

    def _group(self, chosen: Array, holds: Sequence[Hold]) -> tuple[Array, Samples, Array, Array]:
        """The rows, their samples, and the frames in holds and strictly inside them."""
        rows, count = np.flatnonzero(chosen), len(self.times)
        values = np.ascontiguousarray(self.channels.reshape(-1, count)[rows].T)
        slopes = np.gradient(values, self.times, axis=0)
        flat, inside, smooth = np.zeros((3, count), bool)
        if self.is_loop:
            # A quaternion that has changed its sign on the way goes on with the opposite slope.
            flipped = np.isclose(values[0], -values[-1]) & ~np.isclose(values[0], values[-1])
            signs = np.where(flipped, -1, 1)
            slopes[0] = (slopes[0] + signs * slopes[-1]) / 2
            slopes[-1], smooth[[0, -1]] = signs * slopes[0], True
        for hold in holds:
            frames = slice(hold.first, hold.last + 1)
            values[frames], slopes[frames] = hold.pose[chosen[hold.link]], 0
            flat[frames] = inside[hold.first + 1 : hold.last] = True
        return rows, Samples(self.times, values, slopes, flat, flat | smooth), flat, inside

    def fit(self, keys: Array) -> Fit:
        channels, curves = self._single.copy(), []
        by_row = channels.reshape(-1, len(self.times))
        for rows, samples, flat, inside in self._groups:
            if not len(rows):
                continue
            pinned = samples._replace(exact_values=flat | self.exact)
            splines, played = fit_splines(pinned, keys[~inside[keys]])
            by_row[rows] = played.T
            curves.append((rows, splines))
        strays = np.abs(by_row[self._limited] - self._single.reshape(by_row.shape)[self._limited])
        strays /= self.channel_limits.reshape(-1, 1)[self._limited].astype(np.float32)
        apart = self.apart_of(channels)
        excess = (distances(apart) / self.limits).max(axis=0) / _MARGIN
        return Fit(curves, channels, apart, np.maximum(strays.max(axis=0, initial=0), excess))

    def aim_at(self, fit: Fit, steps: Sequence[Array]) -> None:
        """From now on, fit the curves of `fit` with their values and slopes changed by `steps`."""
        groups = [samples for rows, samples, *_ in self._groups if len(rows)]
        for samples, (_, splines), step in zip(groups, fit.curves, steps, strict=True):
            aim = splines._replace(
                values=splines.values + step[::2], slopes=splines.slopes + step[1::2]
            )
            samples.values[:], samples.slopes[:] = values_and_slopes(self.times, aim)

    def aim_at_source(self, frames: Array) -> None:
        """In these frames, fit the motion itself again."""
        for (_, samples, *_), own in zip(self._groups, self._own, strict=True):
            samples.values[frames], samples.slopes[frames] = own.values[frames], own.slopes[frames]

    def make_exact(self, frames: Array) -> None:
        self.exact[frames], self.bias[..., frames] = True, 0
        self.aim_at_source(frames)

    def apart_of(self, channels: Array) -> Array:
        return self.linkage.positions(channels) - self.positions + self.bias

    def copy(self) -> "Fitting":
        """One to try other keys on."""
        other = copy.copy(self)
        other.exact, other.bias = self.exact.copy(), self.bias.copy()
        other.regroup()
        return other


def distances(apart: Array) -> Array:
    """(points, frames) from (points, 3, frames)."""
    return np.sqrt(np.einsum("pif,pif->pf", apart, apart))


def point_limits(planted: Array, tolerance: float) -> Array:
    """In metres, for a `tolerance` in centimetres."""
    metres = tolerance / 100
    return np.where(planted, min(metres, PLANTED_TOLERANCE), metres).astype(np.float32)
