"""A new take from a graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..directing.plan import schedule
from ..directing.settings import GenerateSettings
from ..errors import warn
from ..jobs import Job, Progress, part, run
from ..motion import Clip
from ..motion.contacts import stances
from ..motion.filters import dilate
from ..motion.library import Library
from ..motion.stitch import stitched_track
from ..motion.terrain import Ground, on_ground
from .follow import following
from .model import Graph
from .performance import Performance, performing
from .walk import random_walk

LATE_SECONDS = 1.0  # A label that comes later or earlier than this is worth a warning.


def generate(
    graph: Graph,
    settings: GenerateSettings | None = None,
    progress: Progress | None = None,
    *,
    path: ArrayLike | None = None,
    ground: Ground | None = None,
) -> Clip:
    """A finished take along `path`, or wandering from where the graph's first take starts.

    `path` is (points, 2) in metres, closed if it ends where it starts. `ground` gives the
    heights at an (n, 2) array of points.
    """
    return run(generating(graph, settings or GenerateSettings(), path, ground), progress)


def generating(
    graph: Graph, settings: GenerateSettings, path: ArrayLike | None, ground: Ground | None
) -> Job[Clip]:
    library, rng = graph.library, np.random.default_rng(settings.seed)
    if path is None:
        wanted = schedule(graph.repertoire, settings.plan, settings.seconds)
        pieces = yield from part(random_walk(graph, wanted, rng), 0.0, 0.5)
        feet = stances(library.clip, library.track, library.contacts)
        performance = Performance(
            pieces, stitched_track(library.track, pieces, library.track[0], feet)
        )
    else:
        performance, wanted = yield from part(following(graph, path, settings, rng), 0.0, 0.5)
    _warn_of_missed_labels(library, library.label_of(performance.pieces.frames), wanted)
    clip = yield from part(performing(library, performance, settings.raw), 0.5, 0.95)
    if ground is not None:
        yield 0.95
        clip = on_ground(clip, ground)
    return replace(clip, name="+".join(library.labels[i] for i in dict.fromkeys(wanted.tolist())))


def _warn_of_missed_labels(library: Library, played: Array, wanted: Array) -> None:
    fps = library.clip.fps
    for label in np.unique(wanted):
        missed = (wanted == label) & ~dilate(played == label, round(LATE_SECONDS * fps))
        if missed.sum() > 0.25 * fps:
            warn(
                f"'{library.labels[label]}' is not reached for {missed.sum() / fps:.1f} s of its "
                f"time, first at {missed.argmax() / fps:.1f} s. Add a take that changes into it."
            )
