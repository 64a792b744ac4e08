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
from .loop_warp import CLEARLY_BETTER, best_phase, warping_loop
from .piecewise import Markers, Pair, cotw_warp, make_pair
from .reference import choosing_reference
from .search import score_warp
from .warp import evaluate_warp

SEGMENT_SECONDS = 0.27
SLACK_SHARE = 0.625  # Of a segment.
OVERLAP_REWARDS = (0.4, 1.0, 2.5)  # For a frame in common; unrelated poses cost about 1.
STIFFNESS = 0.75  # A take that has run out of steps is to end the blend, not to crawl on.
SHORTEST_SECONDS = 0.3
LOOP_STIFFNESS = 0.3  # A cycle comes round evenly; an uneven warp would show as a limp.
MOST_PLAYINGS = 4  # Of a loop in one of the blend.


def registering(
    takes: Sequence[Clip], focus: str, bones: Sequence[str], markers: Sequence[Markers]
) -> Job[Array]:
    """(moments, takes): fractional frames."""
    _check_lengths(takes)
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


def registering_loops(
    loops: Sequence[Clip], focus: str, bones: Sequence[str], markers: Sequence[Markers]
) -> Job[Array]:
    """(moments, loops): fractional frames over whole playings of each, the first from its start.

    Each loop ends with its first frame.
    """
    _check_lengths(loops)
    first, channels = loops[0], shared_channels(loops, focus, bones)
    period, segment = len(first) - 1, SEGMENT_SECONDS * first.fps
    warps = [np.array([[0.0, 0.0], [period, period]])]
    for index, loop in enumerate(loops[1:], 1):
        pinned = markers[index].keys() & markers[0].keys()
        # One loop may hold more strides than the other.
        spans = [
            np.arange(n * period + 1) % period for n in range(1, 2 if pinned else MOST_PLAYINGS + 1)
        ]
        fits = [best_phase(channels[index][:-1], channels[0][at], MOST_PLAYINGS)[0] for at in spans]
        span = spans[int(np.argmax(np.array(fits) > max(fits) - CLEARLY_BETTER))]
        job = warping_loop(
            (loop, first[span]),
            (channels[index], channels[0][span]),
            len(loop) - 1,
            (markers[index], markers[0]),
            True,
            lambda pair: cotw_warp(
                replace(pair, stiffness=LOOP_STIFFNESS), segment, SLACK_SHARE * segment
            ),
        )
        keys, correlation, _ = yield from part(job, (index - 1) / len(loops), index / len(loops))
        warn_if_unrelated(loop, first, correlation)
        warps.append(keys)
    lengths = [round(keys[-1, 0]) for keys in warps]
    moments = np.arange(np.lcm.reduce(lengths) + 1)
    return np.transpose(
        [
            evaluate_warp(keys, moments % frames) + moments // frames * np.ptp(keys[:, 1])
            for keys, frames in zip(warps, lengths, strict=True)
        ]
    )


def _check_lengths(takes: Sequence[Clip]) -> None:
    for take in takes:
        if take.seconds < SHORTEST_SECONDS or len(take) < 4:
            raise MotionLoomError(
                f"{take.name}: too short to blend. Use {SHORTEST_SECONDS} s and 4 frames or more."
            )


def _overlapping(pair: Pair) -> Job[Array]:
    """The warp of what the two share: at least half of one, or unlike takes would only touch."""
    segment = SEGMENT_SECONDS * pair.fps
    for overlap in OVERLAP_REWARDS:
        rewarded = replace(pair, overlap=overlap, stiffness=STIFFNESS * overlap)
        keys = yield from cotw_warp(rewarded, segment, SLACK_SHARE * segment)
        if (np.ptp(keys, axis=0) > np.ptp(pair.pins, axis=0) / 2).any():
            break
    return keys
