"""Learning styles: accuracy on takes left out, and speed."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import yardstick
from helpers import BANDAI_STYLES, outside_style
from motionloom.core import MotionLoomWarning
from motionloom.core.formats import read_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.style import (
    apply_style,
    extract_style,
    load_preset,
    recognize_style,
    train_styles,
    translate_style,
)
from motionloom.core.style.learning.accuracy import METHODS, predictions
from motionloom.core.style.learning.model import examples_of

from .data import files, takes
from .finish import HEADINGS, finish_row, measured
from .tables import row, span, table
from .timing import seconds

WALKS = {style: takes(f"bandai/{style}/walk_*") for style in BANDAI_STYLES}
TURNS = {style: takes(f"bandai/{style}/walk-*") for style in BANDAI_STYLES}
PRESETS = ("happy", "sad", "energetic", "tired", "feminine", "masculine")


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


def recognition() -> None:
    table("takes", "Motion Loom", *list(METHODS.values())[1:])
    model = train_styles(WALKS)
    hits = [
        recognize_style(fold_model, clip).style == style
        for fold in range(5)
        for fold_model in [
            train_styles(
                {s: [c for i, c in enumerate(walks) if i % 5 != fold] for s, walks in WALKS.items()}
            )
        ]
        for style, walks in WALKS.items()
        for clip in walks[fold::5]
    ]
    peers = list(METHODS)[1:]
    row(
        "70 straight walks, five folds",
        f"{np.mean(hits):.0%}",
        *(f"{model.accuracy[peer]:.0%}" for peer in peers),
    )
    styles, _ = run(examples_of([*WALKS.values(), *TURNS.values()]))
    turning = np.array([take.typical for examples in styles[len(WALKS) :] for take in examples])
    predicted, truth = predictions(styles[: len(WALKS)], turning), np.repeat(range(len(TURNS)), 3)
    hits = [
        recognize_style(model, clip).style == style
        for style, turns in TURNS.items()
        for clip in turns
    ]
    row(
        "21 turning walks",
        f"{np.mean(hits):.0%}",
        *(f"{np.mean(predicted[peer] == truth):.0%}" for peer in peers),
    )
    foreign = [
        clip
        for pattern in ("bandai/*/run*", "bandai/*/wave*", "cmu/jump/*")
        for clip in takes(pattern)
    ]
    none = sum(recognize_style(model, clip).style is None for clip in foreign)
    print(f"\nOf {len(foreign)} runs, waves and jumps, {none} are 'none of these'.")


def transfer() -> None:
    model, left_out = (
        train_styles({s: walks[:7] for s, walks in WALKS.items()}),
        WALKS["normal"][7:],
    )
    results: dict[str, dict[str, list[Clip]]] = {"extracted preset": {}, "translation": {}}
    explained = []
    for style in BANDAI_STYLES[1:]:
        extractions = [extract_style(clip, WALKS["normal"][:7]) for clip in WALKS[style][:3]]
        explained += [extraction.explained for extraction in extractions]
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
    print(f"\nThe presets explain {span(np.multiply(explained, 100), 0)}% of the difference.")
    table("both ways, against the style's takes", *HEADINGS)
    for style in BANDAI_STYLES[1:]:
        finish_row(
            style,
            [clip for by_style in results.values() for clip in by_style[style]],
            f"bandai/{style}/walk_*",
        )


def round_trip() -> None:
    table("the six presets, applied and extracted again on", "pose, cm", "in the world, cm")
    for pattern in (
        "cmu/walk/16_[123][258]*",
        "bandai/normal/walk_00[123]*",
        "bandai/normal/walk-*",
    ):
        errors = []
        for clip in takes(pattern):
            for styled in (apply_style(clip, load_preset(name)) for name in PRESETS):
                again = apply_style(clip, extract_style(styled, [clip]).preset)
                errors.append(yardstick.distance(measured(again), measured(styled)))
        cells = [[error[key] for error in errors] for key in ("pose", "world")]
        row(
            f"`{pattern}`",
            *(f"{np.mean(distances):.2f}, at most {max(distances):.2f}" for distances in cells),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    speed()
    recognition()
    transfer()
    round_trip()
