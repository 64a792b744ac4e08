"""The flow as it was published (Okwechime 2011, 3.3.3 to 3.4): no guide, and no memory."""

import numpy as np

from ...arrays import Array, dot
from ...jobs import Job
from ...stats.density import KERNEL_WIDTH, NEIGHBOURS
from ..base_model import CONTACT_COLUMNS
from .model import Flow
from .stream import VELOCITY_NOISE

GRADIENT_STEP = 0.25  # Of the way to the kernels' mean. A whole step would undo a slow move.


class _Kernels:
    """One label's densities of pose, and of pose and derivative (Eqs. 3.5 and 3.7)."""

    def __init__(self, poses: Array, rows: Array) -> None:
        from scipy.spatial import KDTree

        self.rows, self.poses, self.moves = rows, poses[rows], poses[rows + 1] - poses[rows]
        self.spread = self.moves.std(axis=0) + 1e-9
        self._width = KERNEL_WIDTH * self.poses.std(axis=0) + 1e-9
        self._tree = KDTree(self.poses / self._width)

    def near(self, poses: Array) -> tuple[Array, Array]:
        """The kernels nearest to each of `poses`, and their log likelihoods."""
        ranks = list(range(1, min(NEIGHBOURS, len(self.rows)) + 1))
        gaps, kernels = self._tree.query(poses / self._width, k=ranks)
        return kernels, -(gaps**2) / 2

    def log_density(self, poses: Array) -> Array:
        return np.asarray(np.logaddexp.reduce(self.near(poses)[1], axis=-1))

    def likeliest(self, pose: Array, noise: Array) -> tuple[float, Array, int]:
        """The score of Eq. 3.14, the next pose, and the row whose derivative leads there."""
        kernels, closeness = self.near(pose)
        moves = self.moves[kernels] + noise * self.spread
        gaps = (moves[:, None] - self.moves[kernels]) / (KERNEL_WIDTH * self.spread)
        scores = np.logaddexp.reduce(closeness - dot(gaps, gaps) / 2, axis=1)
        scores += self.log_density(pose + moves)
        onward = pose + moves[best := int(scores.argmax())]
        around, log_weights = self.near(onward)
        weights = np.exp(log_weights - log_weights.max())
        onward += GRADIENT_STEP * (weights @ self.poses[around] / weights.sum() - onward)
        return float(scores[best]), onward, int(self.rows[kernels[best]]) + 1


def published_values(
    model: Flow, shares: Array, variation: float, rng: np.random.Generator
) -> Job[Array]:
    """A row of the model's values for each row of `shares`, which are its playable labels'."""
    poses = model.densities[0].rows
    labels = [
        _Kernels(poses, tour.frames if tour else rows)
        for rows, tour in zip(model.kernels, model.tours, strict=True)
    ]
    first = labels[int(shares[0].argmax())]
    pose, path, rows = first.poses[first.log_density(first.poses).argmax()], [], []
    for step, weights in enumerate(shares):
        noise = VELOCITY_NOISE * variation * rng.normal(size=len(pose))
        present = np.flatnonzero(weights)
        offers = [labels[label].likeliest(pose, noise) for label in present]
        scores = np.log(weights[present]) + [offer[0] for offer in offers]
        _, pose, row = offers[int(scores.argmax())]
        path.append(pose)
        rows.append(row)
        yield step / len(shares)
    values = model.values.mean(axis=0) + (np.array(path) - poses.mean(axis=0)) @ model.axes.T
    # The thesis has no contacts. The finishing gets those of the frames that led.
    contacts = slice(-3 - CONTACT_COLUMNS, -3)
    values[:, contacts] = model.values[rows, contacts]
    return values
