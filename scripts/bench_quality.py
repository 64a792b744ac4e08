"""Generated motion as the outside measure sees it. Started by bench.py."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from bench_data import SHARED, files, row, table, takes
from motionloom.core.formats import write_bvh
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.graph.plan import schedule
from motionloom.core.graph.walk import random_walk
from motionloom.core.jobs import run
from motionloom.core.motion import Clip

sys.path.append(str(SHARED / "tools"))
import yardstick

SEEDS = range(5)
FIGURES = (
    "slide_ratio",
    "pop_ratio",
    "worst_ratio",
    "floor_offset",
    "grounded_margin",
    "speed_ratio",
)
HEADINGS = tuple(name.partition("_")[0] for name in FIGURES)


def measured(clip: Clip) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        write_bvh(clip, path := Path(folder) / "clip.bvh")
        return yardstick.read(path)


def span(values: Any, digits: int = 2) -> str:
    low, high = (f"{round(value, digits) + 0:.{digits}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def finish_row(name: str, clips: list[Clip], pattern: str) -> None:
    sources = [yardstick.read(path) for path in files(pattern)]
    found = [yardstick.against_source(measured(clip), sources) for clip in clips]
    row(name, *(span([figures[key] for figures in found]) for key in FIGURES))


def random_walks() -> None:
    gaits = build_graph({label: takes(f"cmu/{label}/*") for label in ("walk", "run")})

    def made(plan: str, raw: bool = False) -> list[Clip]:
        return [generate(gaits, GenerateSettings(plan=plan, seed=seed, raw=raw)) for seed in SEEDS]

    table("result", *HEADINGS)
    finish_row("`cmu/walk`, 60 s", made("walk:60"), "cmu/walk/*")
    finish_row("the same with `--raw`", made("walk:60", raw=True), "cmu/walk/*")
    finish_row("`cmu/run`, 20 s", made("run:20"), "cmu/run/*")
    changes = [clip[3 * 120 : 8 * 120] for clip in made("walk:4,run:3,walk:4")]
    finish_row("walk, run, walk: seconds 3 to 8, against the runs", changes, "cmu/run/*")
    for pattern in [
        "cmu/turns/*",
        *(f"bandai/{style.name}/walk_*" for style in files("bandai/*/")),
    ]:
        graph = build_graph(takes(pattern))
        clips = [generate(graph, GenerateSettings(seconds=60, seed=seed)) for seed in SEEDS]
        finish_row(f"`{pattern.rpartition('/')[0]}`, 60 s", clips, pattern)

    def source_frames(plan: str) -> list[Any]:
        wanted = schedule(gaits, plan, 0)
        return [run(random_walk(gaits, wanted, np.random.default_rng(s))).frames for s in SEEDS]

    used = [len(set(gaits.library.take_of(frames))) for frames in source_frames("walk:300")]
    labels = [gaits.library.label_of(frames) for frames in source_frames("walk:4,run:3,walk:4")]
    late = [np.abs(np.flatnonzero(np.diff(played)) / 120 - [4, 7]).max() for played in labels]
    print(f"\nFive minutes of walk use {span(used, 0)} of {len(takes('cmu/walk/*'))} takes.")
    print(f"The gait changes within {max(late):.2f} s of the plan's boundaries.")


if __name__ == "__main__":
    random_walks()
