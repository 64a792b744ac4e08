"""A take along a path."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import warn
from ..jobs import Job
from ..motion import body_map
from ..motion.route import bend_onto, farthest_miss, ground_points, walkable
from ..motion.stitch import Pieces, stitched_track
from .model import Graph
from .pace import SLOWEST, plan_pace
from .performance import Performance
from .search import search_route
from .settings import GenerateSettings
from .steps import stops_of

ROUNDING = 0.2  # Seconds of travel over which corners are rounded.
BENDING = 1.2  # Radians a second that bending may add to the takes' own turning.
NOTABLE_MISS = 0.33  # Leg lengths.
NOTABLE_TEMPO = 1.2
SETTLING = 6.0  # Seconds at the end in which a stop's miss is made up.


def following(
    graph: Graph, path: ArrayLike, settings: GenerateSettings, rng: np.random.Generator
) -> Job[tuple[Performance, Array]]:
    """What to play and where, and the label that was wanted in each of its frames."""
    library, size = graph.library, body_map(graph.skeleton).size
    fps, travel = library.clip.fps, library.travel
    given, pace = plan_pace(graph, ground_points(path, size), settings)
    speed = float(max(np.median(pace.speeds), pace.speeds.mean(), SLOWEST * size))
    own = np.isin(library.frame_labels, pace.wanted)
    turning = np.percentile(np.abs(travel.turning[own]), 99.5)
    route = walkable(given, ROUNDING * speed, (turning + BENDING) / speed)

    pieces = yield from search_route(graph, route, pace, settings.stop, rng)
    frames = pieces.frames
    track = stitched_track(library.track, pieces)
    distances = _distances(travel.speed[frames], pace.stride / fps, route.length, fps)
    places = bend_onto(route, track, track[:, 2] + travel.course_offset[frames], distances, fps)
    if (miss := farthest_miss(given, places[:, :2])) > NOTABLE_MISS * size:
        warn(
            f"The path turns tighter than the takes can, so the result misses it by up to "
            f"{miss * 100:.0f} cm. Round its corners, or add takes that turn (or mirrored copies)."
        )
    _warn_of_tempo(pieces, pace.frames)
    stops = stops_of(graph)
    if settings.stop and pace.wanted[-1] in stops.label and pieces.stops[-1] not in stops.stop:
        warn("No stop of the takes fits this path and time, so the take ends in mid-stride.")
    wanted = pace.wanted[np.minimum(np.arange(len(frames)), len(pace.wanted) - 1)]
    return Performance(pieces, places, pace.frames), wanted


def _distances(speeds: Array, scale: float, total: float, fps: float) -> Array:
    """How far along the route each frame is. Only the last steps stretch, so turns stay put."""
    steps = (speeds[1:] + speeds[:-1]) / 2 * scale + 1e-12
    lately = steps * (1e-3 + np.clip(1 - np.arange(len(steps))[::-1] / (SETTLING * fps), 0, 0.5))
    return np.r_[0, np.cumsum(steps + (total - steps.sum()) * lately / lately.sum())]


def _warn_of_tempo(pieces: Pieces, frames: int) -> None:
    tempo = len(pieces.frames) / frames if frames else 1.0
    if not 1 / NOTABLE_TEMPO < tempo < NOTABLE_TEMPO:
        warn(f"To arrive on time the takes play at {tempo:.0%} of their speed, which may show.")
