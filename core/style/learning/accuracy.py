"""Cross-validation, beside the classifiers that the thesis compares itself with (Etemad, 8.5)."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...jobs import Job
from .profile import Example
from .recogniser import space_of, train_recogniser

FOLDS = 5
CLASSIFIERS = {
    "networks": "RBF networks",
    "voting": "majority vote",
    "mean": "nearest average",
    "nearest": "nearest neighbour",
    "svm": "linear SVM",
}


def predictions(
    styles: Sequence[Sequence[Example]], cycles: Array, method: str
) -> dict[str, Array]:
    """The style of each typical cycle by each of `CLASSIFIERS`, all on the features of `method`."""
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.svm import SVC

    training = [np.concatenate([take.cycles for take in takes]) for takes in styles]
    space = space_of(training, method)
    known, unknown = (space.curves(samples, 1)[0] for samples in (np.concatenate(training), cycles))
    labels = np.repeat(np.arange(len(styles)), list(map(len, training)))
    scale = known.std() + 1e-12
    rivals = {"nearest": KNeighborsClassifier(1), "svm": SVC(kernel="linear")}
    return {
        "networks": train_recogniser(training, space, "networks").distances(cycles).argmin(axis=0),
        "voting": train_recogniser(training, space, "published").votes(cycles)[0],
        "mean": train_recogniser(training, space, "mean").distances(cycles).argmin(axis=0),
        **{
            name: rival.fit(known / scale, labels).predict(unknown / scale)
            for name, rival in rivals.items()
        },
    }


def cross_validating(styles: Sequence[Sequence[Example]], method: str) -> Job[dict[str, float]]:
    """The share of takes that each classifier gets right when they are left out whole.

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
            for name, predicted in predictions(kept, cycles, method).items():
                hits.setdefault(name, []).extend(predicted == truth)
        yield fold / FOLDS
    return {name: float(np.mean(correct)) for name, correct in hits.items()}
