"""A minute of Replay and of Flow from one dance or fight, beside the methods as published."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from motionloom.core import MotionLoomWarning, generative, graph
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.playback.replay import Replay, replaying
from motionloom.core.playback.stitch import Pieces, stitched_trajectory
from variety import variety_figures, variety_misses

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
    return run(
        replaying(library, Replay(pieces, stitched_trajectory(library.trajectory, pieces)), False)
    )


def ways() -> dict[str, Callable[[Clip, int], Clip]]:
    graph_of = cache(lambda take: graph.build_graph([take]))
    flow_of = cache(lambda take: generative.build_flow([take]))

    def replay(**settings: Any) -> Callable[[Clip, int], Clip]:
        return lambda take, seed: graph.generate(
            graph_of(take), graph.ReplaySettings(seconds=SECONDS, seed=seed, **settings)
        )

    def flow(**settings: Any) -> Callable[[Clip, int], Clip]:
        return lambda take, seed: generative.generate_flow(
            flow_of(take), generative.FlowSettings(seconds=SECONDS, seed=seed, **settings)
        )

    return {
        "shuffled pieces": lambda take, seed: shuffled(graph_of(take), seed),
        "Replay as published": replay(as_published=True),
        "Replay": replay(),
        "Flow as published": flow(as_published=True),
        "Flow": flow(),
    }


def variety() -> None:
    sets = {
        "ten cuts of 12 s": random_cuts(),
        "both dances": [takes(name)[0] for name in DANCES],
        "`martial`": takes("martial/*"),
    }
    table("takes", "method", *(name.partition("_")[0] for name in COLUMNS), "varied", "finished")
    for title, clips in sets.items():
        sources = [measured(clip) for clip in clips]
        for name, make in ways().items():
            results = [
                variety_figures(make(clip, seed), source)
                for clip, source in zip(clips, sources, strict=True)
                for seed in SEEDS
            ]
            misses = [variety_misses(figures).keys() for figures in results]
            met = (
                sum(not miss & VARIETY for miss in misses),
                sum(not miss - VARIETY for miss in misses),
            )
            cells = [span([figures[column] for figures in results]) for column in COLUMNS]
            row(title, name, *cells, *(f"{count} of {len(results)}" for count in met))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    variety()
