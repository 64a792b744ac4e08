"""A picture of time warps: the curves, their speeds, and the motion before and after."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..motion.clip import Clip
from ..motion.filters import interpolate_linear
from ..preview.canvas import FAINT, INK, PALETTE, QUIET, Canvas, Colour
from ..stats.pca import fit_eigenspace
from .channels import shared_channels, standardised
from .warp import Warp

WIDTH, MARGIN, ROW = 1200, 50, 22
MOST_POINTS = 1500
MOST_NAMES = 12

Curves = list[tuple[Array, Colour]]


def draw_warps(warps: Sequence[tuple[Clip, Warp]], reference: Clip) -> Canvas:
    """`warps` holds each clip with its warp to `reference`."""
    top = 70 + ROW * min(len(warps), MOST_NAMES + 1)
    canvas = Canvas(WIDTH, top + 660)
    canvas.text((MARGIN, 28), f"Aligned to {reference.name} (black)", size=18)
    shown = np.linspace(0, len(reference) - 1, min(len(reference), MOST_POINTS))
    times: Curves = []
    speeds: Curves = []
    before: Curves = []
    after: Curves = []
    for index, (clip, warp) in enumerate(warps):
        colour = PALETTE[index % len(PALETTE)]
        if index <= MOST_NAMES:
            text = _legend(clip, warp) if index < MOST_NAMES else f"and {len(warps) - index} more"
            canvas.text((MARGIN, 56 + ROW * index), text, colour)
        frames = interpolate_linear(warp.frames[:, None], shown)[:, 0]
        times.append((frames / clip.fps, colour))
        speeds.append((np.gradient(frames / clip.fps, shown / reference.fps), colour))
        ours, theirs = map(standardised, shared_channels([clip, reference], "full"))
        main = fit_eigenspace(theirs, 0.0).axes[:, 0]
        main = main * np.sign(theirs[np.abs(theirs @ main).argmax()] @ main or 1)
        before.append(
            (interpolate_linear(ours, np.linspace(0, len(clip) - 1, len(shown))) @ main, colour)
        )
        after.append((interpolate_linear(ours, frames) @ main, colour))
    leading = (interpolate_linear(theirs, shown) @ main, INK)
    level = (np.ones(len(shown)), INK)
    half = WIDTH // 2
    charts = (
        ("Moment of the take (s)", [(shown / reference.fps, INK), *times], 0, half, top, 250),
        ("Speed (1 is as captured)", [level, *speeds], half, WIDTH, top, 250),
        ("Main movement, stretched to one length", [*before, leading], 0, WIDTH, top + 320, 110),
        ("Main movement, aligned", [*after, leading], 0, WIDTH, top + 490, 110),
    )
    for title, curves, left, right, upper, height in charts:
        box = (left + MARGIN, upper + 24, right - MARGIN / 2, upper + 24 + height)
        _chart(canvas, title, curves, box, reference.seconds)
    return canvas


def _legend(clip: Clip, warp: Warp) -> str:
    chosen = f"; segment {warp.segment}, slack {warp.slack}" if warp.segment else ""
    return f"{clip.name}: correlation {warp.before:.2f} before, {warp.after:.2f} after{chosen}"


def _chart(
    canvas: Canvas, title: str, curves: Curves, box: tuple[float, ...], seconds: float
) -> None:
    left, top, right, bottom = box
    low = min(0.0, *(float(values.min()) for values, _ in curves))
    high = max(low + 0.1, *(float(values.max()) for values, _ in curves))
    canvas.text((left, top - 16), title, QUIET)
    for value, row in ((high, top), (low, bottom)):
        canvas.line([(left, row), (right, row)], FAINT, 1)
        canvas.text((left - 6, row), f"{value:.1f}", QUIET, 11, "rm")
    canvas.text((left, bottom + 12), "0 s", QUIET, 11)
    canvas.text((right, bottom + 12), f"{seconds:.1f} s", QUIET, 11, "rm")
    for values, colour in curves:
        rows = np.interp(values, [low, high], [bottom, top])
        canvas.line(np.c_[np.linspace(left, right, len(values)), rows], colour, 1.5)
