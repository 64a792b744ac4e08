"""A motion graph: cut points in the takes, and the moves that lead from one to the next."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array, ranges
from ..motion.skeleton import Skeleton
from ..playback.changes.catalogue import Changes
from ..playback.changes.reading import NO_LABEL
from ..playback.library import Library
from ..playback.planning.locomotion_limits import LocomotionLimits, locomotion_limits
from ..playback.planning.one_shots import OneShots
from ..playback.variety.moves import MoveGraph, Moves


@dataclass(frozen=True, eq=False)
class Graph(MoveGraph):
    """Made by `build_graph` or `load_graph`. Only `labels` and `skeleton` are public."""

    library: Library
    cuts: Array
    """The library frame of each cut point, ascending."""
    clusters: Array
    """For each cut point, the cluster of like poses that it was found by."""
    moves: Moves
    core: Array
    """For each cut point, whether its label can go on from it for ever and come back to it."""
    once: OneShots = field(default_factory=OneShots)
    free_labels: tuple[int, ...] = ()
    """Those that are a dance or a fight, and have wide joins."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that a plan can ask for."""
        return tuple(self.library.labels[label] for label in np.unique(self.cut_labels[self.core]))

    @property
    def skeleton(self) -> Skeleton:
        return self.library.clip.skeleton

    @cached_property
    def limits(self) -> LocomotionLimits:
        return locomotion_limits(self.library, self.cuts[self.core])

    @cached_property
    def cut_labels(self) -> Array:
        return self.library.label_of(self.cuts)

    @cached_property
    def changes(self) -> Changes:
        played = np.zeros(len(self.library.clip), bool)
        starts, stops = self.cuts[self.segments], self.cuts[self.segments + 1]
        played[ranges(starts, stops - starts)] = True
        return Changes(self.library, played)

    @cached_property
    def is_bridge(self) -> Array:
        """Which moves jump from one label to another. Only older files hold any."""
        return self.cut_labels[self.moves.source] != self.cut_labels[self.moves.entry]

    @cached_property
    def changes_into(self) -> Array:
        """For each move that begins a change of label the new label, otherwise `NO_LABEL`."""
        labels = self.cut_labels[self.moves.target]
        leaves = self.cut_labels[self.moves.source] != labels
        return np.where(leaves & ~self.is_bridge, labels, NO_LABEL)

    @cached_property
    def starts_change(self) -> Array:
        return np.asarray(self.changes_into != NO_LABEL)
