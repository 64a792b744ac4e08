"""Putting a clip in step with a reference."""

from collections.abc import Sequence

import numpy as np

from ..errors import warn
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from .channels import shared_channels, standardised
from .piecewise import Markers, dtw_warp, make_pair
from .search import candidates, score_warp, searching
from .settings import AlignSettings
from .warp import Warp

UNRELATED_CORRELATION = 0.5  # Takes of one action reach about 0.9, walks in other styles about 0.8.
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
) -> Job[Warp]:
    channels = shared_channels([clip, reference], settings.focus, bones)
    clip_channels, reference_channels = channels
    pair = make_pair((clip, reference), channels, markers, settings.pin_ends)
    yield 0.1
    keys, choice = pair.pins, (0, 0)
    if settings.method == "dtw":
        keys = yield from part(dtw_warp(pair), 0.1, 1.0)
    elif settings.method == "cotw":
        if choices := candidates(settings, len(reference), reference.fps, reference.name):
            keys, choice = yield from part(searching(pair, choices, settings.evenness), 0.1, 1.0)
        else:
            warn(f"{reference.name}: too short for segments, so only the lengths were matched.")
    uniform_keys = np.array([[0, 0], [len(reference) - 1, len(clip) - 1]])
    before, _ = score_warp(clip_channels, reference_channels, uniform_keys)
    after, distortion = score_warp(clip_channels, reference_channels, keys)
    warp = Warp(keys, reference.fps, before, after, distortion, *choice)

    spans = np.diff(pair.pins, axis=0)
    if (slowdown := float((spans[:, 0] / spans[:, 1]).max()) * pair.real_time) > SLOWDOWN_WARNING:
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


def warn_if_unrelated(clip: Clip, reference: Clip, correlation: float) -> None:
    if correlation < UNRELATED_CORRELATION:
        warn(
            f"{clip.name} reaches a correlation of only {correlation:.2f} with {reference.name}. "
            "Use takes of the same action, or focus on the part that they share."
        )
