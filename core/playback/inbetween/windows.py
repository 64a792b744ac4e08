"""A short gap, from the windows of the takes whose ends are most like its own.

A Gaussian process over those windows gives each a weight, and the draft is their weighted sum. That
is the likeliest course, but it blurs what the windows do not agree on. So what the process leaves
unexplained in one captured window is added back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, smoothstep, unit
from ...body.body_map import body_map
from ...body.limbs import leg_length
from ...motion.root_motion import compose, relative, rotate_2d, wrap_angle
from ...motion.skeleton import Skeleton
from .examples import Examples
from .gaps import Draft, End, Gap

TEMPOS = (1.0, 0.88, 1.14)  # At which the takes are played,
TEMPO_COST = 0.15  # and the leg lengths that the logarithm of each counts as.
MOTION_SECONDS = (
    0.1,
    0.1,
)  # At each lag, a difference in velocity counts as the gap it opens in this time.
TRAVEL_WEIGHT, RISE_WEIGHT, TURN_WEIGHT = 0.25, 0.5, 0.15
NEIGHBOURS = 400
KERNEL_WIDTH = 2.0  # Times the neighbours' usual distance from the gap.
NOISE = 0.03  # Of the kernel's variance.
COURSE_SAMPLES = 9
COURSE_WEIGHT = 5.0
ONE_WAY = 0.7
CANCELLED = (0.7, 0.3)
DETAIL, SEED_DETAIL = 0.2, 0.7
SEED_SPREAD, MOMENT_SECONDS = 0.35, 0.4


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
    for features, wanted, weight in end_features(examples, end, side):
        costs += weight**2 * (dot(features, features) - 2 * features @ wanted + wanted @ wanted)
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


def nearest_windows(examples: Examples, gap: Gap) -> Windows | None:
    """The nearest comes first. None if no take is as long as the gap."""
    size, places, heights = (
        leg_length(examples.poses.skeleton),
        examples.trajectory,
        examples.heights,
    )
    wanted = _move_features(
        gap.start.place, gap.stop.place, np.array(gap.stop.height - gap.start.height), size
    )
    leaving, arriving = end_costs(examples, gap.start, 0), end_costs(examples, gap.stop, 1)
    frames = gap.seconds * examples.fps
    choices = np.unique([max(1, round(frames * tempo)) for tempo in TEMPOS])
    fitting = [np.flatnonzero(examples.frames_left >= count) for count in choices]
    starts, lengths = np.concatenate(fitting), np.repeat(choices, [len(rows) for rows in fitting])
    if not len(starts):
        return None
    stops = starts + lengths
    travel = np.hypot(*(places[stops, :2] - places[starts, :2]).T)
    # The length of the way alone rules most windows out, and is quick to compare.
    rough = (
        leaving[starts]
        + arriving[stops]
        + 2 * ((travel - gap.distance) * TRAVEL_WEIGHT / size) ** 2
    )
    rows = least(rough, 15 * NEIGHBOURS)
    starts, stops, lengths = starts[rows], stops[rows], lengths[rows]
    moves = _move_features(places[starts], places[stops], heights[stops] - heights[starts], size)
    moves = np.c_[moves - wanted, TEMPO_COST * np.log(lengths / frames)]
    rows = least(leaving[starts] + arriving[stops] + dot(moves, moves), NEIGHBOURS)
    columns = [
        weight * (features[at[rows]] - feature)
        for side, at in enumerate((starts, stops))
        for features, feature, weight in end_features(examples, gap[side], side)
    ]
    windows = Windows(starts[rows], lengths[rows], np.hstack([*columns, moves[rows]]))
    # Turns that end alike may go opposite ways round, and those cannot be averaged.
    turns = places[stops[rows], 2] - places[starts[rows], 2]
    windings = np.round((turns - wrap_angle(gap.stop.place[2] - gap.start.place[2])) / (2 * np.pi))
    costs = dot(windows.offsets, windows.offsets)
    votes = np.exp(-4 * costs / max(costs[0], 1e-9))
    winding = max(np.unique(windings), key=lambda winding: votes[windings == winding].sum())
    return windows.at(windings == winding)


def least(costs: Array, count: int) -> Array:
    rows = np.argpartition(costs, count)[:count] if len(costs) > count else np.arange(len(costs))
    return rows[costs[rows].argsort(kind="stable")]


def window_draft(
    examples: Examples, windows: Windows, gap: Gap, rng: np.random.Generator | None
) -> Draft:
    """The legs follow one way through the gap, so that their steps are whole. The rest may hedge."""
    offsets, courses = windows.offsets, _courses(examples, windows)
    costs = dot(offsets, offsets)
    width = 2 * KERNEL_WIDTH**2 * max(float(np.median(costs)), 1e-9)
    kernel = np.exp((2 * offsets @ offsets.T - costs[:, None] - costs) / width) + 1
    toward = np.exp(-costs / width) + 1
    likely = _weights(kernel, toward, np.full(len(costs), NOISE))
    mean = likely @ courses
    unlikeliness = costs + COURSE_WEIGHT * dot(courses - mean, courses - mean)
    if rng is not None:
        # Neighbouring windows are one moment of a take, so they are drawn as one.
        moments = np.unique(
            windows.starts // round(MOMENT_SECONDS * examples.fps), return_inverse=True
        )[1]
        unlikeliness = (
            unlikeliness * np.exp(SEED_SPREAD * rng.standard_normal(moments.max() + 1))[moments]
        )
    chosen = courses[unlikeliness.argmin()]
    apart = dot(courses - chosen, courses - chosen) / (ONE_WAY**2 * chosen @ chosen + 1e-9)
    rows = np.flatnonzero(apart < 3)
    one_way = np.zeros(len(costs))
    one_way[rows] = _weights(
        kernel[np.ix_(rows, rows)], toward[rows], NOISE * np.exp(2 * apart[rows])
    )
    course = one_way @ courses
    # Where the windows cancel each other, as a step with either foot does, their mean is no motion.
    share = max(
        smoothstep(np.sqrt(mean @ mean / (course @ course + 1e-12)), *CANCELLED),
        DETAIL if rng is None else SEED_DETAIL,
    )
    return _blend(examples, windows, likely + share * (one_way - likely), one_way, gap)


def _weights(kernel: Array, toward: Array, noise: Array) -> Array:
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(kernel + np.diag(noise), check_finite=False)
    weights, even = cho_solve(factor, np.c_[toward, np.ones(len(noise))], check_finite=False).T
    return weights + even * (1 - weights.sum()) / even.sum()


def _courses(examples: Examples, windows: Windows) -> Array:
    """(windows, n): how the pose of each departs from a straight line between its ends."""
    shares = np.linspace(0, 1, COURSE_SAMPLES)
    frames = windows.starts[:, None] + (windows.lengths[:, None] * shares).round().astype(int)
    poses = examples.pose_features[frames]
    straight = poses[:, :1] + (poses[:, -1:] - poses[:, :1]) * shares[:, None]
    return (poses - straight).reshape(len(poses), -1) / np.sqrt(COURSE_SAMPLES)


def _blend(
    examples: Examples, windows: Windows, weights: Array, leg_weights: Array, gap: Gap
) -> Draft:
    from scipy.sparse import csr_array

    count = min(gap.frames, int(windows.lengths.max())) + 1
    times = windows.starts[:, None] + windows.lengths[:, None] * np.linspace(0, 1, count)
    before = np.minimum(times.astype(int), (windows.starts + windows.lengths - 1)[:, None])
    share = times - before
    used, columns = np.unique([before, before + 1], return_inverse=True)
    shares = np.array([1 - share, share])
    cells = np.broadcast_to(np.arange(count), shares.shape).ravel(), columns.ravel()
    body_mixing, leg_mixing = (
        csr_array(((shares * of[:, None]).ravel(), cells), shape=(count, len(used)))
        for of in (weights, leg_weights)
    )

    def mixed(values: Array, mixing: csr_array = leg_mixing) -> Array:
        return (mixing @ values.reshape(len(used), -1)).reshape(count, *values.shape[1:])

    poses = examples.poses
    rotations = poses.rotations[used]
    middle = poses.rotations[int(times[0, count // 2])]
    rotations *= np.where(dot(rotations, middle) < 0, -1.0, 1.0)[..., None]
    trajectory = examples.trajectory
    places = trajectory[before] + share[..., None] * (trajectory[before + 1] - trajectory[before])
    # Seen from half way round, so that neither end's heading swings the whole window.
    origins = np.c_[places[:, 0, :2], (places[:, 0, 2] + places[:, -1, 2]) / 2]
    places = np.tensordot(weights, relative(places, origins[:, None]), 1)
    turn = places[-1, 2] - places[0, 2]
    turn += wrap_angle(gap.stop.place[2] - gap.start.place[2] - turn)
    return Draft(
        replace(
            poses,
            rotations=unit(
                np.where(
                    _bearing_joints(poses.skeleton)[:, None],
                    mixed(rotations),
                    mixed(rotations, body_mixing),
                )
            ),
            translations=mixed(poses.translations[used]),
        ),
        compose(gap.start.place + np.array([0, 0, turn / 2]), places),
        mixed(examples.contacts[used]).clip(0, 1),
        mixed(examples.perched[used]).clip(0, 1),
    )


def _bearing_joints(skeleton: Skeleton) -> Array:
    """(joints,): a human's legs; all of any other creature."""
    body = body_map(skeleton)
    if body.legs is None or body.four_legged:
        return np.ones(len(skeleton), bool)
    legs = [joint for leg in body.legs for joint in skeleton.subtree(leg.upper)]
    return np.isin(np.arange(len(skeleton)), [*legs, *skeleton.lineage(body.hips)])
