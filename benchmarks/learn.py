"""Learning styles: accuracy on takes left out, and speed."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
from helpers import BANDAI_STYLES, outside_style
from motionloom.core import MotionLoomWarning
from motionloom.core.arrays import Array
from motionloom.core.formats import read_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.style import (
    StyleTrainSettings,
    TranslateSettings,
    apply_style,
    extract_style,
    recognize_style,
    train_styles,
    translate_style,
)
from motionloom.core.style.learning.accuracy import CLASSIFIERS, predictions
from motionloom.core.style.learning.model import examples_of
from motionloom.core.style.learning.profile import example_of
from motionloom.core.style.learning.takes import prepared, profile_of

from .data import files, takes
from .finish import HEADINGS, finish_row
from .tables import row, table
from .timing import seconds

WALKS = {style: takes(f"bandai/{style}/walk_*") for style in BANDAI_STYLES}
TURNS = {style: takes(f"bandai/{style}/walk-*") for style in BANDAI_STYLES}
CMU_STYLES = [f"91_{take:02}" for take in (9, 10, 11, 13, 14, 19, 20, 29, 30, 33)]
LIKE_STYLES = {"active": "91_19", "exhausted": "91_13", "feminine": "91_30", "masculine": "91_33"}
Pair = tuple[list[Clip], list[Clip]]  # Neutral takes and styled ones.


def speed() -> None:
    table("job", "time", "beside")
    model, clip = train_styles(WALKS), WALKS["normal"][0]
    reading = seconds(lambda: [read_bvh(path) for path in files("bandai/*/walk_*")], runs=1)
    row(
        "Train on 70 takes, with cross-validation",
        f"{seconds(partial(train_styles, WALKS), runs=3):.1f} s",
        f"reading them: {reading:.1f} s",
    )
    jobs: dict[str, Callable[[], object]] = {
        "Extract against ten neutral takes": partial(
            extract_style, WALKS["active"][0], WALKS["normal"]
        ),
        "Recognise a take": partial(recognize_style, model, clip),
        "Translate a take": partial(translate_style, model, clip, "active"),
    }
    for name, work in jobs.items():
        row(name, f"{seconds(work):.2f} s", f"a take plays for {clip.seconds:.0f} s")


def halves(take: str) -> list[Clip]:
    clip = takes(f"cmu/styles/{take}*")[0]
    return [clip[: len(clip) // 2], clip[len(clip) // 2 :]]


def recognition() -> None:
    styles, _ = run(examples_of([*WALKS.values(), *TURNS.values()]))
    walks, turns = styles[: len(WALKS)], styles[len(WALKS) :]
    cmu, _ = run(examples_of([halves(take) for take in CMU_STYLES]))
    rng = np.random.default_rng(1)
    labels = [np.split(rng.permutation(len(walks)), [3, 6]) for _ in range(10)]
    trials = {
        "7 takes": [([style[:7] for style in walks], [style[7:] for style in walks])],
        "1 take, turning": [([style[i : i + 1] for style in walks], turns) for i in range(10)],
        "mixed labels": [
            (
                [[walks[style][i] for style in label] for label in grouping],
                [[take for style in label for take in turns[style]] for label in grouping],
            )
            for i, grouping in enumerate(labels)
        ],
        "CMU": [([[s[half]] for s in cmu], [[s[1 - half]] for s in cmu]) for half in range(2)],
    }
    hits: dict[str, dict[tuple[str, str], list[bool]]] = {name: {} for name in CLASSIFIERS}
    for (trial, splits), features in product(trials.items(), ("networks", "published")):
        for known, left_out in splits:
            cycles = np.array([take.typical for style in left_out for take in style])
            truth = np.repeat(range(len(left_out)), list(map(len, left_out)))
            for name, predicted in predictions(known, cycles, features).items():
                hits[name].setdefault((trial, features), []).extend(predicted == truth)
    table("recognised", *(f"{trial} ({len(hits['mean'][trial, 'networks'])})" for trial in trials))
    for name in ("mean", "voting", "networks", "nearest", "svm"):
        shares = {key: f"{np.mean(correct):.0%}" for key, correct in hits[name].items()}
        cells = (f"{shares[trial, 'networks']} ({shares[trial, 'published']})" for trial in trials)
        row(CLASSIFIERS[name], *cells)
    model = train_styles(WALKS)
    foreign = [
        clip
        for pattern in ("bandai/*/run*", "bandai/*/wave*", "cmu/jump/*")
        for clip in takes(pattern)
    ]
    none = sum(recognize_style(model, clip).style is None for clip in foreign)
    print(f"\nOf {len(foreign)} runs, waves and jumps, {none} are 'none of these'.")


@cache
def typical(clip: Clip) -> Array:
    """In cm on a body of 170 cm, without the rhythm."""
    return 170 * example_of(profile_of(prepared(clip), None)).typical[:, :-1]


def translation_errors(known: Pair, left_out: Pair, method: str) -> list[float]:
    """From the `left_out` takes of each style, translated, to those of the other."""
    names = ("neutral", "styled")
    settings = StyleTrainSettings(method=method)
    model = train_styles(dict(zip(names, known, strict=True)), settings=settings)
    results = [
        (translate_style(model, clip, names[1 - side], TranslateSettings(source=names[side])), side)
        for side in range(2)
        for clip in left_out[side]
    ]
    return [
        float(np.sqrt(np.mean((typical(result) - typical(real)) ** 2)))
        for result, side in results
        for real in left_out[1 - side]
    ]


def translation() -> None:
    normal, cmu_normal = WALKS["normal"], halves("91_29")
    others = [WALKS[style] for style in BANDAI_STYLES[1:]]
    alike = [(WALKS[style], halves(take)) for style, take in LIKE_STYLES.items()]
    trials: dict[str, list[tuple[Pair, Pair]]] = {
        "1 take": [((normal[:1], s[:1]), (normal[7:], s[7:])) for s in others],
        "7 takes": [((normal[:7], s[:7]), (normal[7:], s[7:])) for s in others],
        "two performers": [
            (
                (normal[:3] + cmu_normal[:1], s[:3] + cmu[:1]),
                (normal[7:8], s[7:8]) if is_first else (cmu_normal[1:], cmu[1:]),
            )
            for s, cmu in alike
            for is_first in (True, False)
        ],
        "a new performer": [((normal[:7], s[:7]), (cmu_normal, cmu)) for s, cmu in alike],
    }
    table("from the real style, cm", *trials)
    for method in ("mean", "published", "networks"):
        errors = [
            np.concatenate([translation_errors(*split, method) for split in splits])
            for splits in trials.values()
        ]
        row(method, *(f"{values.mean():.2f}" for values in errors))


def transfer() -> None:
    model, left_out = (
        train_styles({s: walks[:7] for s, walks in WALKS.items()}),
        WALKS["normal"][7:],
    )
    results: dict[str, dict[str, list[Clip]]] = {"extracted preset": {}, "translation": {}}
    for style in BANDAI_STYLES[1:]:
        extractions = [extract_style(clip, WALKS["normal"][:7]) for clip in WALKS[style]]
        results["extracted preset"][style] = [
            apply_style(clip, extraction.preset) for extraction in extractions for clip in left_out
        ]
        results["translation"][style] = [translate_style(model, clip, style) for clip in left_out]
    table("put in the intended style", "results", "plain", "standardised")
    for name, by_style in results.items():
        hits = [
            [outside_style(clip, scaled) == style for scaled in (False, True)]
            for style, clips in by_style.items()
            for clip in clips
        ]
        row(name, len(hits), *(f"{share:.0%}" for share in np.mean(hits, axis=0)))
    table("both ways, against the style's takes", *HEADINGS)
    for style in BANDAI_STYLES[1:]:
        finish_row(
            style,
            [clip for by_style in results.values() for clip in by_style[style]],
            f"bandai/{style}/walk_*",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    speed()
    recognition()
    translation()
    transfer()
