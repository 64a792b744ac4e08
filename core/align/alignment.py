"""Putting a clip in step with a reference."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..body.loop_seam import Seam, seam_of
from ..errors import warn
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from .channels import shared_channels, standardised
from .loop_warp import warping_loop
from .piecewise import Markers, Pair, cotw_warp, dtw_warp, make_pair
from .search import candidates, score_warp, searching
from .settings import AlignSettings
from .warp import LoopWarp, Warp, evaluate_warp

UNRELATED_CORRELATION = 0.5  # Takes of one action reach about 0.9, walks in other styles about 0.8.
OUT_OF_STEP = 0.2  # The correlation that keeping a loop closed may cost.
SLOWDOWN_WARNING = 3.0  # Times slower than captured.


def align(
    clip: Clip,
    reference: Clip,
    settings: AlignSettings | None = None,
    progress: Progress | None = None,
    *,
    bones: Sequence[str] = (),
    markers: Sequence[Markers] = (),
) -> Clip:
    """`clip` retimed to move with `reference`, with that one's frame rate and frame count.

    `bones` of the clip are put in step instead of the settings' focus. `markers` holds the named
    frames of the clip and those of the reference; frames of one name are pinned together.
    """
    return find_warp(clip, reference, settings, progress, bones=bones, markers=markers).apply(clip)


def find_warp(
    clip: Clip,
    reference: Clip,
    settings: AlignSettings | None = None,
    progress: Progress | None = None,
    *,
    bones: Sequence[str] = (),
    markers: Sequence[Markers] = (),
) -> Warp:
    """The timing that `align` applies, with the correlation before and after."""
    return run(warping(clip, reference, settings or AlignSettings(), bones, markers), progress)


def warping(
    clip: Clip,
    reference: Clip,
    settings: AlignSettings,
    bones: Sequence[str] = (),
    markers: Sequence[Markers] = (),
    may_wrap: bool = True,
) -> Job[Warp]:
    """If it `may_wrap`, a loop can begin at any phase, and play on over its seam."""
    channels = shared_channels([clip, reference], settings.focus, bones)
    clip_channels, reference_channels = channels
    pair = make_pair((clip, reference), channels, markers, settings.pin_ends)
    yield 0.1
    seam = seam_of(clip)
    share = 0.5 if seam else 1.0
    keys, choice = yield from part(_finding_keys(pair, settings, reference), 0.1, share)
    uniform_keys = np.array([[0, 0], [len(reference) - 1, len(clip) - 1]])
    before, _ = score_warp(clip_channels, reference_channels, uniform_keys)
    after, distortion = score_warp(clip_channels, reference_channels, keys)
    warp = Warp(keys, reference.fps, before, after, distortion, *choice)
    if seam:
        may_wrap = may_wrap and not settings.pin_ends and settings.method != "uniform"
        job = _as_loop(warp, (clip, reference), channels, seam, settings, markers, may_wrap)
        warp = yield from part(job, share, 1.0)

    spans = np.diff(pair.pins, axis=0)
    playings = max(1, round(np.ptp(warp.keys[:, 1]) / len(clip)))
    slowdown = float((spans[:, 0] / spans[:, 1]).max()) * pair.real_time / playings
    if slowdown > SLOWDOWN_WARNING:
        remedy = "Move the pins" if len(pair.pins) > 2 else "Make the shorter take the reference"
        warn(
            f"{clip.name}: it plays up to {slowdown:.1f} times slower to follow {reference.name}. "
            f"{remedy} to avoid that."
        )
    moves = [standardised(curves).any() for curves in channels]
    still = [take.name for take, moving in zip((clip, reference), moves, strict=True) if not moving]
    if still:
        warn(f"{still[0]}: nothing in focus moves, so the correlation is 0. Use a take that moves.")
    elif settings.method != "uniform":
        warn_if_unrelated(clip, reference, warp.after)
    return warp


def _finding_keys(
    pair: Pair, settings: AlignSettings, reference: Clip
) -> Job[tuple[Array, tuple[int, int]]]:
    """With the segment and slack that were used."""
    if settings.method == "dtw":
        return (yield from dtw_warp(pair)), (0, 0)
    if settings.method == "cotw":
        if choices := candidates(settings, len(reference), reference.fps, reference.name):
            return (yield from searching(pair, choices, settings.evenness))
        warn(f"{reference.name}: too short for segments, so only the lengths were matched.")
    return pair.pins, (0, 0)


def _as_loop(
    warp: Warp,
    clips: tuple[Clip, Clip],
    channels: Sequence[Array],
    seam: Seam,
    settings: AlignSettings,
    markers: Sequence[Markers],
    may_wrap: bool,
) -> Job[Warp]:
    """`warp` made anew so that the loop stays closed, unless it then falls out of step."""
    (loop, reference), (loop_channels, reference_channels) = clips, channels
    # The result goes round with the reference, so it repeats its first frame only if that does.
    frames = np.arange(len(reference))
    if (its_seam := seam_of(reference)) and not its_seam.repeats_first:
        frames = np.r_[frames, 0]

    def finding_keys(pair: Pair) -> Job[Array]:
        if settings.method == "dtw":
            return (yield from dtw_warp(pair))
        return (yield from cotw_warp(pair, warp.segment, warp.slack)) if warp.segment else pair.pins

    channels = (loop_channels, reference_channels[frames])
    keys, after, distortion = yield from warping_loop(
        (loop, reference[frames]), channels, seam.period, markers, may_wrap, finding_keys
    )
    if after < warp.after - OUT_OF_STEP and settings.method != "uniform":
        if its_seam and may_wrap:
            # It holds more strides than the reference, so those that fit become a loop.
            move = seam.move * np.ptp(warp.keys[:, 1]) / seam.period
            return LoopWarp(**vars(warp), closing=its_seam._replace(move=move))
        warn(
            f"{loop.name}: only a part of it moves as {reference.name} does, so the result is no "
            "loop. To keep it one, use a reference of whole cycles."
        )
        return warp
    if len(frames) > len(reference):
        last = np.array([len(reference) - 1.0])
        keys = np.vstack([keys[keys[:, 0] < last], np.r_[last, evaluate_warp(keys, last)]])
    return LoopWarp(keys, warp.fps, warp.before, after, distortion, warp.segment, warp.slack)


def warn_if_unrelated(clip: Clip, reference: Clip, correlation: float) -> None:
    if correlation < UNRELATED_CORRELATION:
        warn(
            f"{clip.name} reaches a correlation of only {correlation:.2f} with {reference.name}. "
            "Use takes of the same action, or focus on the part that they share."
        )
