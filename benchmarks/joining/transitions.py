"""The graph's joins with their blending and without it."""

import warnings

import numpy as np
from blending import jolts_at_joins
from motionloom.core import MotionLoomWarning
from motionloom.core.graph import build_graph

from ..data import takes
from ..tables import row, table

SETS = ("cmu/walk/*", "cmu/run/*", "bandai/normal/walk_*", "martial/06*", "actions/dance-short*")

if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    table("takes", "cut", "blended", "cut and finished", "blended and finished")
    for pattern in SETS:
        graph = build_graph(takes(pattern))
        jolts = [[jolts_at_joins(graph, seed, 60, on) for seed in range(5)] for on in (False, True)]
        row(f"`{pattern}`", *(f"{jolt:.2f}" for jolt in np.mean(jolts, axis=1).T.ravel()))
