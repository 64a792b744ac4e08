"""A minute by each method from one dance or fight, beside a baseline and as published."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from motionloom.core import MotionLoomWarning, generative, graph
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.playback.replay import Replay, replaying
from motionloom.core.playback.stitch import Pieces, stitched_trajectory
from variety import falls, variety_figures, variety_misses

from ..data import takes
from ..finish import measured
from ..tables import row, span, table

DANCES = ("lafan/dance1_subject1.bvh", "actions/dance-short.bvh")
SECONDS, CUT_SECONDS, PIECE_SECONDS, SEEDS = 60, 12, 2, range(3)
COLUMNS = ("liveliness", "coverage", "looping", "skate_ratio", "slide_ratio", "worst_ratio")
VARIETY = {"liveliness", "coverage", "looping", "skate_ratio"}


def random_cuts() -> list[Clip]:
    rng, cuts = np.random.default_rng(1), []
    for name in DANCES * 5:
        frames = round(CUT_SECONDS * (dance := takes(name)[0]).fps)
        start = int(rng.integers(len(dance) - frames))
        cuts.append(dance[start : start + frames])
    return cuts


def shuffled(model: graph.Graph, seed: int) -> Clip:
    """The baseline: pieces from anywhere, blended and finished as the graph's are."""
    library, rng = model.library, np.random.default_rng(seed)
    frames = round(PIECE_SECONDS * library.clip.fps)
    fitting = [np.arange(each.start, each.stop - frames) for each in library.stretches]
    starts = rng.choice(np.concatenate(fitting), SECONDS // PIECE_SECONDS)
    pieces = Pieces(starts, starts + frames)
    replay = Replay(pieces, stitched_trajectory(library.trajectory, pieces))
    return run(replaying(library, replay, False, model.free_labels))


def ways(learned: list[Clip]) -> dict[str, Callable[[int], Clip]]:
    """Each makes a minute for a seed."""
    replayed = graph.build_graph(learned)

    def way(generate: Any, model: Any, kind: Any, **chosen: Any) -> Callable[[int], Clip]:
        return lambda seed: generate(model, kind(seconds=SECONDS, seed=seed, **chosen))

    replay = partial(way, graph.generate, replayed, graph.ReplaySettings)
    stepped, flowed = generative.build_primitives(learned), generative.build_flow(learned)
    steps = partial(way, generative.generate_primitives, stepped, generative.PrimitiveSettings)
    flow = partial(way, generative.generate_flow, flowed, generative.FlowSettings)
    return {
        "shuffled pieces": partial(shuffled, replayed),
        "Replay as published": replay(as_published=True),
        "Replay": replay(),
        "New Steps as published": steps(as_published=True),
        "New Steps": steps(),
        "Flow as published": flow(as_published=True),
        "Flow": flow(),
    }


def variety() -> None:
    sets = {
        "ten cuts of 12 s": random_cuts(),
        "their first 12 s": [takes(name)[0][: CUT_SECONDS * 30] for name in DANCES],
        "both dances": [takes(name)[0] for name in DANCES],
        "`martial`": takes("martial/*"),
    }
    table("takes", "method", *(name.partition("_")[0] for name in COLUMNS), "varied", "finished")
    for title, clips in sets.items():
        sources = [measured(clip) for clip in clips]
        models = [ways([clip]) for clip in clips]
        for name in models[0]:
            results = [
                variety_figures(makers[name](seed), source)
                for makers, source in zip(models, sources, strict=True)
                for seed in SEEDS
            ]
            is_new = name.startswith(("New Steps", "Flow"))
            misses = [variety_misses(figures, is_new).keys() for figures in results]
            met = (
                sum(not miss & VARIETY for miss in misses),
                sum(not miss - VARIETY for miss in misses),
            )
            cells = [span([figures[column] for figures in results]) for column in COLUMNS]
            row(title, name, *cells, *(f"{count} of {len(results)}" for count in met))


def flight() -> None:
    """`dance-short` has two jumps; the other takes hardly leave the floor."""
    table("method", "flights", "fall, m/s²")
    take = takes(DANCES[1])[0]
    row("the capture", len(found := falls(measured(take))), span(found, 1))
    for name, make in ways([take]).items():
        found = [fall for seed in SEEDS for fall in falls(measured(make(seed)))]
        row(name, len(found), span(found, 1) if found else "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    variety()
    flight()
