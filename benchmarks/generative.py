"""The three methods of Synthesize side by side."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import yardstick
from helpers import held_out_novelty, novelty_of, path_errors
from motionloom.core import generative, graph
from motionloom.core.formats import read_path
from motionloom.core.motion import Clip

from .data import files, takes
from .finish import HEADINGS, finish_cells, measured
from .tables import row, span, table
from .timing import seconds

WALK, BANDAI = "cmu/walk/*", "bandai/feminine/walk_*"
METHODS: dict[str, tuple[Callable[..., Any], Callable[..., Clip], Any]] = {
    "graph": (graph.build_graph, graph.generate, graph.GenerateSettings),
    "primitives": (
        generative.build_primitives,
        generative.generate_primitives,
        generative.PrimitiveSettings,
    ),
    "flow": (generative.build_flow, generative.generate_flow, generative.FlowSettings),
}


@cache
def model(method: str, pattern: str) -> Any:
    return METHODS[method][0](takes(pattern))


def take(method: str, pattern: str, path: Any = None, **settings: Any) -> Clip:
    _, generate, kind = METHODS[method]
    return generate(model(method, pattern), kind(**settings), path=path)


def comparison() -> None:
    table("method", "build", "a minute", "novelty, cm", "the same, Bandai", "slalom, cm")
    path = read_path(files("paths/slalom.csv")[0], takes(WALK)[0].skeleton)
    for method, (build, *_) in METHODS.items():
        novelties = [
            span(
                [
                    novelty_of(take(method, pattern, seconds=60, raw=True, seed=s), pattern)
                    for s in range(3)
                ]
            )
            for pattern in (WALK, BANDAI)
        ]
        misses = [path_errors(take(method, WALK, path, seed=s), path)["mean"] for s in range(3)]
        jobs = (partial(build, takes(WALK)), partial(take, method, WALK, seconds=60))
        row(method, *(f"{seconds(job):.2f} s" for job in jobs), *novelties, span(misses))
    row(
        "a real take, left out", "", "", *(f"{held_out_novelty(p):.2f}" for p in (WALK, BANDAI)), ""
    )


def finish() -> None:
    table("method", "takes", "result", *HEADINGS)
    for method in ("primitives", "flow"):
        for pattern in (WALK, BANDAI):
            clips = [take(method, pattern, seconds=60, seed=seed) for seed in range(5)]
            row(method, f"`{pattern}`", "a minute, five seeds", *finish_cells(clips, pattern))
        long = take(method, WALK, seconds=600)
        for name, clip in (("first", long[:7200]), ("last", long[-7200:])):
            row(method, f"`{WALK}`", f"the {name} of ten minutes", *finish_cells([clip], WALK))


def mixing() -> None:
    table("share of run", "cm/s", *HEADINGS)
    flow = generative.build_flow({label: takes(f"cmu/{label}/*") for label in ("walk", "run")})
    for share in np.linspace(0, 1, 5):
        mix = f"walk:{1 - share},run:{share}"
        settings = (generative.FlowSettings(mix=mix, seed=seed) for seed in range(5))
        clips = [generative.generate_flow(flow, seeded) for seeded in settings]
        speeds = [yardstick.quality([measured(clip)])["speed"] for clip in clips]
        paces = f"{min(speeds):.0f} to {max(speeds):.0f}"
        row(share, paces, *finish_cells(clips, "cmu/run/*" if share else WALK))


def marks() -> None:
    built, rng, errors = model("primitives", WALK), np.random.default_rng(0), []
    for seed in range(20):
        angle, distance = rng.uniform(0, 2 * np.pi), rng.uniform(2, 8)
        x, y = built.profile.start[:2] + distance * np.array([np.cos(angle), np.sin(angle)])
        time = distance / rng.uniform(1.0, 1.5)
        mark = [generative.Mark(("left_foot", "right_foot")[seed % 2], (x, y, 0), time)]
        settings = generative.PrimitiveSettings(seed=seed)
        errors += generative.mark_errors(
            generative.generate_primitives(built, settings, marks=mark), mark
        )
    print(f"\n20 timed marks: the ankle is at most {100 * max(errors):.2f} cm from its mark.")


if __name__ == "__main__":
    comparison()
    finish()
    mixing()
    marks()
