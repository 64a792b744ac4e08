"""A take along a path."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..directing.course import onto_course, plan_course
from ..directing.settings import GenerateSettings
from ..errors import warn
from ..jobs import Job
from ..motion.stitch import stitched_track
from .model import Graph
from .performance import Performance
from .search import search_route
from .steps import stops_of


def following(
    graph: Graph, path: ArrayLike, settings: GenerateSettings, rng: np.random.Generator
) -> Job[tuple[Performance, Array]]:
    """What to play and where, and the label that was wanted in each of its frames."""
    library, travel = graph.library, graph.library.travel
    course = plan_course(graph.repertoire, path, settings)
    pace = course.pace
    pieces = yield from search_route(graph, course.route, pace, settings.stop, rng)
    frames = pieces.frames
    track = stitched_track(library.track, pieces)
    places = onto_course(
        graph.repertoire, course, track, travel.course_offset[frames], travel.speed[frames]
    )
    stops = stops_of(graph)
    if settings.stop and pace.wanted[-1] in stops.label and pieces.stops[-1] not in stops.stop:
        warn("No stop of the takes fits this path and time, so the take ends in mid-stride.")
    wanted = pace.wanted[np.minimum(np.arange(len(frames)), len(pace.wanted) - 1)]
    return Performance(pieces, places, pace.frames), wanted
