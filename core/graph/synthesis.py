"""A new take from a graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..body.contacts import standing_places
from ..body.ground.terrain import Ground, adapting_to_ground
from ..errors import warn
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import dilate
from ..playback.library import Library
from ..playback.planning.labels import schedule
from ..playback.planning.settings import GenerateSettings, has_set_time
from ..playback.replay import Replay, replaying
from ..playback.stitch import stitched_trajectory
from .model import Graph
from .path_following import following_path
from .random_walk import random_walk

LATE_SECONDS = 1.0  # A label that comes later or earlier than this is missed.
MIN_MISSED_SECONDS = 0.25  # Less is not worth a warning.


def generating(
    graph: Graph, settings: GenerateSettings, path: ArrayLike | None, ground: Ground | None
) -> Job[Clip]:
    library, rng = graph.library, np.random.default_rng(settings.seed)
    if path is None:
        wanted = schedule(graph.limits, settings.plan, settings.seconds)
        pieces = yield from part(random_walk(graph, wanted, rng), 0.0, 0.5)
        feet = standing_places(library.clip, library.trajectory, library.contacts)
        replay = Replay(
            pieces, stitched_trajectory(library.trajectory, pieces, library.trajectory[0], feet)
        )
    else:
        replay, wanted = yield from part(following_path(graph, path, settings, rng), 0.0, 0.5)
    _warn_of_missed_labels(library, library.label_of(replay.pieces.frames), wanted)
    clip = yield from part(replaying(library, replay, settings.raw), 0.5, 0.95)
    if ground is not None:
        timed = has_set_time(settings, path is not None)
        clip = yield from part(adapting_to_ground(clip, ground, timed), 0.95, 1.0)
    return replace(clip, name="+".join(library.labels[i] for i in dict.fromkeys(wanted.tolist())))


def _warn_of_missed_labels(library: Library, played: Array, wanted: Array) -> None:
    fps = library.clip.fps
    for label in np.unique(wanted):
        missed = (wanted == label) & ~dilate(played == label, round(LATE_SECONDS * fps))
        if missed.sum() > MIN_MISSED_SECONDS * fps:
            warn(
                f"'{library.labels[label]}' is not reached for {missed.sum() / fps:.1f} s of its "
                f"time, first at {missed.argmax() / fps:.1f} s. Add a take that changes into it."
            )
