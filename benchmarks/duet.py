"""Duets: speed, and accuracy on real pairs."""

import time
import tracemalloc
import warnings

import numpy as np
import yardstick
from helpers import closest_hands, cmu_pair, warped_distance
from motionloom.core import MotionLoomWarning
from motionloom.core.interaction import DuetSettings, complete_duet, generate_duet, train_duet
from motionloom.core.motion import Clip
from motionloom.core.motion.sampling import sample

from .finish import HEADINGS, finish_cells, measured
from .tables import row, table
from .timing import seconds


def styled_pair(name: str, style: str) -> tuple[Clip, Clip, str]:
    first, second = cmu_pair(name)
    return first, second, style


def speed() -> None:
    """The four pulls, each at three uneven tempos, make twelve pairs."""
    pairs = []
    for name in ("18_03", "18_04", "18_05", "18_06"):
        for bend in (0.85, 1.0, 1.15):
            first, second = (
                sample(clip[1:], np.linspace(0, 1, 100) ** bend * (len(clip) - 2))
                for clip in cmu_pair(name)
            )
            pairs.append((first, second, name))
    table("job", "time", "beside")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        tracemalloc.start()
        start = time.perf_counter()
        model = train_duet(pairs)
        spent, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    row(
        "Train on 12 pairs of 100 frames",
        f"{spent:.1f} s, {peak / 1e6:.0f} MB",
        "the paper: 20 hours",
    )
    mix = DuetSettings(mix="18_03:0.5,18_04:0.5")
    each = seconds(lambda: generate_duet(model, mix)) / len(generate_duet(model, mix)[0])
    row("A finished frame of both actors", f"{1000 * each:.2f} ms", "a frame lasts 42 ms")


def mixing(names: tuple[str, str]) -> None:
    model = train_duet([styled_pair(name, name) for name in names])
    print(f"\nCost layer by layer {model.costs[0]:.0f}, after joint training {model.costs[1]:.0f}.")
    table(
        f"share of `{names[1]}`",
        *(f"to `{n}`, cm" for n in names),
        "wrists, cm",
        "height, cm",
        *HEADINGS,
    )
    for share in np.linspace(0, 1, 5):
        pair = generate_duet(model, weights=dict(zip(names, (1 - share, share), strict=True)))
        distances = [
            " and ".join(f"{distance:.1f}" for distance in map(warped_distance, pair, cmu_pair(n)))
            for n in names
        ]
        wrists, _, height = closest_hands(*pair)
        numbers = f"_{names[0][3]}[{names[0][4]}{names[1][4]}]*"
        figures = [
            finish_cells([clip], f"cmu/pairs/{int(names[0][:2]) + actor}{numbers}")
            for actor, clip in enumerate(pair)
        ]
        row(
            share,
            *distances,
            f"{100 * wrists:.0f}",
            f"{100 * height:.0f}",
            *map(", ".join, zip(*figures, strict=True)),
        )


def completing() -> None:
    table("trained on", "given", "partner's pose, cm", "the mean pose, cm", "in the world, cm")
    for known, unseen in (("18_01", "18_02"), ("18_02", "18_01"), ("18_03", "18_04")):
        given, truth = cmu_pair(unseen)
        partner = complete_duet(train_duet([styled_pair(known, "plain")]), given)
        distances = yardstick.distance(measured(partner), measured(truth))
        mean = yardstick.local_pose(measured(cmu_pair(known)[1])).mean(axis=0)
        baseline = np.linalg.norm(yardstick.local_pose(measured(truth)) - mean, axis=2).mean()
        row(
            f"`{known}`",
            f"`{unseen}`",
            *(f"{v:.1f}" for v in (distances["pose"], baseline, distances["world"])),
        )


if __name__ == "__main__":
    speed()
    mixing(("20_12", "20_11"))
    mixing(("18_03", "18_05"))
    completing()
