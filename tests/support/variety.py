"""How varied a long take from one clip is, by the outside measures."""

import re

import numpy as np
from ground_work import whole_body
from helpers import FINISH_LIMITS, measured, yardstick
from motionloom.core.arrays import runs

VARIETY_LIMITS = {
    "liveliness": (0.7, 9),
    "coverage": (0.3, 1),
    "looping": (0, 0.5),
    "skate_ratio": (0, 1),
    **{name: limits for name, limits in FINISH_LIMITS.items() if name != "speed_ratio"},
}


def toe_skate(take, sources):
    """All are `measured`. Where a skeleton has no toes, the ends of its feet skate."""
    has_toes = any("toe" in name.lower() for name in take.names)
    return whole_body().skate_ratio(take, sources, whole_body().TOES if has_toes else "foot/end$")


def variety_figures(clip, source):
    """`source` is `measured`."""
    outside, take, sources = whole_body(), measured(clip), [source]
    return {
        "liveliness": outside.liveliness(take, sources),
        "coverage": outside.coverage(take, sources),
        "looping": outside.looping(take),
        "skate_ratio": toe_skate(take, sources),
        **yardstick().against_source(take, sources),
    }


def variety_misses(figures, is_new=False):
    """Motion that `is_new`, and no replay, may skate more."""
    limits = VARIETY_LIMITS | ({"skate_ratio": (0, 1.5)} if is_new else {})
    return {
        name: round(float(figures[name]), 2)
        for name, (low, high) in limits.items()
        if not low <= figures[name] <= high
    }


def falls(take):
    """How fast the body's centre falls in each flight of a `measured` take, in m/s².

    A flight is 0.2 s or more with every joint 5 cm over the floor. Its height is fitted by a
    parabola. The centre weighs each bone by its length, and the trunk's threefold.
    """
    points = take.points * take.cm_per_unit() / 100
    joints = [joint for joint in take.body() if take.parents[joint] in take.body()]
    parents = [take.parents[joint] for joint in joints]
    weights = np.linalg.norm(points[0, joints] - points[0, parents], axis=1)
    weights *= [3 if re.search("spine|neck|chest", take.names[j], re.I) else 1 for j in joints]
    centre = np.average(points[:, joints, 1] + points[:, parents, 1], 1, weights) / 2
    lowest = points[:, take.body(), 1].min(axis=1)
    return [
        -2 * np.polyfit(np.arange(stop - start) / take.fps, centre[start:stop], 2)[0]
        for start, stop in runs(lowest > np.percentile(lowest, 10) + 0.05)
        if stop - start >= 0.2 * take.fps
    ]
