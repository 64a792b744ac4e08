"""The windows of the takes whose two ends are most like those of a gap."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot
from ...body.limbs import leg_length
from ...motion.root_motion import rotate_2d, wrap_angle
from .examples import Examples
from .gaps import End, Gap

# Features are in leg lengths, so each weight says how many of those a difference counts as.
TEMPOS = (1.0, 0.88, 1.14)  # At which the takes are played.
TEMPO_WEIGHT = 0.15  # Of a tempo's logarithm.
MOTION_SECONDS = (0.1, 0.1)  # At each lag, a velocity counts as the gap it opens in this time.
TRAVEL_WEIGHT, RISE_WEIGHT, TURN_WEIGHT = 0.15, 0.5, 0.1
THINNING = 7  # The higher, the more of the windows are the very nearest.
NEIGHBOURS, CANDIDATES = 400, 4000  # Windows that are given, and that are compared in full.


class Windows(NamedTuple):
    starts: Array
    lengths: Array
    """In frames of the takes."""
    offsets: Array
    """(windows, n): each one's features less the gap's."""

    def at(self, rows: Array) -> "Windows":
        return Windows(*(values[rows] for values in self))


def end_features(examples: Examples, end: End, side: int) -> list[tuple[Array, Array, float]]:
    """The examples' features, those of `end`, and their weight. `side` is 0 at a gap's start."""
    pose, *lagged = examples.projections
    return [(examples.pose_features, pose(end.points)[0], 1.0)] + [
        (examples.motion_features[side, lag], lagged[lag](motion)[0], MOTION_SECONDS[lag])
        for lag, motion in enumerate(end.motions)
    ]


def end_costs(examples: Examples, end: End, side: int) -> Array:
    """(frames,): the squared distance of each example from `end`."""
    costs = np.zeros(len(examples), np.float32)
    described = end_features(examples, end, side)
    for (features, wanted, weight), squares in zip(described, examples.squares[side], strict=False):
        costs += weight**2 * (squares - features @ (2 * wanted) + wanted @ wanted)
    return costs


def pose_distance(examples: Examples, end: End) -> float:
    """From the nearest pose of the takes, with what their components leave out."""
    projection = examples.projections[0]
    whole, inside = end.points.ravel() - projection.mean, projection(end.points)[0]
    nearest = end_costs(examples, end._replace(motions=()), 0).min()
    return float(np.sqrt(max(nearest + whole @ whole - inside @ inside, 0)))


def _move_features(start: Array, stop: Array, rise: Array, size: float) -> Array:
    """(..., 7): how one end lies to the other."""
    way, turn = (stop - start)[..., :2] * (TRAVEL_WEIGHT / size), (stop - start)[..., 2:]
    return np.concatenate(
        [
            rotate_2d(way, -start[..., 2]),
            rotate_2d(way, -stop[..., 2]),
            rise[..., None] * (RISE_WEIGHT / size),
            TURN_WEIGHT * np.cos(turn),
            TURN_WEIGHT * np.sin(turn),
        ],
        axis=-1,
    )


def nearest_windows(examples: Examples, gap: Gap, costs: list[Array]) -> Windows | None:
    """`costs` are both `end_costs`. The nearest comes first. None if no take is long enough."""
    size, (leaving, arriving) = leg_length(examples.poses.skeleton), costs
    places, heights, frames = examples.trajectory, examples.heights, gap.seconds * examples.fps
    choices = np.unique([max(1, round(frames * tempo)) for tempo in TEMPOS])
    # The length of the way alone rules most windows out, and is quick to compare.
    rough = np.full((len(choices), len(examples)), np.inf, np.float32)
    ground = (places[:, 0] + 1j * places[:, 1]).astype(np.complex64)
    for row, count in zip(rough, choices[choices < len(examples)], strict=False):
        miss = (np.abs(ground[count:] - ground[:-count]) - gap.distance) * (TRAVEL_WEIGHT / size)
        row[:-count] = leaving[:-count] + arriving[count:] + 2 * miss**2
        row[examples.frames_left < count] = np.inf
    rows = least(rough.ravel(), CANDIDATES)
    if not len(rows := rows[np.isfinite(rough.ravel()[rows])]):
        return None
    starts, lengths = rows % len(examples), choices[rows // len(examples)]
    stops, rise = starts + lengths, np.array(gap.stop.height - gap.start.height)
    wanted = _move_features(gap.start.place, gap.stop.place, rise, size)
    moves = _move_features(places[starts], places[stops], heights[stops] - heights[starts], size)
    moves = np.c_[moves - wanted, TEMPO_WEIGHT * np.log(lengths / frames)]
    rows = (leaving[starts] + arriving[stops] + dot(moves, moves)).argsort(kind="stable")
    # Near windows are much alike. Some from further off show how the motion changes with its ends.
    order = np.arange(NEIGHBOURS)
    ranks = order + (max(len(rows) - NEIGHBOURS, 0) * (order / NEIGHBOURS) ** THINNING).astype(int)
    rows = rows[ranks[: len(rows)]]
    columns = [
        weight * (features[at[rows]] - feature)
        for side, at in enumerate((starts, stops))
        for features, feature, weight in end_features(examples, gap[side], side)
    ]
    windows = Windows(starts[rows], lengths[rows], np.hstack([*columns, moves[rows]]))
    # Turns that end alike may go opposite ways round, and those cannot be averaged.
    turns = places[stops[rows], 2] - places[starts[rows], 2]
    windings = np.round((turns - wrap_angle(gap.stop.place[2] - gap.start.place[2])) / (2 * np.pi))
    misfits = dot(windows.offsets, windows.offsets)
    votes = np.exp(-4 * misfits / max(misfits[0], 1e-9))
    winding = max(np.unique(windings), key=lambda winding: votes[windings == winding].sum())
    return windows.at(windings == winding)


def least(costs: Array, count: int) -> Array:
    rows = np.argpartition(costs, count)[:count] if len(costs) > count else np.arange(len(costs))
    return rows[costs[rows].argsort(kind="stable")]
