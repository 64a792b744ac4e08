"""The latent values of one step: its mixture, narrowed by all that is asked of the step."""

import numpy as np

from ...arrays import Array, length
from .model import Primitive

FARTHEST = 2.5  # Standard deviations to which a wish is followed.
LARGEST_VALUE = 3.5


class LatentPosterior:
    """Every wish is linear in the values and Gaussian, so the best values need no search."""

    def __init__(self, primitive: Primitive) -> None:
        self._primitive = primitive
        self._precision = np.zeros((primitive.values, primitive.values))
        self._pull = np.zeros(primitive.values)

    def expect(self, means: Array, variances: Array) -> None:
        """A transition's forecast. What it shares with the mixture is not counted twice."""
        variances = variances.clip(0.05, 1)
        self._precision += np.diag(1 / variances - 1)
        self._pull += means / variances

    def resemble(self, axes: Array, gap: Array, looseness: float) -> None:
        """Many quantities that `axes` move should change by `gap`, as far as they ever vary."""
        variance = looseness * float((axes**2).sum()) + 1e-12
        variance *= max(1.0, float(gap @ gap) / (variance / looseness) / FARTHEST**2)
        self._precision += axes.T @ axes / variance
        self._pull += axes.T @ gap / variance

    def wish(self, axes: Array, gaps: Array, tolerance: Array | float) -> None:
        """Each of a few quantities should change by its gap, within what the segments show."""
        limits = FARTHEST * length(axes)
        scaled = axes / np.reshape(tolerance, (-1, 1))
        self._precision += scaled.T @ scaled
        self._pull += scaled.T @ (np.clip(gaps, -limits, limits) / tolerance)

    def draw(self, variation: float, rng: np.random.Generator) -> Array:
        """With no `variation`, the likeliest values."""
        mixture, priors = self._primitive.mixture, self._primitive.precisions
        if not self._primitive.values:
            return np.zeros(0)
        precisions = priors + self._precision
        own = (priors @ mixture.means[..., None])[..., 0]
        means = np.linalg.solve(precisions, (own + self._pull)[..., None])[..., 0]
        evidence = (means * (own + self._pull) - mixture.means * own).sum(axis=1)
        evidence += np.linalg.slogdet(priors)[1] - np.linalg.slogdet(precisions)[1]
        scores = np.log(mixture.weights) + evidence / 2
        chosen = int((scores + min(variation, 1) * rng.gumbel(size=len(scores))).argmax())
        root = np.linalg.cholesky(precisions[chosen])
        noise = np.linalg.solve(root.T, rng.normal(size=len(root)))
        return (means[chosen] + variation * noise).clip(-LARGEST_VALUE, LARGEST_VALUE)
