"""A take along a path."""

import numpy as np

from ..errors import warn
from ..jobs import Job
from ..playback.path_warping import warp_to_path
from ..playback.planning.path_plan import PathPlan
from ..playback.replay import Replay
from ..playback.stitch import stitched_trajectory
from .locomotion_steps import stops_of
from .model import Graph
from .path_search import search_route


def following_path(
    graph: Graph, path_plan: PathPlan, stop: bool, rng: np.random.Generator
) -> Job[Replay]:
    """What to play and where."""
    library, travel = graph.library, graph.library.travel
    pace = path_plan.pace
    pieces = yield from search_route(graph, path_plan.route, pace, stop, rng)
    frames = pieces.frames
    trajectory = stitched_trajectory(library.trajectory, pieces)
    places = warp_to_path(
        graph.limits, path_plan, trajectory, travel.travel_angle[frames], travel.speed[frames]
    )
    stops, stop = stops_of(graph), stop and not pace.ends_at_rest
    if stop and pace.wanted[-1] in stops.label and pieces.stops[-1] not in stops.stop:
        warn("No stop of the takes fits this path and time, so the take ends in mid-stride.")
    return Replay(pieces, places, pace.frames)
