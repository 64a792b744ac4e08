"""A kernel density over pose and velocity. Rows may be poses or pictures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, runs
from ...jobs import Job
from ...stats.density import log_density
from ...stats.medoids import distances

VELOCITY_WEIGHT = 0.6  # The weight of velocity against pose.
OTHER_PASS_SECONDS = 0.4  # Frames of a take this far apart are separate visits.
HANDOVER_SECONDS = 0.3  # For this long before its end a pass gives way to others.
HANDOVER_OVER_GAP = 2.5  # Within this many usual gaps between passes, one can take over.
MIN_HANDOVER_DISTANCE = 0.3  # The same at least, as a share of the states' spread,
MAX_HANDOVER_DISTANCE = 0.9  # and at most.
OUT_OF_REACH = 9  # The same unit: farther than any handover.
MAX_COMPARED_KERNELS = 3000
MARGIN_ROWS = 7  # Two before a pass's kernels, three after them, and two kernels at least.
CORRECTION_COMPONENTS = 4  # Leading components in which the correction term is measured.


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
        return np.sqrt(spreads) / [1, VELOCITY_WEIGHT] + 1e-9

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
    def remaining(self) -> Array:
        """For each kernel, how many follow it in its pass."""
        ends = np.flatnonzero(np.diff(self.passes, append=-1))[self.passes]
        return ends - np.arange(len(ends))

    @cached_property
    def tangents(self) -> Array:
        """(kernels, 2d): how each kernel's state changes in a frame."""
        by_pass = np.split(self.states, np.flatnonzero(np.diff(self.passes)) + 1)
        return np.concatenate([np.gradient(states, axis=0) for states in by_pass])

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.states)

    @cached_property
    def log_priors(self) -> Array:
        """(kernels,) in logs: the correction term (3.3.5), less where a pass is about to end."""
        leading = self.rows[:, :CORRECTION_COMPONENTS]
        spread = leading[self.frames].var(axis=0) + 1e-18
        onward = log_density(leading[self.frames], spread, leading[self.frames + 1])
        fade = (self.remaining + 0.5) / (HANDOVER_SECONDS * self.fps)
        return (onward - np.median(onward)).clip(-1, 0) + 3 * np.log(np.minimum(fade, 1))


def building_density(rows: Array, usable: Array, fps: float) -> Job[Density | None]:
    """The density of the `usable` rows from which the flow can go on for ever, if there are any.

    `usable` must be False between takes.
    """
    spans = [
        (a + 2, b - 3) for a, b in runs(usable) if b - a > HANDOVER_SECONDS * fps + MARGIN_ROWS
    ]
    if not spans:
        return None
    unpruned = Density(rows, np.concatenate([np.arange(*span) for span in spans]), fps)
    compared = np.arange(0, len(unpruned.frames), -(-len(unpruned.frames) // MAX_COMPARED_KERNELS))
    frames, passes = unpruned.frames[compared], unpruned.passes[compared]
    gaps = distances(unpruned.states[compared], unpruned.states[compared])
    # Only the nearest frame of a visit counts, or slow motion would pass for a return.
    beside = np.pad(gaps, [(0, 0), (1, 1)], constant_values=OUT_OF_REACH)
    gaps[gaps > np.minimum(beside[:, :-2], beside[:, 2:])] = OUT_OF_REACH
    close_in_time = np.abs(frames[:, None] - frames) < OTHER_PASS_SECONDS * fps
    gaps[close_in_time & (passes[:, None] == passes)] = OUT_OF_REACH
    limit = max(HANDOVER_OVER_GAP * float(np.median(gaps.min(axis=1))), MIN_HANDOVER_DISTANCE)
    for threshold in np.minimum([limit, 2 * limit], MAX_HANDOVER_DISTANCE):
        yield 0.5
        near, ends = gaps < threshold, np.array([stop for _, stop in spans])
        # A pass is cut back to the last frame at which another, that goes on, can take over.
        while True:
            goes_on = near[:, frames < ends[passes] - OTHER_PASS_SECONDS * fps].any(axis=1)
            shorter = np.zeros_like(ends)
            np.maximum.at(shorter, passes[goes_on], frames[goes_on] + 1)
            if (shorter >= ends).all():
                break
            ends = np.minimum(ends, shorter)
        kept = [np.arange(a, b) for (a, _), b in zip(spans, ends, strict=True) if b - a > 2]
        if kept:
            return Density(rows, np.concatenate(kept), fps)
    return None
