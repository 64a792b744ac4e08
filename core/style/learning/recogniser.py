"""Telling styles apart by their cycles (Etemad, 8.2 and 8.3).

In the thesis, each style has a network for each principal component, which predicts its curve from
that of the first, and the components vote. One that only holds noise then counts as much as one
that tells. By default, components are in units of the variation within a style, one network for
each style rebuilds them all from them all, and its errors are added up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...stats.pca import fit_eigenspace
from .networks import NEURONS, Ensemble, Tuning, train_ensemble

COMPONENTS = 16
THESIS_COMPONENTS = 10
SHRINKAGE = 0.5  # Share of the mean variance that is added to each.
LEAST_VARIATION = 0.0015  # Heights. A few cycles of one take vary less than two takes do.
REJECTION_LIMITS = (3.0, 4.0)  # Usual variations: nearer belongs to a style, further to none.


class Space(NamedTuple):
    """The features that every method and rival is given."""

    mean: Array
    axes: Array
    """(channels, components)"""

    def curves(self, cycles: Array, groups: int) -> Array:
        """(groups, samples, n) from (samples, places, channels). Rhythm plays no part."""
        components = ((cycles[..., :-1] - self.mean) @ self.axes).swapaxes(1, 2)
        return components.reshape(len(cycles), groups, -1).swapaxes(0, 1)


class Recogniser(NamedTuple):
    space: Space
    ensembles: tuple[Ensemble, ...]
    """For each style. Each network predicts a group of components from the first group."""

    def errors(self, cycles: Array) -> Array:
        """(styles, networks, samples): mean squares."""
        curves = self.space.curves(cycles, len(self.ensembles[0].means))
        first = np.broadcast_to(curves[:1], curves.shape)
        predicted = (ensemble(first) for ensemble in self.ensembles)
        return np.array([((prediction - curves) ** 2).mean(axis=2) for prediction in predicted])

    def distances(self, cycles: Array) -> Array:
        """(styles, samples), in the unit of the space."""
        return np.sqrt(self.errors(cycles).mean(axis=1))

    def votes(self, cycles: Array) -> tuple[Array, Array]:
        """Each sample's style (Equations 8.5 and 8.6), and (styles, samples) shares of the vote."""
        errors = np.sqrt(self.errors(cycles)[:, 1:])
        counts = (errors == errors.min(axis=0)).sum(axis=1)
        tied = np.where(counts == counts.max(axis=0), errors.sum(axis=1), np.inf)
        return tied.argmin(axis=0), counts / counts.sum(axis=0)

    @property
    def rejection_distance(self) -> float:
        """The distance past which motion is in no style: about that between neighbouring ones."""
        means = np.array([ensemble.means for ensemble in self.ensembles])
        distances = np.sqrt(((means[:, None] - means) ** 2).mean(axis=(2, 3)))
        np.fill_diagonal(distances, np.inf)
        return float(np.clip(np.median(distances.min(axis=1)), *REJECTION_LIMITS))


def space_of(styles: Sequence[Array], method: str) -> Space:
    """From each style's (cycles, places, channels)."""
    count = styles[0].shape[-1] - 1
    poses = np.concatenate(styles)[..., :-1].reshape(-1, count)
    if method == "published":
        return Space(poses.mean(axis=0), fit_eigenspace(poses, 1).axes[:, :THESIS_COMPONENTS])
    deviations = np.concatenate([cycles - cycles.mean(axis=0) for cycles in styles])
    deviations = deviations[..., :-1].reshape(-1, count)
    variances, axes = np.linalg.eigh(deviations.T @ deviations / len(deviations))
    scaling = axes / np.sqrt(variances + max(SHRINKAGE * variances.mean(), LEAST_VARIATION**2))
    axes = scaling @ fit_eigenspace(poses @ scaling, 1).axes[:, :COMPONENTS]
    return Space(poses.mean(axis=0), axes)


def train_recogniser(styles: Sequence[Array], space: Space, method: str) -> Recogniser:
    groups = space.axes.shape[1] if method == "published" else 1
    tuning = Tuning(neurons=0 if method == "mean" else NEURONS)
    ensembles = [
        train_ensemble(np.broadcast_to(curves[:1], curves.shape), curves, tuning)
        for curves in (space.curves(cycles, groups) for cycles in styles)
    ]
    return Recogniser(space, tuple(ensembles))
