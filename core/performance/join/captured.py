"""Where the takes lead from one clip's end to the next one's start."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...motion.clip import Clip, concatenate
from ...motion.root_motion import compose, relative, transform_between
from ...playback.inbetween.carriers import flattened
from ...playback.inbetween.examples import Examples
from ...playback.inbetween.gaps import find_gaps
from ...playback.inbetween.windows import end_costs, end_features

SHORTEST_SECONDS, LONGEST_SECONDS = 0.5, 5.0  # Of a captured way.
CONTEXT_SECONDS = 0.5  # Of each clip, which shows how it moves.
TIME_COST = 0.03  # Leg lengths of misfit that a second more is worth,
TURN_COST = 0.06  # and a radian of turning.
LARGEST_MISFIT = 0.4  # Leg lengths, of either end from the takes' pose and velocity,
MISFIT_SHARE = 0.5  # and as a share of how unlike the two ends are.


class Way(NamedTuple):
    frames: int
    """Between the two clips."""
    move: Array
    """Of the second, for it to start where the way ends."""


def captured_way(first: Clip, second: Clip, examples: Examples) -> Way | None:
    """None if the takes hold no motion that comes near both ends."""
    context = max(1, round(CONTEXT_SECONDS * first.fps))
    ending, opening = first[-context:], second[:context]
    kept = np.r_[np.ones(len(ending), bool), False, np.ones(len(opening), bool)]
    (gap,), _ = find_gaps(flattened(concatenate([ending, opening])), kept)
    leaving, arriving = (np.sqrt(end_costs(examples, gap[side], side).clip(0)) for side in (0, 1))
    # A way that only goes from one like pose to another does no better than a made change.
    ends = zip(*(end_features(examples, gap[side], side) for side in (0, 1)), strict=False)
    unlike = float(length(np.concatenate([weight * (b - a) for (_, a, weight), (_, b, _) in ends])))
    limit, places = min(LARGEST_MISFIT, MISFIT_SHARE * unlike), examples.trajectory
    near, best = np.flatnonzero(leaving < limit), (np.inf, 0, 0)
    for count in range(
        round(SHORTEST_SECONDS * examples.fps), round(LONGEST_SECONDS * examples.fps)
    ):
        starts = near[examples.frames_left[near] >= count]
        if len(starts := starts[arriving[starts + count] < limit]):
            costs = leaving[starts] + arriving[starts + count] + TIME_COST * count / examples.fps
            costs += TURN_COST * np.abs(places[starts + count, 2] - places[starts, 2])
            best = min(best, (float(costs.min()), int(starts[costs.argmin()]), count))
    cost, start, count = best
    if cost == np.inf:
        return None
    place = compose(gap.start.place, relative(places[start + count], places[start]))
    frames = max(1, round(count / examples.fps * first.fps) - 1)
    return Way(frames, transform_between(gap.stop.place, place))
