"""Responding and splitting: accuracy on takes left out, and speed."""

import csv
import time
import warnings
from functools import partial

import numpy as np
import yardstick
from helpers import boundary_hits
from motionloom.core import MotionLoomWarning
from motionloom.core.align import split_times
from motionloom.core.interaction import RespondSettings, TrainSettings, respond, train_responder
from motionloom.core.interaction.figure import figure_of
from motionloom.core.interaction.live import Follower
from motionloom.core.interaction.targets import touch_weights_of

from . import SHARED
from .data import takes
from .finish import FIGURES, HEADINGS, measured
from .tables import row, span, table
from .timing import seconds

SALSAS = list(zip(takes("cmu/salsa/60*"), takes("cmu/salsa/61*"), strict=True))
LEFT_OUT = (("60_03", "60_10"), ("60_02", "60_06", "60_12"))


def speed() -> None:
    table("job", "time", "beside")
    pairs = [pair for pair in SALSAS if pair[0].name not in LEFT_OUT[0]]
    model, leader = train_responder(pairs), SALSAS[2][0][:900]
    row(
        "Train on eight salsas",
        f"{seconds(partial(train_responder, pairs), runs=3):.1f} s",
        f"they play for {model.clip.seconds:.0f} s",
    )
    raw = seconds(partial(respond, model, leader, RespondSettings(raw=True)))
    row(
        "A finished response of 30 s",
        f"{seconds(partial(respond, model, leader)):.2f} s",
        f"unfinished: {raw:.2f} s",
    )
    follower, times = Follower(model, touch_weights_of(model, ()), 10), []
    for frame in range(len(leader)):
        start = time.perf_counter()
        follower.see(figure_of(leader[frame : frame + 1]))
        if follower.ready:
            follower.answer()
            times.append(1000 * (time.perf_counter() - start))
    usual, rare = np.percentile(times, [50, 99])
    row(
        "A live step, window 10",
        f"{usual:.1f} ms; 99th percentile {rare:.1f} ms",
        "a frame lasts 33 ms",
    )


def accuracy() -> None:
    table("left out", "HMM", "window", "distance, cm", *HEADINGS)
    for names in LEFT_OUT:
        known, new = ([p for p in SALSAS if (p[0].name in names) == out] for out in (False, True))
        sources = [measured(partner) for _, partner in known]
        for split in (True, False):
            model = train_responder(known, TrainSettings(split=split))
            for window in (0, 10):
                responses = [
                    measured(respond(model, leader, RespondSettings(window=window)).clip)
                    for leader, _ in new
                ]
                distances = [
                    yardstick.distance(a, measured(b))["world"]
                    for a, (_, b) in zip(responses, new, strict=True)
                ]
                results = [yardstick.against_source(response, sources) for response in responses]
                cells = [span([figures[key] for figures in results]) for key in FIGURES]
                row(
                    ", ".join(name[3:] for name in names),
                    "combined" if split else "single",
                    window or "none",
                    f"{np.mean(distances):.1f}",
                    *cells,
                )


def splitting() -> None:
    with (SHARED / "mocap/cmu/long/activities.csv").open() as file:
        rows = list(csv.DictReader(file))
    counts = np.zeros(3, int)
    for clip in takes("cmu/long/*.bvh"):
        truth = [
            float(activity["ends_at_s"]) for activity in rows if activity["take"] == clip.name
        ][:-1]
        times = split_times(clip)
        counts += boundary_hits(times, truth), len(times), len(truth)
    hits, detected, true = counts
    print(
        f"\nSplit finds {detected} boundaries; {hits} lie within 1 s of the {true} true ones: "
        f"F1 {2 * hits / (detected + true):.2f}."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    speed()
    accuracy()
    splitting()
