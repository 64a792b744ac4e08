"""Two takes cut at their pinned markers into pieces, and the warp of each piece."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..body.glitches import calibration_frames
from ..errors import MotionLoomError, warn
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear
from ..stats.pca import fit_eigenspace
from .channels import standardised
from .cotw import Problem, best_boundaries, refined
from .dtw import dtw_keys

Markers = Mapping[str, float]
"""Named frames of one clip, counted from 0."""

COMPONENTS = 16  # They hold over 99% of a take's motion.
SEGMENT_SAMPLES = (8, 32)  # Fewest and most,
SAMPLE_RATE = 30.0  # and how many a second between those.
REFINEMENT_STEPS = ((0.5, 0.5), (0.5, 0.25), (0.25, 0.125, 0.0625))  # Samples.
MANY_SEGMENTS = 100  # Past this, the ends that are left out hardly change the mean pose.
STIFFNESS = 0.01  # As in `Problem`. So low, it only decides where nothing moves.
SLOWEST_TEMPO = 6.0  # A clip that is longer than this many references holds more than they do.
SAME_TEMPO = (0.85, 1.15)  # Between these ratios of length, only a change of tempo is tried.


@dataclass(frozen=True, eq=False)
class Pair:
    """The channels of a clip and of its reference, and the frames that must meet."""

    clip: Array
    reference: Array
    fps: float
    """The reference's."""
    real_time: float
    """Frames of the clip that last as long as one of the reference."""
    pins: Array
    """(n, 2): frames of the reference and the clip; the first and last row are their ends."""
    free: tuple[bool, bool]
    overlap: float = 0.0
    stiffness: float = STIFFNESS

    def pieces(self) -> list[tuple[Array, Array, bool, bool]]:
        """Start and end of each, and whether they are free."""
        last = len(self.pins) - 2
        return [
            (start, end, self.free[0] and index == 0, self.free[1] and index == last)
            for index, (start, end) in enumerate(pairwise(self.pins))
        ]


def make_pair(
    clips: tuple[Clip, Clip],
    channels: Sequence[Array],
    markers: Sequence[Markers],
    pin_ends: bool = False,
    may_trim: bool = False,
) -> Pair:
    """From a clip and its reference. Channels shrink to their main components."""
    clip, reference = clips
    for take in clips:
        if len(take) < 2:
            raise MotionLoomError(f"{take.name}: it is a single pose. Use two frames or more.")
    clip_channels, reference_channels = map(standardised, channels)
    axes = fit_eigenspace(np.vstack([clip_channels, reference_channels]), 1.0).axes[:, :COMPONENTS]
    pins, free = _pins(clips, markers, may_trim)
    return Pair(
        (clip_channels @ axes).astype(np.float32),
        (reference_channels @ axes).astype(np.float32),
        reference.fps,
        clip.fps / reference.fps,
        pins,
        (free[0] and not pin_ends, free[1] and not pin_ends),
    )


def _pins(
    clips: tuple[Clip, Clip], markers: Sequence[Markers], may_trim: bool
) -> tuple[Array, list[bool]]:
    clip, reference = clips
    clip_markers, reference_markers = markers or ({}, {})
    ends = np.array([[0, calibration_frames(clip)], [len(reference) - 1, len(clip) - 1]], float)
    named: list[tuple[Array, str]] = []
    shared = clip_markers.keys() & reference_markers.keys()
    for name in sorted(shared, key=lambda name: (reference_markers[name], clip_markers[name])):
        pin = np.array([reference_markers[name], clip_markers[name]], float)
        if not ((pin > -0.5) & (pin < ends[1] + 0.5)).all():
            warn(f"{clip.name}: '{name}' lies outside it or {reference.name}, and is not pinned.")
            continue
        pin = np.clip(pin, *ends)
        if named and (pin == named[-1][0]).all():
            continue
        if named and (pin <= named[-1][0]).any():
            raise MotionLoomError(
                f"{clip.name} and {reference.name}: '{named[-1][1]}' and '{name}' do not follow "
                "each other in the same order in both. Move or rename one."
            )
        named.append((pin, name))
    pins, free = [ends[0], *(pin for pin, _ in named), ends[1]], [True, True]
    for side in (0, -1) if named else ():
        pin, name = named[side]
        at_end = np.abs(pin - ends[side]) < 0.5
        if at_end[1] and not at_end[0] and not may_trim:
            raise MotionLoomError(
                f"{clip.name}: it has no frames {'after' if side else 'before'} '{name}', but "
                f"{reference.name} has. Move that marker, or use a longer take."
            )
        if at_end.any():
            pins[side + (-1 if side else 1)][0] = ends[side, 0] if at_end[0] else pin[0]
            del pins[side]
            free[side] = False
    if len(pins) < 2:
        raise MotionLoomError(
            f"{clip.name} and {reference.name}: they share no frames around '{named[0][1]}'. "
            "Move that marker."
        )
    return np.array(pins), free


def dtw_warp(pair: Pair) -> Job[Array]:
    keys: list[Array] = []
    for start, end, *_ in pair.pieces():
        counts = np.ceil(end - start).astype(int) + 1
        reference_frames, clip_frames = (
            np.linspace(start[side], end[side], counts[side]) for side in (0, 1)
        )
        job = dtw_keys(
            interpolate_linear(pair.clip, clip_frames),
            interpolate_linear(pair.reference, reference_frames),
        )
        piece_keys = yield from part(job, *(pin[0] / len(pair.reference) for pin in (start, end)))
        keys.append((start + piece_keys * (end - start) / (counts - 1))[bool(keys) :])
    return np.vstack(keys)


def cotw_warp(pair: Pair, segment: float, slack: float, refine: bool = True) -> Job[Array]:
    """(n, 2) keys, for a `segment` and `slack` in frames of the reference."""
    keys: list[Array] = []
    for piece in pair.pieces():
        job = _warp_piece(pair, piece, segment, slack / segment, refine)
        piece_keys = yield from part(job, *(pin[0] / len(pair.reference) for pin in piece[:2]))
        keys.append(piece_keys[bool(keys) :])
    return np.vstack(keys)


def _warp_piece(
    pair: Pair,
    piece: tuple[Array, Array, bool, bool],
    segment: float,
    slack_share: float,
    refine: bool,
) -> Job[Array]:
    start, end, *free = piece
    # The frames that whole segments leave over are shared among them all.
    count = max(1, int((end[0] - start[0] + 1) / segment))
    size = int(np.clip(round(segment / pair.fps * SAMPLE_RATE), *SEGMENT_SAMPLES))
    reference_frames = np.linspace(start[0], end[0], count * size + 1)
    stretch = (end[1] - start[1]) / (end[0] - start[0]) / pair.real_time
    shares = _clip_shares(stretch, bool(pair.overlap)) if any(free) else [1.0]

    def attempt(clip: Array, share: float) -> Job[tuple[float, Problem, int, Array, Array]]:
        clip_frames = np.linspace(start[1], end[1], max(round(count * size / share), size) + 1)
        problem = Problem(
            interpolate_linear(pair.reference, reference_frames),
            interpolate_linear(clip, clip_frames),
            size,
            slack_share * size,
            free[0],
            free[1],
            stiffness=pair.stiffness,
            overlap=pair.overlap,
        )
        first, boundaries, score = yield from best_boundaries(problem)
        return score, problem, first, boundaries, clip_frames

    attempts = []
    for index, share in enumerate(shares):
        job = part(attempt(pair.clip, share), index / len(shares), (index + 1) / len(shares))
        attempts.append(((yield from job), share))
    best, share = max(attempts, key=lambda scored: scored[0][0])
    _, problem, first, boundaries, clip_frames = best
    unpinned = len(pair.pins) == 2
    # Offset and size should be those of the parts that meet, which only now are known.
    if (
        unpinned
        and not pair.overlap
        and ((refine and count < MANY_SEGMENTS) or np.ptp(boundaries) < len(clip_frames) / 2)
    ):
        job = attempt(standardised(pair.clip, _warped_clip(problem, boundaries)), share)
        _, problem, first, boundaries, clip_frames = yield from part(job, 1, 1)
    for steps in REFINEMENT_STEPS if refine else ():
        if unpinned:
            warped = _warped_clip(problem, boundaries)
            overlapped = problem.reference[first * size :][: len(warped)]
            problem = replace(
                problem,
                clip=standardised(problem.clip, warped),
                reference=standardised(problem.reference, overlapped),
            )
        boundaries = refined(problem, first, boundaries, steps)
    key_frames = reference_frames[first * size :: size][: len(boundaries)]
    return np.c_[key_frames, np.interp(boundaries, np.arange(len(clip_frames)), clip_frames)]


def _warped_clip(problem: Problem, boundaries: Array) -> Array:
    """The clip's samples as warped by these `boundaries`."""
    samples = np.arange((len(boundaries) - 1) * problem.segment + 1)
    positions = np.interp(samples, samples[:: problem.segment], boundaries)
    return interpolate_linear(problem.clip, positions)


def _clip_shares(stretch: float, may_trim: bool) -> list[float]:
    """How much of the clip to expect in the reference's time, if it is `stretch` times as long.

    Either it is the same action at another tempo, or it holds more or less at the same tempo.
    """
    real_time = 1 / stretch if may_trim else min(1 / stretch, 2)
    if stretch > SLOWEST_TEMPO:
        return [real_time]
    shortest, longest = SAME_TEMPO
    return [1.0] if shortest < stretch < longest else [1.0, real_time]
