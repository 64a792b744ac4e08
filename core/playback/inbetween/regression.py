"""A short gap, as a weighted sum of the windows whose ends are most like its own.

A Gaussian process over the windows gives the weights of the likeliest course. That blurs what they
do not agree on, such as which foot steps first. So it is solved again with only the windows that go
one way through the gap, and the legs follow those.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, dot, smoothstep, unit
from ...body.body_map import body_map
from ...motion.root_motion import compose, relative, wrap_angle
from ...motion.skeleton import Skeleton
from .examples import Examples
from .gaps import Draft, Gap
from .windows import Windows

KERNEL_WIDTH = 2.0  # Times the windows' usual distance from the gap.
NOISE = 0.03  # Of the kernel's variance.
COURSE_SAMPLES = 9
COURSE_WEIGHT = 5.0  # In choosing the way: of being near the likeliest course, against its ends.
ONE_WAY = 0.7  # Courses that differ by less than this share of their size go the same way.
CANCELLED = (0.7, 0.3)  # The likeliest course's size over that of one way: whole, and cancelled.
DETAIL, SEED_DETAIL = 0.2, 0.7  # How far the rest of the body follows the legs' way, at least.
SEED_SPREAD = 0.35  # Of the logarithm of a window's cost.
MOMENT_SECONDS = 0.4  # Windows that begin within this are one moment, and are drawn as one.


def window_draft(
    examples: Examples, windows: Windows, gap: Gap, rng: np.random.Generator | None
) -> Draft:
    offsets, courses = windows.offsets, _courses(examples, windows)
    costs = dot(offsets, offsets)
    width = 2 * KERNEL_WIDTH**2 * max(float(np.median(costs)), 1e-9)
    kernel = np.exp((2 * offsets @ offsets.T - costs[:, None] - costs) / width) + 1
    toward = np.exp(-costs / width) + 1
    likely = _weights(kernel, toward, np.full(len(costs), NOISE))
    mean = likely @ courses
    unlikeliness = costs + COURSE_WEIGHT * dot(courses - mean, courses - mean)
    if rng is not None:
        moment = max(1, round(MOMENT_SECONDS * examples.fps))
        moments = np.unique(windows.starts // moment, return_inverse=True)[1]
        unlikeliness *= np.exp(SEED_SPREAD * rng.standard_normal(moments.max() + 1))[moments]
    chosen = courses[unlikeliness.argmin()]
    apart = dot(courses - chosen, courses - chosen) / (ONE_WAY**2 * chosen @ chosen + 1e-9)
    rows, one_way = np.flatnonzero(apart < 3), np.zeros(len(costs))
    noise = NOISE * np.exp(2 * apart[rows])
    one_way[rows] = _weights(kernel[np.ix_(rows, rows)], toward[rows], noise)
    course = one_way @ courses
    # Where the windows cancel each other, as a step with either foot does, their mean is no motion.
    cancelled = smoothstep(np.sqrt(mean @ mean / (course @ course + 1e-12)), *CANCELLED)
    share = max(float(cancelled), DETAIL if rng is None else SEED_DETAIL)
    return _blend(examples, windows, likely + share * (one_way - likely), one_way, gap)


def _weights(kernel: Array, toward: Array, noise: Array) -> Array:
    """Those of ordinary kriging, which sum to one."""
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
    times = windows.starts + windows.lengths * np.linspace(0, 1, count)[:, None]
    before = np.minimum(times.astype(int), windows.starts + windows.lengths - 1)
    frames = np.stack([before, before + 1], axis=2)
    shares = np.stack([before + 1 - times, times - before], axis=2)

    def mixed(values: Array, by: Array = leg_weights) -> Array:
        """A sparse product reads the examples where they lie, which is quicker than gathering."""
        used = np.flatnonzero(by)
        cells = (shares[:, used] * by[used, None]).ravel(), frames[:, used].ravel()
        mixing = csr_array((*cells, 2 * len(used) * np.arange(count + 1)), (count, len(examples)))
        return (mixing @ values.reshape(len(values), -1)).reshape(count, *values.shape[1:])

    poses, bears = examples.poses, _bearing_joints(examples.poses.skeleton)
    rotations = mixed(poses.rotations)
    if not bears.all():
        rotations[:, ~bears] = mixed(poses.rotations, weights)[:, ~bears]
    for joint in examples.wheeling:
        turns, by = poses.rotations[frames, joint], leg_weights if bears[joint] else weights
        signs = np.sign(dot(turns, turns[:, [by.argmax()], :1]))
        rotations[:, joint] = np.einsum("fws,fwsq->fq", signs * shares * by[:, None], turns)

    places = np.einsum("fws,fwsp->fwp", shares, examples.trajectory[frames])
    # Seen from half way round, so that neither end's heading swings the whole window.
    origins = np.c_[places[0, :, :2], (places[0, :, 2] + places[-1, :, 2]) / 2]
    places = weights @ relative(places, origins)
    turn = places[-1, 2] - places[0, 2]
    turn += wrap_angle(gap.stop.place[2] - gap.start.place[2] - turn)
    return Draft(
        replace(poses, rotations=unit(rotations), translations=mixed(poses.translations)),
        compose(gap.start.place + np.array([0, 0, turn / 2]), places),
        mixed(examples.contacts).clip(0, 1),
        mixed(examples.perched).clip(0, 1),
    )


def _bearing_joints(skeleton: Skeleton) -> Array:
    """(joints,): a human's legs; all of any other creature."""
    body = body_map(skeleton)
    if body.legs is None or body.four_legged:
        return np.ones(len(skeleton), bool)
    legs = [joint for leg in body.legs for joint in skeleton.subtree(leg.upper)]
    return np.isin(np.arange(len(skeleton)), [*legs, *skeleton.lineage(body.hips)])
