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
SHRINKAGE = 0.5
LEAST_VARIATION = 0.0015  # Heights. A few cycles of one take vary less than two takes do.
FOREIGN = (
    3.0,
    4.0,
)  # Usual variations: what is nearer belongs to a style, what is further to none.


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
        return np.array([((own(first) - curves) ** 2).mean(axis=2) for own in self.ensembles])

    def distances(self, cycles: Array) -> Array:
        """(styles, samples), in usual variations within a style."""
        return np.sqrt(self.errors(cycles).mean(axis=1))

    def votes(self, cycles: Array) -> Array:
        """The style of each sample by the thesis's majority (Equations 8.5 and 8.6)."""
        errors = np.sqrt(self.errors(cycles)[:, 1:])
        counts = (errors == errors.min(axis=0)).sum(axis=1)
        return np.where(counts == counts.max(axis=0), errors.sum(axis=1), np.inf).argmin(axis=0)

    @property
    def reach(self) -> float:
        """The distance past which motion is foreign: about that between neighbouring styles."""
        means = np.array([own.means for own in self.ensembles])
        apart = np.sqrt(((means[:, None] - means) ** 2).mean(axis=(2, 3)))
        np.fill_diagonal(apart, np.inf)
        return float(np.clip(np.median(apart.min(axis=1)), *FOREIGN))


def train_recogniser(styles: Sequence[Array], as_in_thesis: bool = False) -> Recogniser:
    """From each style's (cycles, places, channels)."""
    count = styles[0].shape[-1] - 1
    poses = np.concatenate(styles)[..., :-1].reshape(-1, count)
    scaling = np.eye(count)
    if not as_in_thesis:
        strays = np.concatenate([own - own.mean(axis=0) for own in styles])[..., :-1].reshape(
            -1, count
        )
        variances, axes = np.linalg.eigh(strays.T @ strays / len(strays))
        scaling = axes / np.sqrt(variances + max(SHRINKAGE * variances.mean(), LEAST_VARIATION**2))
    kept = THESIS_COMPONENTS if as_in_thesis else COMPONENTS
    space = Recogniser(
        poses.mean(axis=0), scaling @ fit_eigenspace(poses @ scaling, 1).axes[:, :kept], ()
    )
    curves = map(space.components, styles)
    ensembles = [train_ensemble(np.broadcast_to(own[:1], own.shape), own) for own in curves]
    return space._replace(ensembles=tuple(ensembles))
