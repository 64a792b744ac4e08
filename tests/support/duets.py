"""Duets of real pairs, and how they are measured."""

import warnings
from functools import cache
from itertools import pairwise

import numpy as np
from helpers import cmu_pair, measured, yardstick
from motionloom.core import MotionLoomWarning
from motionloom.core.interaction import DuetTrainSettings, generate_duet, train_duet

COMPARED_MOMENTS = 80


def trained(pairs, method="aligned"):
    """The pulls differ enough for a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*may be another interaction", MotionLoomWarning)
        return train_duet(pairs, settings=DuetTrainSettings(method=method))


@cache
def real(*names, method="aligned"):
    """Each take is a style of its name."""
    return trained([(*cmu_pair(name), name) for name in names], method)


def poses_of(clip):
    return yardstick().local_pose(measured(clip))


def takes_of(names, actor):
    """The pattern of one actor's files in two takes, such as '18_03' and '18_05'."""
    first, second = names
    return f"cmu/pairs/{int(first[:2]) + actor}_{first[3]}[{first[4]}{second[4]}]*"


def dial(model):
    """Both actors at each tenth of the way from the first style to the second."""
    first, second = model.styles
    return [generate_duet(model, weights={first: 1 - n / 10, second: n / 10}) for n in range(11)]


def largest_tenth(clips):
    """The most that the pose moves from one clip to the next, over its move from first to last."""
    poses = [
        pose[np.linspace(0, len(pose) - 1, COMPARED_MOMENTS).round().astype(int)]
        for pose in map(poses_of, clips)
    ]
    steps = [np.linalg.norm(a - b, axis=2).mean() for a, b in pairwise([*poses, poses[0]])]
    return max(steps[:-1]) / steps[-1]


def partner_error(partner, truth, trained_partner):
    """The error of the pose, over that of the trained partner's mean pose."""
    ours, true = poses_of(partner), poses_of(truth)
    frames = min(len(ours), len(true))
    guesses = (ours[-frames:], poses_of(trained_partner).mean(axis=0))
    error, baseline = (np.linalg.norm(true[-frames:] - guess, axis=2).mean() for guess in guesses)
    return error / baseline
