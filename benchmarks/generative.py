"""The three methods of Synthesize side by side."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import yardstick
from helpers import held_out_novelty, novelty, novelty_of, path_errors
from keyframe_scores import heel_strikes, keyframe_scores, widest_stances
from motionloom.core import MotionLoomWarning, generative, graph
from motionloom.core.formats import read_path
from motionloom.core.generative.primitives.keyframes import contact_keys, learned_keys
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.playback.library import building_library
from variety import toe_skate

from .data import files, takes
from .finish import HEADINGS, measured, skate_row
from .joining.variety import SEEDS, ways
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
    table("result", "skate", *HEADINGS)
    for method in ("primitives", "flow"):
        for pattern in (WALK, BANDAI):
            clips = [take(method, pattern, seconds=60, seed=seed) for seed in range(5)]
            skate_row(f"{method}, `{pattern}`", clips, pattern)
        skate_row(
            f"{method}, the last of ten minutes", [take(method, WALK, seconds=600)[-7200:]], WALK
        )


def mixing() -> None:
    flow = generative.build_flow({label: takes(f"cmu/{label}/*") for label in ("walk", "run")})
    for share in (0.25, 0.5, 0.75):
        mix = f"walk:{1 - share},run:{share}"
        settings = (generative.FlowSettings(mix=mix, seed=seed) for seed in range(5))
        clips = [generative.generate_flow(flow, seeded) for seeded in settings]
        speeds = [yardstick.quality([measured(clip)])["speed"] for clip in clips]
        paces = f"{min(speeds):.0f} to {max(speeds):.0f}"
        skate_row(f"flow, {share:.0%} run: {paces} cm/s", clips, "cmu/run/*")


def left_out() -> None:
    """Each model learns from every other take, and is held against the rest."""
    table(
        "takes", "method", "from a real step, cm", "to a real step, cm", "skate", "slide", "worst"
    )
    for pattern in (WALK, BANDAI):
        learned, rest = takes(pattern)[::2], [yardstick.read(path) for path in files(pattern)[1::2]]
        for name, make in ways(learned).items():
            results = [measured(make(seed)) for seed in SEEDS]
            finishes = [yardstick.against_source(result, rest) for result in results]
            row(
                f"`{pattern}`",
                name,
                span([novelty(rest, [result]) for result in results]),
                span([novelty([result], rest) for result in results]),
                span([toe_skate(result, rest) for result in results]),
                *(span([each[key] for each in finishes]) for key in ("slide_ratio", "worst_ratio")),
            )


def keyframes() -> None:
    """The first take gives the marks, so it is not scored."""
    names = ("feet furthest apart (Du, 4.2.1)", "like the marks (Du, 4.2.2)", "contacts (default)")
    table("takes", "heel strikes", *names)
    for pattern in (WALK, "bandai/*/walk_00[12].bvh", "cmu/styles/91_*", "cmu/turns/*"):
        clips = takes(pattern)
        library = run(building_library([("walk", clip) for clip in clips], False))
        first = library.stretches[0]
        marks: dict[str, list[tuple[Clip, float]]] = {}
        for frame, kind in heel_strikes(library, first):
            seconds_in = (frame - first.start + first.take_frame) / library.clip.fps
            marks.setdefault(kind, []).append((clips[0], seconds_in * clips[0].fps))
        detected = (
            [widest_stances(library, stretch) for stretch in library.stretches],
            learned_keys(library, clips, marks),
            [contact_keys(library, stretch) for stretch in library.stretches],
        )
        scores = [keyframe_scores(library, keys, first_take=1) for keys in detected]
        cells = [f"{s[0]:.2f}, {s[1]:.2f}, {1000 * s[2]:.0f} ms" for s in scores]
        row(f"`{pattern}`", scores[0][3], *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    comparison()
    finish()
    mixing()
    left_out()
    keyframes()
