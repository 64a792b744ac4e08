"""Penetrations: parts of the body that go into the floor."""

import numpy as np

from ...arrays import Array, runs
from ...motion.filters import dilate
from .faults import PENETRATION, Fault
from .footing import Footing

LEAST_DEPTH = 0.045  # Leg lengths. Captured toes dip almost this far.
EDGE_SHARE = 0.4  # Of that depth, at which a penetration begins and ends.
SAME_DIP_SECONDS = 0.3  # Dips this close are one.


def soles_of(footing: Footing) -> Array:
    """(parts,): the height at which each part's skin meets the floor.

    The lowest bone of a foot may lie well inside its shoe, so the feet's own level counts.
    """
    levels = [part.level for part in footing.parts if part.is_end]
    sole = max(min(levels, default=footing.floor), footing.floor)
    return np.array([sole if part.is_end else footing.floor for part in footing.parts])


def find_penetrations(footing: Footing, soles: Array, sensitivity: float = 1.0) -> list[Fault]:
    """One for each time that the body is in the floor, named for the part that goes deepest."""
    if not footing.parts:
        return []
    depths = soles - np.transpose([part.heights for part in footing.parts])
    deepest, least = depths.max(axis=1), LEAST_DEPTH * footing.size / sensitivity
    inside, faults = deepest > EDGE_SHARE * least, []
    for start, stop in runs(dilate(deepest > least, round(SAME_DIP_SECONDS * footing.fps / 2))):
        worst = start + int(deepest[start:stop].argmax())
        first, last = start + np.flatnonzero(inside[start:stop])[[0, -1]]
        bone = footing.parts[int(depths[worst].argmax())].bone
        first, last, shown = footing.frames[[first, last, worst]].tolist()
        faults.append(Fault(PENETRATION, bone, first, last, shown, float(deepest[worst])))
    return faults
