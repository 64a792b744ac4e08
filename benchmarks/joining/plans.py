"""Whether each label of a plan is reached in time, from game packs' loops and from the dog.

Name methods (graph, primitives, flow, drive) to print only those.
"""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from helpers import real_takes
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomError, MotionLoomWarning, graph
from motionloom.core.motion import Clip
from plan_timing import (
    DOG_CHANGES,
    DOG_LABELLINGS,
    LATEST_SECONDS,
    PACKS,
    beats,
    dog_takes,
    driven,
    every_order,
    farthest_from_capture,
    pack_loops,
    slide_ratio,
    worst_ratio,
)

from .. import generative
from ..tables import row, span, table

SEEDS = range(2)
DOG_PLAN = "walk:4,sit:5,walk:4"
BEND_RADIUS = 12  # Seconds of travel at the plan's fastest.
HEADINGS = ("in time", "late, s", "worst", "warned")
METHODS = generative.METHODS | {
    "drive": (
        graph.build_graph,
        lambda model, settings, path: driven(model, settings.plan, settings.seed),
        graph.GenerateSettings,
    )
}


def _bend(model: Any, plan: str) -> np.ndarray:
    """A gentle arc, as long as the plan goes at its labels' usual speeds."""
    limits = model.limits
    steps = [step.split(":") for step in plan.split(",")]
    speeds = [limits.speeds[limits.labels.index(label), 1] for label, _ in steps]
    metres = np.dot(speeds, [float(seconds) for _, seconds in steps])
    radius = BEND_RADIUS * max(speeds)
    angles = np.linspace(0, metres / radius, 100)
    return radius * np.c_[np.sin(angles), 1 - np.cos(angles)]


def _cells(
    method: str, model: Any, plans: Sequence[str], takes: Any, on_path: bool
) -> tuple[list[str], list[Clip]]:
    """The cells under `HEADINGS`, and the results. A plan that is refused reaches no label."""
    _, generate, settings = METHODS[method]
    clips, late, warned = [], [], 0
    for plan in plans:
        for seed in SEEDS:
            with warnings.catch_warnings(record=True) as told:
                warnings.simplefilter("always", MotionLoomWarning)
                try:
                    path = _bend(model, plan) if on_path else None
                    clips.append(generate(model, settings(plan=plan, seed=seed), path=path))
                except MotionLoomError:
                    late += [np.inf] * plan.count(",")
                    continue
            warned += bool(told)
            late += [beat.late for beat in beats(clips[-1], plan, takes)[1:]]
    reached = [seconds for seconds in late if np.isfinite(seconds)]
    return [
        f"{(np.abs(late) <= LATEST_SECONDS).sum()} of {len(late)}",
        span(reached) if reached else "never",
        span([worst_ratio(clip, takes) for clip in clips] or [np.nan]),
        f"{warned} of {len(clips)}",
    ], clips


def packs(methods: Sequence[str]) -> None:
    table("pack", "method", "path", *HEADINGS, "slide")
    for name in PACKS:
        takes = pack_loops(name)
        plans = every_order(takes)
        for method in methods:
            model = METHODS[method][0](takes)
            for path in ["none"] if method == "drive" else ["none", "an arc"]:
                cells, clips = _cells(method, model, plans, takes, path != "none")
                slides = [slide_ratio(clip, takes) for clip in clips]
                row(name, method, path, *cells, span(slides or [np.nan]))


def dog(methods: Sequence[str]) -> None:
    table("`sit_walk_sit` labelled", "method", *HEADINGS, "farthest pose, cm")
    captured = [take for takes in dog_takes().values() for take in takes] + real_takes(DOG_CHANGES)
    for label in DOG_LABELLINGS:
        for method in methods:
            model = METHODS[method][0](dog_takes(label))
            cells, clips = _cells(method, model, [DOG_PLAN], dog_takes(), False)
            farthest = [farthest_from_capture(clip, captured) for clip in clips]
            row(label or "left out", method, *cells, span(farthest or [np.nan], 1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    chosen = sys.argv[1:] or list(METHODS)
    packs(chosen)
    dog(chosen)
    leave(0)
