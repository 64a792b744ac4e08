"""The stretch that several takes have in common, and their frames that belong together in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from ..jobs import Job, part
from ..motion.clip import Clip
from .alignment import warn_if_unrelated
from .channels import shared_channels
from .piecewise import Markers, Pair, cotw_warp, make_pair
from .reference import choosing_reference
from .search import score_warp
from .warp import evaluate_warp

SEGMENT_SECONDS = 0.27
SLACK_SHARE = 0.625  # Of a segment.
OVERLAP_REWARDS = (0.4, 1.0, 2.5)  # For a frame in common; unrelated poses cost about 1.
STIFFNESS = 0.75  # A take that has run out of steps is to end the blend, not to crawl on.
SHORTEST_SECONDS = 0.3


def registering(
    takes: Sequence[Clip], focus: str, bones: Sequence[str], markers: Sequence[Markers]
) -> Job[Array]:
    """(moments, takes): fractional frames."""
    for take in takes:
        if take.seconds < SHORTEST_SECONDS or len(take) < 4:
            raise MotionLoomError(
                f"{take.name}: too short to blend. Use {SHORTEST_SECONDS} s and 4 frames or more."
            )
    chosen = yield from part(choosing_reference(takes, focus, bones), 0, 0.6)
    reference, channels = takes[chosen], shared_channels(takes, focus, bones)
    warps = []
    for index, take in enumerate(takes):
        keys = np.array([[0, 0], [len(take) - 1.0] * 2])
        if index != chosen:
            pair_channels = (channels[index], channels[chosen])
            pair_markers = (markers[index], markers[chosen])
            pair = make_pair((take, reference), pair_channels, pair_markers, may_trim=True)
            done = 0.6 + 0.4 * index / len(takes)
            keys = yield from part(_overlapping(pair), done, done)
            warn_if_unrelated(take, reference, score_warp(*pair_channels, keys)[0])
        warps.append(keys)
    starts, ends = np.transpose([keys[[0, -1], 0] for keys in warps])
    if ends.min() - starts.max() < min(SHORTEST_SECONDS * reference.fps, len(reference) / 2):
        raise MotionLoomError(
            f"{takes[ends.argmin()].name} ends before {takes[starts.argmax()].name} begins, "
            "once they are in step. Leave one out, or pin them with markers."
        )
    moments = np.linspace(starts.max(), ends.min(), round(ends.min() - starts.max()) + 1)
    return np.transpose([evaluate_warp(keys, moments) for keys in warps])


def _overlapping(pair: Pair) -> Job[Array]:
    """The warp of what the two share: at least half of one, or unlike takes would only touch."""
    segment = SEGMENT_SECONDS * pair.fps
    for overlap in OVERLAP_REWARDS:
        rewarded = replace(pair, overlap=overlap, stiffness=STIFFNESS * overlap)
        keys = yield from cotw_warp(rewarded, segment, SLACK_SHARE * segment)
        if (np.ptp(keys, axis=0) > np.ptp(pair.pins, axis=0) / 2).any():
            break
    return keys
