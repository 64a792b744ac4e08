"""Where hands touched in a paired take.

Captures fitted to another skeleton leave a gap between hands that touched, as wide as that
between two people side by side. So hands must also have reached for each other, or move as one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, runs
from ..motion.filters import dilate, rate, smooth
from .figure import ELBOWS, SHOULDERS, WRISTS, Figure

WIDEST = 0.58  # Leg lengths between the wrists.
REACHING = 0.55  # The wrists' gap over the shoulders',
SLAPPING = 0.42  # and the same for a touch that is over at once, unless the two face each other.
HOLDING = 0.36  # Leg lengths within which hands that move as one hold each other.
AS_ONE = 0.9  # Leg lengths a second between them.
SHORTEST = 0.3  # Seconds.
SIDES = ("left", "right")


class Touch(NamedTuple):
    pair: int
    start: float
    """Seconds into the takes."""
    end: float
    leader_hand: str
    partner_hand: str


def find_touches(leader: Figure, partner: Figure, fps: float) -> list[tuple[int, int, int, int]]:
    """Start, stop, the leader's hand and the partner's."""
    size = (leader.size + partner.size) / 2
    apart = leader.points[:, WRISTS, None] - partner.points[:, None, WRISTS]
    gaps = length(apart) / size
    speeds = length(smooth(rate(apart, fps), 0.06 * fps)) / size
    spans = length(leader.points[:, SHOULDERS, None] - partner.points[:, None, SHOULDERS]) / size
    facing = np.cos(leader.places[:, 2] - partner.places[:, 2]) < -0.5
    found = []
    for ours, theirs in product(range(2), repeat=2):
        gap, share = gaps[:, ours, theirs], gaps[:, ours, theirs] / spans[:, ours, theirs]
        palm = leader.palms[:, ours]
        at_hand = length(palm - partner.palms[:, theirs]) < length(
            palm - partner.points[:, ELBOWS[theirs]]
        )
        near = at_hand & (gap < WIDEST) & (gap <= gaps[:, 1 - ours, theirs])
        held = near & (speeds[:, ours, theirs] < AS_ONE) & ((share < REACHING) | (gap < HOLDING))
        bridge = max(1, round(0.12 * fps))
        held = ~dilate(~dilate(held, bridge), bridge)
        spells = [(a, b) for a, b in runs(held) if b - a >= SHORTEST * fps]
        raised = np.minimum(_height(leader, ours), _height(partner, theirs)) > 0
        for a, b in runs(near & ((share < np.where(facing, REACHING, SLAPPING)) | raised)):
            closest, around = a + int(gap[a:b].argmin()), round(SHORTEST * fps)
            sides = gap[max(closest - around, 0) : closest + 1], gap[closest : closest + around + 1]
            busy = any(c < b and a < d for c, d in spells)
            if min(own.max() for own in sides) > WIDEST > 1.3 * gap[closest] and not busy:
                spells.append((closest, closest + 2))
        found += [(a, b, ours, theirs) for a, b in spells]
    return sorted(found)


def _height(figure: Figure, side: int) -> Array:
    """Of the wrist above the shoulder."""
    return figure.points[:, WRISTS[side], 2] - figure.points[:, SHOULDERS[side], 2]
