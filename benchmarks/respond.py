"""Responding and splitting: accuracy on takes left out, and speed."""

import csv
import time
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import yardstick
from helpers import boundary_hits
from motionloom.core import MotionLoomWarning
from motionloom.core.align import split_times
from motionloom.core.interaction import RespondSettings, respond, train_responder
from motionloom.core.interaction.figure import figure_of
from motionloom.core.interaction.live import Follower
from motionloom.core.interaction.targets import touch_weights_of
from motionloom.core.motion import Clip

from . import SHARED
from .data import takes
from .finish import FIGURES, HEADINGS, measured
from .tables import row, span, table
from .timing import seconds

SALSAS = list(zip(takes("cmu/salsa/60*"), takes("cmu/salsa/61*"), strict=True))
LEFT_OUT = (("60_03", "60_10"), ("60_02", "60_06", "60_12"))
METHODS = {"nearest": "baseline", "published": "as published", "expected": "default"}
Pairs = list[tuple[Clip, Clip]]
Trial = tuple[Pairs, Pairs]  # Those that are learned, and those that are left out.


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


def pair(name: str) -> tuple[Clip, Clip]:
    partner = f"{int(name[:2]) + 1}{name[2:]}"
    return takes(f"cmu/*/{name}.bvh")[0], takes(f"cmu/*/{partner}.bvh")[0]


def accuracy(title: str, trials: Sequence[Trial], windows: Sequence[int] = (0, 10)) -> None:
    """A row for each window and method, over the takes that the trials leave out."""
    cases = []
    for known, new in trials:
        model, sources = train_responder(known), [measured(partner) for _, partner in known]
        cases += [(model, sources, leader, measured(partner)) for leader, partner in new]
    table(title, "window", "distance, cm", "each take", "pose, cm", *HEADINGS)
    for window, (method, label) in product(windows, METHODS.items()):
        settings, distances, results = RespondSettings(window=window, method=method), [], []
        for model, sources, leader, real in cases:
            response = measured(respond(model, leader, settings).clip)
            distances.append(yardstick.distance(response, real))
            results.append(yardstick.against_source(response, sources))
        world, pose = ([distance[key] for distance in distances] for key in ("world", "pose"))
        row(
            label,
            window or "none",
            f"{np.mean(world):.1f}",
            ", ".join(f"{distance:.0f}" for distance in world),
            f"{np.mean(pose):.1f}",
            *(span([figures[key] for figures in results]) for key in FIGURES),
        )


def salsa_trials(swapped: bool = False) -> list[Trial]:
    trials = []
    for names in LEFT_OUT:
        known, new = (
            [both[::-1] if swapped else both for both in SALSAS if (both[0].name in names) == out]
            for out in (False, True)
        )
        trials.append((known, new))
    return trials


def pull_trials() -> list[Trial]:
    """Each was captured twice, and either take is learned to answer the other."""
    first, second = ([pair(f"18_0{number}") for number in range(start, 7, 2)] for start in (1, 2))
    return [(first, second), (second, first)]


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
    accuracy("salsa", salsa_trials(), (0, 10, 3))
    accuracy("roles swapped", salsa_trials(swapped=True))
    accuracy("handshakes and pulls", pull_trials())
    splitting()
