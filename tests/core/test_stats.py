import numpy as np
import pytest
from motionloom.core.stats.gp import fit_regression
from motionloom.core.stats.mixture import fit_mixture
from motionloom.core.stats.pca import fit_eigenspace


@pytest.mark.parametrize("size", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(3))
def test_model_selection_finds_the_size_of_a_known_mixture(size, seed):
    rng = np.random.default_rng(seed)
    centres = 7 * np.vstack([np.eye(4), -np.ones(4)])[:size]
    shapes = np.eye(4) + 0.25 * rng.normal(size=(size, 4, 4))
    chosen = rng.integers(size, size=400)
    samples = centres[chosen] + (shapes[chosen] @ rng.normal(size=(400, 4, 1)))[..., 0]
    mixture = fit_mixture(samples, 4)
    assert len(mixture.weights) == size
    assert np.linalg.norm(mixture.means[:, None] - centres, axis=2).min(axis=0).max() < 0.6


def test_a_few_samples_get_one_full_gaussian():
    mixture = fit_mixture(np.random.default_rng(0).normal(size=(4, 9)), 2)
    assert len(mixture.weights) == 1
    assert np.linalg.eigvalsh(mixture.covariances).min() > 0


def test_a_regression_follows_a_signal_and_ignores_noise():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-2, 2, (80, 1))
    outputs = np.c_[np.sin(inputs[:, 0]) + 0.1 * rng.normal(size=80), rng.normal(size=80)]
    regression = fit_regression(inputs, outputs)
    means, variances = regression.predict(np.array([1.0]))
    assert means == pytest.approx([np.sin(1), 0], abs=0.12)
    assert variances[0] < 0.03 < 0.6 < variances[1]
    assert regression.predict(np.array([30.0]))[1][0] > 10 * variances[0]


def test_few_long_samples_have_the_same_components_as_many():
    samples = np.random.default_rng(0).normal(size=(5, 40))
    few, many = fit_eigenspace(samples, 0.99), fit_eigenspace(np.tile(samples, (9, 1)), 0.99)
    assert few.variances == pytest.approx(many.variances)
    assert np.abs(few.axes.T @ many.axes) == pytest.approx(np.eye(4), abs=1e-6)
