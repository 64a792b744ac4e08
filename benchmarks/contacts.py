"""Finishing on hands, knees and paws, as whole_body.py sees it."""

import warnings
from functools import partial
from typing import Any

from ground_work import (
    FORE_PAWS,
    HIND_PAWS,
    KNEES,
    arc,
    measured_once,
    skate_ratio,
    slalom_for,
    takes_of,
    whole_body,
    whole_body_figures,
)
from helpers import measured, real_takes
from motionloom.core.body.acceleration import acceleration_ceiling, limit_acceleration
from motionloom.core.body.finish.contact_lock import lock_feet
from motionloom.core.body.finish.finishing import finishing
from motionloom.core.errors import MotionLoomWarning
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, EditSettings, edit_clip
from motionloom.core.performance.model_kinds import METHODS
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings
from motionloom.core.playback.planning.settings import GenerateSettings
from motionloom.core.style import apply_style, load_preset
from numpy.typing import ArrayLike

from .tables import row, span, table
from .timing import seconds

SEEDS = range(5)


def generated(method: str, takes: Any, path: ArrayLike | None, **settings: Any) -> list[Clip]:
    model = run(building(method, takes, GatherSettings()))
    requests = [Request(GenerateSettings(seed=seed, **settings), path) for seed in SEEDS]
    return [run(performing(method, model, request)) for request in requests]


def figures_row(name: str, clips: list[Clip], takes: list[Clip], tempo: float = 1.0) -> None:
    figures = [whole_body_figures(clip, takes, tempo) for clip in clips]
    knees = [skate_ratio(clip, takes, KNEES) / tempo for clip in clips]
    row(name, *(span([each[key] for each in figures]) for key in figures[0]), span(knees))


def ground_work() -> None:
    table("result", "sinking", "floating", "hands", "knee pop", "hip dip", "liveliness", "knees")
    for name in ("crawl", "belly crawl", "ground work", "other ground work"):
        takes = takes_of(name)
        figures_row(
            f"{name}, Lock Feet", [edit_clip(takes[0], EditSettings(lock_feet=True))], takes
        )
        tired = apply_style(takes[0], load_preset("tired"))
        figures_row(f"{name}, tired", [tired], takes, len(takes[0]) / len(tired))
        path, length = (arc(3, 1.5), 0) if "crawl" in name else (None, 30)
        for method, kind in METHODS.items():
            clips = generated(method, takes, path, seconds=length)
            figures_row(f"{name}, {kind.label}", clips, takes)


def dog() -> None:
    paws = {"fore paws": FORE_PAWS, "hind paws": HIND_PAWS, "wrists": "hand$", "hocks": "foot$"}
    table("on the slalom", *paws)
    for name in ("dog", "trotting dog"):
        takes = takes_of(name)
        for method, kind in METHODS.items():
            clips = generated(method, takes, slalom_for(takes[0]))
            ratios = (
                [skate_ratio(clip, takes, joints) for clip in clips] for joints in paws.values()
            )
            row(f"{name}, {kind.label}", *map(span, ratios))


def lunge() -> None:
    takes = {"walk": real_takes("actions/walk*.bvh"), "bow": real_takes("actions/bow.bvh")}
    sources = [measured_once(take) for take in takes["walk"] + takes["bow"]]
    table("`walk:3,bow:4.6,walk:3`", "hip dip")
    for method, kind in METHODS.items():
        clips = generated(method, takes, None, plan="walk:3,bow:4.6,walk:3")
        row(kind.label, span([whole_body().hip_dip(measured(clip), sources) for clip in clips], 1))


def feet_only(clip: Clip, ceiling: float) -> Clip:
    return lock_feet(limit_acceleration(clip, ceiling))


def finished(clip: Clip, ceiling: float, resting: Any) -> Clip:
    return run(finishing(clip, ceiling, resting=resting))


def speed() -> None:
    table("finishing a minute", "time", "two feet alone")
    walks = real_takes("cmu/walk/*.bvh")
    for name, takes in (("`cmu/walk`", walks), *((n, takes_of(n)) for n in ("dog", "crawl"))):
        model = run(building("graph", takes, GatherSettings()))
        clip = run(performing("graph", model, Request(GenerateSettings(seconds=60, raw=True))))
        ceiling = acceleration_ceiling(takes)
        resting = model.library.resting
        times = map(
            seconds, (partial(finished, clip, ceiling, resting), partial(feet_only, clip, ceiling))
        )
        row(name, *(f"{time:.2f} s" for time in times))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    ground_work()
    dog()
    lunge()
    speed()
