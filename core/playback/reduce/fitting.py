"""A rig's channels, the limits that they must keep, and how well some keys keep them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .linkage import Linkage
from .splines import Samples, Splines, fit_splines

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
        self.weights = np.ones(len(self.times))
        self.regroup()

    def regroup(self) -> None:
        """Call this after a change to `free` or `holds`."""
        held = sorted({hold.link for hold in self.holds})
        links = np.arange(len(self.free))[:, None]
        self._groups = [self._group(self.free & ~np.isin(links, held), [])] + [
            self._group(self.free & (links == link), [h for h in self.holds if h.link == link])
            for link in held
        ]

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
        by_row, strays = channels.reshape(-1, len(self.times)), np.zeros(len(self.times))
        for rows, samples, flat, inside in self._groups:
            if not len(rows):
                continue
            pinned = samples._replace(exact_values=flat | self.exact)
            splines, played = fit_splines(pinned, keys[~inside[keys]], self.weights)
            by_row[rows] = played.T
            curves.append((rows, splines))
            played -= samples.values
            played /= self.channel_limits.ravel()[rows]
            strays = np.maximum(strays, np.abs(played, out=played).max(axis=1))
        return Fit(curves, channels, np.maximum(strays, self.excess_of(channels)))

    def errors_of(self, channels: Array) -> Array:
        """(points, frames): in metres."""
        apart = self.linkage.positions(channels) - self.positions
        return np.sqrt(np.einsum("pif,pif->pf", apart, apart))

    def excess_of(self, channels: Array) -> Array:
        return (self.errors_of(channels) / self.limits).max(axis=0) / _MARGIN


def point_limits(planted: Array, tolerance: float) -> Array:
    """In metres, for a `tolerance` in centimetres."""
    metres = tolerance / 100
    return np.where(planted, min(metres, PLANTED_TOLERANCE), metres).astype(np.float32)
