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

MAX_WRIST_DISTANCE = 0.58  # Leg lengths.
REACH_RATIO = 0.55  # The wrists' gap over the shoulders',
SLAP_RATIO = 0.42  # and the same for a touch that is over at once, unless the two face each other.
SLAP_MARGIN = 1.3  # A slap comes this many times closer than `MAX_WRIST_DISTANCE`.
FACING_COSINE = -0.5  # Of the angle between the two headings.
HOLD_DISTANCE = 0.36  # Leg lengths within which hands that move as one hold each other.
HOLD_SPEED = 0.9  # Leg lengths a second between them.
SPEED_SMOOTHING_SECONDS = 0.06
BRIDGE_SECONDS = 0.12  # A hold goes on over a break of twice this.
MIN_HOLD_SECONDS = 0.3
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
    offsets = leader.points[:, WRISTS, None] - partner.points[:, None, WRISTS]
    gaps = length(offsets) / size
    speeds = length(smooth(rate(offsets, fps), SPEED_SMOOTHING_SECONDS * fps)) / size
    shoulder_offsets = leader.points[:, SHOULDERS, None] - partner.points[:, None, SHOULDERS]
    shoulder_gaps = length(shoulder_offsets) / size
    facing = np.cos(leader.places[:, 2] - partner.places[:, 2]) < FACING_COSINE
    touches = []
    for hand, partner_hand in product(range(2), repeat=2):
        gap, speed = gaps[:, hand, partner_hand], speeds[:, hand, partner_hand]
        ratio = gap / shoulder_gaps[:, hand, partner_hand]
        palm, elbow = leader.palms[:, hand], partner.points[:, ELBOWS[partner_hand]]
        at_hand = length(palm - partner.palms[:, partner_hand]) < length(palm - elbow)
        near = at_hand & (gap < MAX_WRIST_DISTANCE) & (gap <= gaps[:, 1 - hand, partner_hand])
        held = near & (speed < HOLD_SPEED) & ((ratio < REACH_RATIO) | (gap < HOLD_DISTANCE))
        bridge = max(1, round(BRIDGE_SECONDS * fps))
        held = ~dilate(~dilate(held, bridge), bridge)
        intervals = [(a, b) for a, b in runs(held) if b - a >= MIN_HOLD_SECONDS * fps]
        raised = np.minimum(_height(leader, hand), _height(partner, partner_hand)) > 0
        for a, b in runs(near & ((ratio < np.where(facing, REACH_RATIO, SLAP_RATIO)) | raised)):
            closest, margin = a + int(gap[a:b].argmin()), round(MIN_HOLD_SECONDS * fps)
            sides = gap[max(closest - margin, 0) : closest + 1], gap[closest : closest + margin + 1]
            overlaps = any(c < b and a < d for c, d in intervals)
            parted = min(side.max() for side in sides)
            if parted > MAX_WRIST_DISTANCE > SLAP_MARGIN * gap[closest] and not overlaps:
                intervals.append((closest, closest + 2))
        touches += [(a, b, hand, partner_hand) for a, b in intervals]
    return sorted(touches)


def _height(figure: Figure, side: int) -> Array:
    """Of the wrist above the shoulder."""
    return figure.points[:, WRISTS[side], 2] - figure.points[:, SHOULDERS[side], 2]
