"""A kernel density over pose and velocity. Rows may be poses or pictures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, runs
from ...jobs import Job
from ...stats.density import log_density
from ...stats.medoids import distances

HORIZON = 0.6  # The weight of velocity against pose.
OTHER_PASS = 0.4  # Seconds apart from which two frames of a take are separate visits.
HANDOVER = 0.3  # Seconds before its end in which a pass gives way to others.
NEAR = 2.5  # Times the usual gap between passes within which one can take over from another.
FARTHEST = 0.9  # The same at most, as a share of the states' spread.
MOST_COMPARED = 3000


@dataclass(frozen=True, eq=False)
class Density:
    """One kernel for each of `frames`."""

    rows: Array
    """(n, d): all frames in the eigenspace, those of other densities too."""
    frames: Array
    """The kernels' rows. Each has two rows of its own take before it and three after it."""
    fps: float

    @cached_property
    def centre(self) -> Array:
        return self.rows[self.frames].mean(axis=0)

    @cached_property
    def velocities(self) -> Array:
        return (self.rows[self.frames + 1] - self.rows[self.frames - 1]) / 2

    @cached_property
    def scales(self) -> Array:
        """The spread of the poses and of the velocities."""
        spreads = [self.rows[self.frames].var(axis=0).sum(), (self.velocities**2).sum(1).mean()]
        return np.sqrt(spreads) / [1, HORIZON] + 1e-9

    @cached_property
    def states(self) -> Array:
        """(kernels, 2d): free of the density's own centre and size, so that gaits compare."""
        poses = (self.rows[self.frames] - self.centre) / self.scales[0]
        return np.c_[poses, self.velocities / self.scales[1]]

    @cached_property
    def passes(self) -> Array:
        """For each kernel, the number of the unbroken run that it lies in."""
        return np.r_[0, np.cumsum(np.diff(self.frames) > 1)]

    @cached_property
    def left(self) -> Array:
        """For each kernel, how many follow it in its pass."""
        ends = np.flatnonzero(np.diff(self.passes, append=-1))[self.passes]
        return ends - np.arange(len(ends))

    @cached_property
    def headings(self) -> Array:
        """(kernels, 2d): how each kernel's state changes in a frame."""
        parts = np.split(self.states, np.flatnonzero(np.diff(self.passes)) + 1)
        return np.concatenate([np.gradient(own, axis=0) for own in parts])

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.states)

    @cached_property
    def welcome(self) -> Array:
        """(kernels,) in logs: the correction term (3.3.5), less where a pass is about to end."""
        leading = self.rows[:, :4]
        spread = leading[self.frames].var(axis=0) + 1e-18
        onward = log_density(leading[self.frames], spread, leading[self.frames + 1])
        left = (self.left + 0.5) / (HANDOVER * self.fps)
        return (onward - np.median(onward)).clip(-1, 0) + 3 * np.log(np.minimum(left, 1))


def recurring(rows: Array, usable: Array, fps: float) -> Job[Density | None]:
    """The density of the `usable` rows from which the flow can go on for ever, if there are any.

    `usable` must be False between takes.
    """
    spans = [(a + 2, b - 3) for a, b in runs(usable) if b - a > HANDOVER * fps + 7]
    if not spans:
        return None
    whole = Density(rows, np.concatenate([np.arange(*span) for span in spans]), fps)
    some = np.arange(0, len(whole.frames), -(-len(whole.frames) // MOST_COMPARED))
    frames, passes = whole.frames[some], whole.passes[some]
    apart = distances(whole.states[some], whole.states[some])
    # Only the nearest frame of a visit counts, or slow motion would pass for a return.
    beside = np.pad(apart, [(0, 0), (1, 1)], constant_values=9)
    apart[apart > np.minimum(beside[:, :-2], beside[:, 2:])] = 9
    apart[(np.abs(frames[:, None] - frames) < OTHER_PASS * fps) & (passes[:, None] == passes)] = 9
    limit = max(NEAR * float(np.median(apart.min(axis=1))), 0.3)
    for threshold in np.minimum([limit, 2 * limit], FARTHEST):
        yield 0.5
        near, ends = apart < threshold, np.array([stop for _, stop in spans])
        # A pass is cut back to the last frame at which another, that goes on, can take over.
        while True:
            goes_on = near[:, frames < ends[passes] - OTHER_PASS * fps].any(axis=1)
            shorter = np.zeros_like(ends)
            np.maximum.at(shorter, passes[goes_on], frames[goes_on] + 1)
            if (shorter >= ends).all():
                break
            ends = np.minimum(ends, shorter)
        kept = [np.arange(a, b) for (a, _), b in zip(spans, ends, strict=True) if b - a > 2]
        if kept:
            return Density(rows, np.concatenate(kept), fps)
    return None
