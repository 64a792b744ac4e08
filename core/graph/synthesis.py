"""A new take from a graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..body.contacts import standing_places
from ..body.ground.terrain import Ground, adapting_to_ground
from ..jobs import Job, part
from ..motion.clip import Clip
from ..playback.planning.labels import schedule
from ..playback.planning.misses import warn_of_missed_labels
from ..playback.planning.path_plan import plan_path
from ..playback.planning.settings import has_set_time
from ..playback.replay import Replay, replaying
from ..playback.stitch import stitched_trajectory
from .build import without_strays
from .changing import pairs_in, with_changes
from .model import Graph
from .path_following import following_path
from .random_walk import published_walk, random_walk
from .settings import ReplaySettings


def generating(
    graph: Graph, settings: ReplaySettings, path: ArrayLike | None, ground: Ground | None
) -> Job[Clip]:
    settings.check_path(path is not None)
    graph = yield from part(without_strays(graph), 0.0, 0.1)
    rng = np.random.default_rng(settings.seed)
    path_plan = None if path is None else plan_path(graph.limits, path, settings)
    if path_plan is None:
        wanted = schedule(graph.limits, settings.plan, settings.seconds)
    else:
        wanted = path_plan.pace.wanted
    graph = yield from part(with_changes(graph, pairs_in(wanted)), 0.1, 0.2)
    library = graph.library
    if path_plan is None:
        walk = published_walk if settings.as_published else random_walk
        pieces = yield from part(walk(graph, wanted, rng), 0.2, 0.5)
        feet = standing_places(library.clip, library.trajectory, library.contacts)
        replay = Replay(
            pieces, stitched_trajectory(library.trajectory, pieces, library.trajectory[0], feet)
        )
    else:
        replay = yield from part(following_path(graph, path_plan, settings.stop, rng), 0.2, 0.5)
    played = library.label_of(replay.pieces.frames)
    played = played[np.linspace(0, len(played) - 1, replay.frames or len(played)).astype(int)]
    warn_of_missed_labels(library.labels, played, wanted, library.clip.fps)
    job = replaying(library, replay, settings.raw, graph.free_labels)
    clip = yield from part(job, 0.5, 0.95)
    if ground is not None:
        timed = has_set_time(settings, path is not None)
        clip = yield from part(adapting_to_ground(clip, ground, timed), 0.95, 1.0)
    shown = dict.fromkeys(wanted[: len(played)].tolist())
    return replace(clip, name="+".join(library.labels[label] for label in shown))
