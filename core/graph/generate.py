"""A new take from a graph."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import warn
from ..jobs import Job, Progress, part, run
from ..motion import Clip
from ..motion.filters import dilate, smooth
from ..motion.finish import finishing
from ..motion.library import Library
from ..motion.stitch import JOIN_SECONDS, Pieces, placements, stitch
from .model import Graph
from .plan import schedule
from .settings import GenerateSettings
from .walk import random_walk

LATE_SECONDS = 1.0  # A label that comes later or earlier than this is worth a warning.


def generate(
    graph: Graph, settings: GenerateSettings | None = None, progress: Progress | None = None
) -> Clip:
    """A finished take that starts where the graph's first take does, facing the same way."""
    return run(generating(graph, settings or GenerateSettings()), progress)


def generating(graph: Graph, settings: GenerateSettings) -> Job[Clip]:
    library = graph.library
    wanted = schedule(graph, settings.plan, settings.seconds)
    walk = random_walk(graph, wanted, np.random.default_rng(settings.seed))
    pieces = yield from part(walk, 0.0, 0.2)
    _warn_of_missed_labels(library, library.label_of(pieces.frames), wanted)
    moves = placements(library.track, pieces, library.track[0])
    clip = stitch(library.clip, pieces, moves, library.carriers, blend=not settings.raw)
    yield 0.4
    if not settings.raw:
        clip = yield from part(finished(library, pieces, clip), 0.4, 1.0)
    return replace(clip, name="+".join(library.labels[i] for i in dict.fromkeys(wanted.tolist())))


def finished(library: Library, pieces: Pieces, clip: Clip) -> Job[Clip]:
    """Finish `clip`, which was stitched from `pieces`, by the standard of their own labels."""
    frames = pieces.frames
    ceilings = np.array(library.ceilings)[library.label_of(frames)]
    # A change of gait may be as lively as the livelier of the two.
    ceilings = dilate(ceilings, round(JOIN_SECONDS * clip.fps))
    contacts = np.clip(smooth(library.contacts[frames], 0.008 * clip.fps), 0, 1)
    return finishing(clip, ceilings, contacts)


def _warn_of_missed_labels(library: Library, played: Array, wanted: Array) -> None:
    fps = library.clip.fps
    for label in np.unique(wanted):
        missed = (wanted == label) & ~dilate(played == label, round(LATE_SECONDS * fps))
        if missed.any():
            warn(
                f"'{library.labels[label]}' is not reached for {missed.sum() / fps:.1f} s of its "
                f"time, first at {missed.argmax() / fps:.1f} s. Add a take that changes into it."
            )
