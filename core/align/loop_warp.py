"""Putting a loop in step so that it stays one: whole playings, begun at any phase."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..jobs import Job
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear
from .channels import standardised
from .piecewise import Markers, Pair, make_pair
from .search import score_warp

PHASES = 64  # Tried in a loop.
SAMPLES = (64, 512)  # Fewest and most frames of the reference at which they are compared.
FASTEST = 3.0  # Times its own speed, beyond which a loop is not played once more to fit.
CLEARLY_BETTER = 0.1  # In correlation. For less, a loop is played once, from its own start.


class Phase(NamedTuple):
    correlation: float
    """With the reference, at an even speed."""
    start: int
    playings: int


def best_phase(loop: Array, reference: Array, most_playings: int) -> Phase:
    """`loop` holds the channels of one period. Its playings span all frames of `reference`."""
    period, shares = len(loop), np.linspace(0, 1, int(np.clip(len(reference), *SAMPLES)))
    wanted = standardised(interpolate_linear(reference, shares * (len(reference) - 1)))
    starts = np.unique(np.linspace(0, period, PHASES, endpoint=False).astype(int))
    likeness = standardised(loop) @ wanted.T
    phases = []
    for playings in range(1, most_playings + 1):
        frames = (starts[:, None] + shares * playings * period).round().astype(int) % period
        scores = likeness[frames, np.arange(len(shares))].mean(axis=1)
        phases.append(Phase(float(scores.max()), int(starts[scores.argmax()]), playings))
    best = max(phases)
    return best if best.correlation > phases[0].correlation + CLEARLY_BETTER else phases[0]


def warping_loop(
    clips: tuple[Clip, Clip],
    channels: Sequence[Array],
    period: int,
    markers: Sequence[Markers],
    may_wrap: bool,
    finding_keys: Callable[[Pair], Job[Array]],
) -> Job[tuple[Array, float, float]]:
    """The keys that put a loop in step with a reference, their correlation and distortion.

    They span whole playings, and leave the first frame at the speed at which they reach the last.
    Only if it `may_wrap` and no marker pins it do they run on past the loop's `period`.
    """
    (loop, reference), (loop_channels, reference_channels) = clips, channels
    phases = [(0, 1)]
    if may_wrap and not (markers and markers[0].keys() & markers[1].keys()):
        most = max(1, int(FASTEST * reference.seconds / loop.seconds))
        phase = best_phase(loop_channels[:period], reference_channels, most)
        phases, markers = list(dict.fromkeys([(0, 1), phase[1:]])), ()
    warps = []
    for start, playings in phases:
        frames = (start + np.arange(playings * period + 1)) % period
        played = loop_channels[frames]
        pair = make_pair((loop[frames], reference), (played, reference_channels), markers, True)
        pins = np.vstack([[0, 0], pair.pins[1:-1], [len(reference) - 1, len(frames) - 1]])
        keys = _even_at_seam((yield from finding_keys(replace(pair, pins=pins))))
        warps.append((keys + np.array([0, start]), *score_warp(played, reference_channels, keys)))
    return warps[-1] if warps[-1][1] > warps[0][1] + CLEARLY_BETTER else warps[0]


def _even_at_seam(keys: Array) -> Array:
    """With a key one frame inside each end, both at one speed."""
    if keys[-1, 0] < 4:
        return keys
    inner = keys[(keys[:, 0] > 2) & (keys[:, 0] < keys[-1, 0] - 2)]
    spans = np.diff(np.vstack([keys[0], inner, keys[-1]]), axis=0)[[0, -1]]
    speeds = spans[:, 1] / spans[:, 0]
    step = np.array([1, 2 * speeds.prod() / max(speeds.sum(), 1e-12)])
    return np.vstack([keys[0], keys[0] + step, inner, keys[-1] - step, keys[-1]])
