"""A short gap, as a weighted sum of the windows whose ends are most like its own.

A Gaussian process over the windows gives the weights of the likeliest course. That blurs what they
do not agree on, such as which foot steps first. So it is solved again with only the windows that go
one way through the gap.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, dot, unit
from ...motion.filters import smooth
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import compose, relative, wrap_angle
from .examples import Examples
from .gaps import Draft, Gap
from .windows import Windows

KERNEL_WIDTH = 2.0  # Times the windows' usual distance from the gap.
NOISE = 0.04  # Of the kernel's variance.
COURSE_SAMPLES = 9
COURSE_WEIGHT = 5.0  # In choosing the way: of being near the likeliest course, against its ends.
ONE_WAY = 0.9  # Courses that differ by less than this share of their size go the same way.
FURTHEST = 3.0  # Times that share, squared, from which a window has no part at all.
DETAIL_SECONDS = 0.05  # What is quicker than this is not averaged.
SEED_SHARE = 0.75  # Of the draft, that the one window which a seed picks has.
SEED_CHOICES = (3, 12)  # The fewest and the most moments that seeds pick from,
SEED_RANGE = 3.0  # as far as they are within this many times the best one's cost.
MOMENT_SECONDS = 0.4  # Windows that begin within this are one moment.


def window_draft(examples: Examples, windows: Windows, gap: Gap, seed: int) -> Draft:
    offsets, courses = windows.offsets, _courses(examples, windows)
    costs = dot(offsets, offsets)
    width = 2 * KERNEL_WIDTH**2 * max(float(np.median(costs)), 1e-9)
    kernel = np.exp((2 * offsets @ offsets.T - costs[:, None] - costs) / width) + 1
    toward = np.exp(-costs / width) + 1
    likely = _weights(kernel, toward, np.full(len(costs), NOISE))
    mean = likely @ courses
    unlikeliness = costs + COURSE_WEIGHT * dot(courses - mean, courses - mean)
    moments = windows.starts // max(1, round(MOMENT_SECONDS * examples.fps))
    chosen = _picked(unlikeliness, moments, seed) if seed else unlikeliness.argmin()
    departures = courses - courses[chosen]
    apart = dot(departures, departures) / (ONE_WAY**2 * courses[chosen] @ courses[chosen] + 1e-9)
    rows = np.flatnonzero(apart < FURTHEST)
    weights = _weights(kernel[np.ix_(rows, rows)], toward[rows], NOISE * np.exp(2 * apart[rows]))
    if seed:
        weights += SEED_SHARE * ((rows == chosen) - weights)
    return _blend(examples, windows.at(rows), weights, int(np.searchsorted(rows, chosen)), gap)


def _picked(costs: Array, moments: Array, seed: int) -> int:
    """The best window of one of the best moments. Seeds in a row pick different ones."""
    order = costs.argsort()
    best = order[np.sort(np.unique(moments[order], return_index=True)[1])]
    count = np.clip(np.sum(costs[best] <= SEED_RANGE * costs[best[0]]), *SEED_CHOICES)
    return int(best[seed % min(count, len(best))])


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


def _blend(examples: Examples, windows: Windows, weights: Array, chosen: int, gap: Gap) -> Draft:
    """Averaging blurs quick things, such as a heel's strike. They come from the `chosen` window."""
    from scipy.sparse import csr_array

    count = min(gap.frames, int(windows.lengths.max())) + 1
    times = windows.starts + windows.lengths * np.linspace(0, 1, count)[:, None]
    before = np.minimum(times.astype(int), windows.starts + windows.lengths - 1)
    frames = np.stack([before, before + 1], axis=2)
    shares = np.stack([before + 1 - times, times - before], axis=2)

    # A sparse product reads the examples where they lie, which is quicker than gathering them.
    cells = (shares * weights[:, None]).ravel(), frames.ravel()
    mixing = csr_array((*cells, frames[0].size * np.arange(count + 1)), (count, len(examples)))

    def mixed(values: Array) -> Array:
        return (mixing @ values.reshape(len(values), -1)).reshape(count, *values.shape[1:])

    poses, rotations = examples.poses, mixed(examples.poses.rotations)
    for joint in examples.wheeling:
        turns = poses.rotations[frames, joint]
        signs = np.sign(dot(turns, turns[:, [chosen], :1]))
        rotations[:, joint] = np.einsum("fws,fwsq->fq", signs * shares * weights[:, None], turns)

    blend = replace(poses, rotations=unit(rotations), translations=mixed(poses.translations))
    captured = poses[frames[:, chosen, 0]], poses[frames[:, chosen, 1]]
    lost = np.einsum("fs,sfjc->fjc", shares[:, chosen], [pose_offsets(c, blend) for c in captured])
    lost -= smooth(lost, DETAIL_SECONDS * (count - 1) / gap.seconds)

    places = np.einsum("fws,fwsp->fwp", shares, examples.trajectory[frames])
    # Seen from half way round, so that neither end's heading swings the whole window.
    origins = np.c_[places[0, :, :2], (places[0, :, 2] + places[-1, :, 2]) / 2]
    places = weights @ relative(places, origins)
    turn = places[-1, 2] - places[0, 2]
    turn += wrap_angle(gap.stop.place[2] - gap.start.place[2] - turn)
    return Draft(
        with_offsets(blend, lost),
        compose(gap.start.place + np.array([0, 0, turn / 2]), places),
        mixed(examples.contacts).clip(0, 1),
        mixed(examples.perched).clip(0, 1),
    )
