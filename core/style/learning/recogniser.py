"""Telling styles apart by their cycles (Etemad, 8.2 and 8.3).

For each style an ensemble predicts the curves of the principal components from that of the first.
The thesis lets each component vote for the style that predicts it best, so a component that only
holds noise counts as much as one that tells, and a near miss as much as a wide one. Here components
are taken in units of the variation within a style, and their errors are added up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...stats.pca import fit_eigenspace
from .networks import Ensemble, train_ensemble

COMPONENTS = 16
THESIS_COMPONENTS = 10
SHRINKAGE = 0.5  # Share of the mean variance that is added to each.
LEAST_VARIATION = 0.0015  # Heights. A few cycles of one take vary less than two takes do.
REJECTION_LIMITS = (3.0, 4.0)  # Usual variations: nearer belongs to a style, further to none.


class Recogniser(NamedTuple):
    mean: Array
    axes: Array
    """(channels, components)"""
    ensembles: tuple[Ensemble, ...]

    def components(self, cycles: Array) -> Array:
        """(components, samples, places) from (samples, places, channels). Rhythm plays no part."""
        return ((cycles[..., :-1] - self.mean) @ self.axes).transpose(2, 0, 1)

    def errors(self, cycles: Array) -> Array:
        """(styles, components, samples): mean squares."""
        curves = self.components(cycles)
        first = np.broadcast_to(curves[:1], curves.shape)
        predicted = (ensemble(first) for ensemble in self.ensembles)
        return np.array([((prediction - curves) ** 2).mean(axis=2) for prediction in predicted])

    def distances(self, cycles: Array) -> Array:
        """(styles, samples), in usual variations within a style."""
        return np.sqrt(self.errors(cycles).mean(axis=1))

    def votes(self, cycles: Array) -> Array:
        """The style of each sample by the thesis's majority (Equations 8.5 and 8.6)."""
        errors = np.sqrt(self.errors(cycles)[:, 1:])
        counts = (errors == errors.min(axis=0)).sum(axis=1)
        return np.where(counts == counts.max(axis=0), errors.sum(axis=1), np.inf).argmin(axis=0)

    @property
    def rejection_distance(self) -> float:
        """The distance past which motion is in no style: about that between neighbouring ones."""
        means = np.array([ensemble.means for ensemble in self.ensembles])
        distances = np.sqrt(((means[:, None] - means) ** 2).mean(axis=(2, 3)))
        np.fill_diagonal(distances, np.inf)
        return float(np.clip(np.median(distances.min(axis=1)), *REJECTION_LIMITS))


def train_recogniser(styles: Sequence[Array], as_in_thesis: bool = False) -> Recogniser:
    """From each style's (cycles, places, channels)."""
    count = styles[0].shape[-1] - 1
    poses = np.concatenate(styles)[..., :-1].reshape(-1, count)
    scaling = np.eye(count)
    if not as_in_thesis:
        deviations = np.concatenate([cycles - cycles.mean(axis=0) for cycles in styles])
        deviations = deviations[..., :-1].reshape(-1, count)
        variances, axes = np.linalg.eigh(deviations.T @ deviations / len(deviations))
        scaling = axes / np.sqrt(variances + max(SHRINKAGE * variances.mean(), LEAST_VARIATION**2))
    kept = THESIS_COMPONENTS if as_in_thesis else COMPONENTS
    space = Recogniser(
        poses.mean(axis=0), scaling @ fit_eigenspace(poses @ scaling, 1).axes[:, :kept], ()
    )
    curves = map(space.components, styles)
    ensembles = [train_ensemble(np.broadcast_to(curve[:1], curve.shape), curve) for curve in curves]
    return space._replace(ensembles=tuple(ensembles))
