"""A take along a path."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import warn
from ..jobs import Job
from ..playback.path_warping import warp_to_path
from ..playback.planning.path_plan import plan_path
from ..playback.planning.settings import GenerateSettings
from ..playback.replay import Replay
from ..playback.stitch import stitched_trajectory
from .locomotion_steps import stops_of
from .model import Graph
from .path_search import search_route


def following_path(
    graph: Graph, path: ArrayLike, settings: GenerateSettings, rng: np.random.Generator
) -> Job[tuple[Replay, Array]]:
    """What to play and where, and the label that was wanted in each of its frames."""
    library, travel = graph.library, graph.library.travel
    path_plan = plan_path(graph.limits, path, settings)
    pace = path_plan.pace
    pieces = yield from search_route(graph, path_plan.route, pace, settings.stop, rng)
    frames = pieces.frames
    trajectory = stitched_trajectory(library.trajectory, pieces)
    places = warp_to_path(
        graph.limits, path_plan, trajectory, travel.travel_angle[frames], travel.speed[frames]
    )
    stops = stops_of(graph)
    if settings.stop and pace.wanted[-1] in stops.label and pieces.stops[-1] not in stops.stop:
        warn("No stop of the takes fits this path and time, so the take ends in mid-stride.")
    wanted = pace.wanted[np.minimum(np.arange(len(frames)), len(pace.wanted) - 1)]
    return Replay(pieces, places, pace.frames), wanted
