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
SAMPLES = (8, 32)  # Fewest and most to a segment,
SAMPLE_RATE = 30.0  # and how many a second between those.
REFINEMENT = ((0.5, 0.5), (0.5, 0.25), (0.25, 0.125, 0.0625))  # Steps, in samples.
MANY = 100  # Segments, past which the ends that are left out hardly change the mean pose.
STIFFNESS = 0.01  # Only decides where nothing moves.
SLOWEST_TEMPO = 6.0  # A clip that is longer than this many references holds more than they do.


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


def paired(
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
    ours, theirs = map(standardised, channels)
    axes = fit_eigenspace(np.vstack([ours, theirs]), 1.0).axes[:, :COMPONENTS]
    pins, free = _pins(clips, markers, may_trim)
    return Pair(
        (ours @ axes).astype(np.float32),
        (theirs @ axes).astype(np.float32),
        reference.fps,
        clip.fps / reference.fps,
        pins,
        (free[0] and not pin_ends, free[1] and not pin_ends),
    )


def _pins(
    clips: tuple[Clip, Clip], markers: Sequence[Markers], may_trim: bool
) -> tuple[Array, list[bool]]:
    clip, reference = clips
    ours, theirs = markers or ({}, {})
    ends = np.array([[0, calibration_frames(clip)], [len(reference) - 1, len(clip) - 1]], float)
    named: list[tuple[Array, str]] = []
    for name in sorted(ours.keys() & theirs.keys(), key=lambda name: (theirs[name], ours[name])):
        pin = np.array([theirs[name], ours[name]], float)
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
        theirs, ours = (np.linspace(start[side], end[side], counts[side]) for side in (0, 1))
        job = dtw_keys(
            interpolate_linear(pair.clip, ours), interpolate_linear(pair.reference, theirs)
        )
        found = yield from part(job, *(pin[0] / len(pair.reference) for pin in (start, end)))
        keys.append((start + found * (end - start) / (counts - 1))[bool(keys) :])
    return np.vstack(keys)


def cotw_warp(pair: Pair, segment: float, slack: float, refine: bool = True) -> Job[Array]:
    """(n, 2) keys, for a `segment` and `slack` in frames of the reference."""
    keys: list[Array] = []
    for piece in pair.pieces():
        job = _warp_piece(pair, piece, segment, slack / segment, refine)
        found = yield from part(job, *(pin[0] / len(pair.reference) for pin in piece[:2]))
        keys.append(found[bool(keys) :])
    return np.vstack(keys)


def _warp_piece(
    pair: Pair, piece: tuple[Array, Array, bool, bool], segment: float, give: float, refine: bool
) -> Job[Array]:
    start, end, *free = piece
    # The frames that whole segments leave over are shared among them all.
    count = max(1, int((end[0] - start[0] + 1) / segment))
    size = int(np.clip(round(segment / pair.fps * SAMPLE_RATE), *SAMPLES))
    theirs = np.linspace(start[0], end[0], count * size + 1)
    stretch = (end[1] - start[1]) / (end[0] - start[0]) / pair.real_time
    shares = _clip_shares(stretch, bool(pair.overlap)) if any(free) else [1.0]

    def attempt(clip: Array, share: float) -> Job[tuple[float, Problem, int, Array, Array]]:
        ours = np.linspace(start[1], end[1], max(round(count * size / share), size) + 1)
        problem = Problem(
            interpolate_linear(pair.reference, theirs),
            interpolate_linear(clip, ours),
            size,
            give * size,
            free[0],
            free[1],
            stiffness=pair.stiffness,
            overlap=pair.overlap,
        )
        first, places, score = yield from best_boundaries(problem)
        return score, problem, first, places, ours

    attempts = []
    for index, share in enumerate(shares):
        job = part(attempt(pair.clip, share), index / len(shares), (index + 1) / len(shares))
        attempts.append(((yield from job), share))
    (_, problem, first, places, ours), share = max(attempts, key=lambda found: found[0][0])
    whole = len(pair.pins) == 2
    # Offset and size should be those of the parts that meet, which only now are known.
    if whole and not pair.overlap and ((refine and count < MANY) or np.ptp(places) < len(ours) / 2):
        job = attempt(standardised(pair.clip, _used(problem, places)), share)
        _, problem, first, places, ours = yield from part(job, 1, 1)
    for steps in REFINEMENT if refine else ():
        if whole:
            used = _used(problem, places)
            met = problem.reference[first * size :][: len(used)]
            problem = replace(
                problem,
                clip=standardised(problem.clip, used),
                reference=standardised(problem.reference, met),
            )
        places = refined(problem, first, places, steps)
    marks = theirs[first * size :: size][: len(places)]
    return np.c_[marks, np.interp(places, np.arange(len(ours)), ours)]


def _used(problem: Problem, places: Array) -> Array:
    """The clip's samples as warped by the boundaries at `places`."""
    marks = np.arange((len(places) - 1) * problem.segment + 1)
    return interpolate_linear(problem.clip, np.interp(marks, marks[:: problem.segment], places))


def _clip_shares(stretch: float, may_trim: bool) -> list[float]:
    """How much of the clip to expect in the reference's time, if it is `stretch` times as long.

    Either it is the same action at another tempo, or it holds more or less at the same tempo.
    """
    real_time = 1 / stretch if may_trim else min(1 / stretch, 2)
    if stretch > SLOWEST_TEMPO:
        return [real_time]
    return [1.0] if 0.85 < stretch < 1.15 else [1.0, real_time]
