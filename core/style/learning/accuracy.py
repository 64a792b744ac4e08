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
    plain = train_recogniser(training, as_in_thesis=True)
    known, asked = (
        plain.components(own).swapaxes(0, 1).reshape(len(own), -1)
        for own in (np.concatenate(training), cycles)
    )
    labels, scale = np.repeat(np.arange(len(styles)), list(map(len, training))), known.std() + 1e-12
    peers = {"nearest": KNeighborsClassifier(1), "svm": SVC(kernel="linear")}
    return {
        "networks": train_recogniser(training).distances(cycles).argmin(axis=0),
        "voting": plain.votes(cycles),
        **{
            name: peer.fit(known / scale, labels).predict(asked / scale)
            for name, peer in peers.items()
        },
    }


def cross_validating(styles: Sequence[Sequence[Example]]) -> Job[dict[str, float]]:
    """The share of takes that each method gets right when they are left out whole.

    A style with one take is never left out; with only such styles there is nothing to report.
    """
    hits: dict[str, list[bool]] = {}
    for fold in range(FOLDS):
        out = [list(takes[fold::FOLDS]) if len(takes) > 1 else [] for takes in styles]
        if any(out):
            kept = [
                [take for take in takes if not any(take is own for own in left)]
                for takes, left in zip(styles, out, strict=True)
            ]
            truth = np.repeat(np.arange(len(styles)), list(map(len, out)))
            cycles = np.array([take.typical for left in out for take in left])
            for name, found in predictions(kept, cycles).items():
                hits.setdefault(name, []).extend(found == truth)
        yield fold / FOLDS
    return {name: float(np.mean(own)) for name, own in hits.items()}
