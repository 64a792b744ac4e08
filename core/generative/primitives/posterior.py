"""The latent values of one step: its mixture, narrowed by all that is asked of the step."""

import numpy as np

from ...arrays import Array, length
from .model import Primitive

MAX_DEVIATIONS = 2.5  # Standard deviations to which a constraint is followed.
LARGEST_VALUE = 3.5  # Standard deviations.
MIN_FORECAST_VARIANCE = 0.05  # Of a latent value, whose own is 1.


class LatentPosterior:
    """Every constraint is linear in the values and Gaussian, so the best values need no search."""

    def __init__(self, primitive: Primitive) -> None:
        self._primitive = primitive
        self._precision = np.zeros((primitive.values, primitive.values))
        self._information = np.zeros(primitive.values)

    def add_forecast(self, means: Array, variances: Array) -> None:
        """A transition's forecast. What it shares with the mixture is not counted twice."""
        variances = variances.clip(MIN_FORECAST_VARIANCE, 1)
        self._precision += np.diag(1 / variances - 1)
        self._information += means / variances

    def add_pose_target(self, axes: Array, gap: Array, looseness: float) -> None:
        """Many quantities that `axes` move should change by `gap`, as far as they ever vary."""
        variance = looseness * float((axes**2).sum()) + 1e-12
        variance *= max(1.0, float(gap @ gap) / (variance / looseness) / MAX_DEVIATIONS**2)
        self._precision += axes.T @ axes / variance
        self._information += axes.T @ gap / variance

    def add_targets(self, axes: Array, gaps: Array, tolerance: Array | float) -> None:
        """Each of a few quantities should change by its gap, within what the segments show."""
        limits = MAX_DEVIATIONS * length(axes)
        scaled = axes / np.reshape(tolerance, (-1, 1))
        self._precision += scaled.T @ scaled
        self._information += scaled.T @ (np.clip(gaps, -limits, limits) / tolerance)

    def draw(self, variation: float, rng: np.random.Generator) -> Array:
        """With no `variation`, the likeliest values."""
        mixture, priors = self._primitive.mixture, self._primitive.precisions
        if not self._primitive.values:
            return np.zeros(0)
        precisions = priors + self._precision
        prior_information = (priors @ mixture.means[..., None])[..., 0]
        means = np.linalg.solve(precisions, (prior_information + self._information)[..., None])[
            ..., 0
        ]
        evidence = (
            means * (prior_information + self._information) - mixture.means * prior_information
        ).sum(axis=1)
        evidence += np.linalg.slogdet(priors)[1] - np.linalg.slogdet(precisions)[1]
        scores = np.log(mixture.weights) + evidence / 2
        chosen = int((scores + min(variation, 1) * rng.gumbel(size=len(scores))).argmax())
        cholesky = np.linalg.cholesky(precisions[chosen])
        noise = np.linalg.solve(cholesky.T, rng.normal(size=len(cholesky)))
        return (means[chosen] + variation * noise).clip(-LARGEST_VALUE, LARGEST_VALUE)
