"""Cross-validation, beside the classifiers that the thesis compares itself with (Etemad, 8.5)."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...jobs import Job
from .profile import Example
from .recogniser import train_recogniser

FOLDS = 5
METHODS = {
    "networks": "RBF networks",
    "voting": "majority vote",
    "nearest": "nearest neighbour",
    "svm": "linear SVM",
}


def predictions(styles: Sequence[Sequence[Example]], cycles: Array) -> dict[str, Array]:
    """By each of `METHODS`, trained on `styles`, the style of each typical cycle."""
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.svm import SVC

    training = [np.concatenate([take.cycles for take in takes]) for takes in styles]
    thesis_recogniser = train_recogniser(training, as_in_thesis=True)
    train_features, test_features = (
        thesis_recogniser.components(samples).swapaxes(0, 1).reshape(len(samples), -1)
        for samples in (np.concatenate(training), cycles)
    )
    labels = np.repeat(np.arange(len(styles)), list(map(len, training)))
    scale = train_features.std() + 1e-12
    baselines = {"nearest": KNeighborsClassifier(1), "svm": SVC(kernel="linear")}
    return {
        "networks": train_recogniser(training).distances(cycles).argmin(axis=0),
        "voting": thesis_recogniser.votes(cycles),
        **{
            name: baseline.fit(train_features / scale, labels).predict(test_features / scale)
            for name, baseline in baselines.items()
        },
    }


def cross_validating(styles: Sequence[Sequence[Example]]) -> Job[dict[str, float]]:
    """The share of takes that each method gets right when they are left out whole.

    A style with one take is never left out; with only such styles there is nothing to report.
    """
    hits: dict[str, list[bool]] = {}
    for fold in range(FOLDS):
        held_out = [list(takes[fold::FOLDS]) if len(takes) > 1 else [] for takes in styles]
        if any(held_out):
            kept = [
                [take for take in takes if not any(take is test for test in tests)]
                for takes, tests in zip(styles, held_out, strict=True)
            ]
            truth = np.repeat(np.arange(len(styles)), list(map(len, held_out)))
            cycles = np.array([take.typical for tests in held_out for take in tests])
            for name, predicted in predictions(kept, cycles).items():
                hits.setdefault(name, []).extend(predicted == truth)
        yield fold / FOLDS
    return {name: float(np.mean(correct)) for name, correct in hits.items()}
