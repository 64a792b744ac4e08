"""Primitives, and the transitions between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...align.warp import evaluate_warp
from ...arrays import Array, length
from ...playback.variety.tour import Tour
from ...stats.gp import Regression
from ...stats.mixture import Mixture
from ..base_model import CaptureProfile, GenerativeModel

SPANS = 4  # Parts of a segment, each with its own duration.
TRANSITION_INPUTS = 10  # Leading latent values that a transition looks at.
MARGIN = 1  # Samples before and after a segment, which give the velocity at its ends.


class Kind(NamedTuple):
    label: int
    start: str
    """The kind of keyframe at which its segments begin."""
    end: str


@dataclass(frozen=True, eq=False)
class Primitive:
    """A segment is its mean plus its axes times latent values, which have unit variance.

    A row of the shape is a `Draft`'s code, then the place as seen from the segment's first.
    """

    kind: Kind
    segments: int
    shape: Array
    """(samples, n)"""
    shape_axes: Array
    """(samples, n, values)"""
    timing: Array
    """(SPANS,): logarithms of seconds."""
    timing_axes: Array
    """(SPANS, values). Shape and timing have values of their own, so each is zero for some."""
    mixture: Mixture
    cyclic: bool
    """Whether its label can go on from it for ever and come back to it."""
    measures: Mapping[str, float]
    shares: Array | None = None
    """(samples, labels), if it is a change from one label to another."""

    @property
    def values(self) -> int:
        return self.shape_axes.shape[2]

    @property
    def last(self) -> int:
        """The sample at the closing keyframe."""
        return len(self.shape) - 1 - MARGIN

    @cached_property
    def precisions(self) -> Array:
        return np.linalg.inv(self.mixture.covariances)

    @cached_property
    def seconds(self) -> Array:
        """(samples,): the mean time of each sample."""
        return sample_times(np.exp(self.timing), len(self.shape))

    @cached_property
    def distances(self) -> Array:
        """(samples,): how far the mean segment has come."""
        return length(self.shape[:, -3:-1])


class Dance(NamedTuple):
    """How the primitives of a free-form label follow each other."""

    tour: Tour
    first: int
    """From this primitive on there is one for each of the tour's `segments`."""


@dataclass(frozen=True, eq=False)
class Primitives(GenerativeModel):
    """Made by `build_primitives` or `load_primitives`. Only `labels` and `skeleton` are public."""

    profile: CaptureProfile
    primitives: tuple[Primitive, ...]
    transitions: Mapping[tuple[int, int], Regression]
    """From the leading values of one primitive to all values of the next."""
    dances: Mapping[int, Dance] = field(default_factory=dict)
    """By label. Their primitives come last, and are played instead of the label's others."""

    def without_dances(self) -> "Primitives":
        """With only the primitives that the thesis has."""
        count = min((dance.first for dance in self.dances.values()), default=len(self.primitives))
        return replace(self, primitives=self.primitives[:count], dances={})


def sample_times(spans: Array, samples: int) -> Array:
    """(samples,): from the opening keyframe, margins included, if the parts last `spans`."""
    keys = np.c_[np.linspace(0, 1, len(spans) + 1), np.r_[0, np.cumsum(spans)]]
    times = evaluate_warp(keys, np.linspace(0, 1, samples - 2 * MARGIN))
    return np.r_[-times[1], times, 2 * times[-1] - times[-2]]
