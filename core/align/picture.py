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

# Sizes are in pixels.
WIDTH, MARGIN = 1200, 50
TITLE_Y, LEGEND_Y, LEGEND_ROW = 28, 56, 22
HEADER_HEIGHT, CHARTS_HEIGHT = 70, 660  # The header without its legend.
WARP_HEIGHT, MOTION_HEIGHT = 250, 110  # Of one chart.
BEFORE_Y, AFTER_Y = 320, 490  # Below the header.
CAPTION_HEIGHT, CAPTION_RISE = 24, 16
TICK_GAP_X, TICK_GAP_Y = 6, 12
TITLE_FONT, TICK_FONT = 18, 11
CURVE_WIDTH = 1.5

LEAST_RANGE = 0.1  # Of a chart's values, in their unit.
MAX_POINTS = 1500
MAX_NAMES = 12

Curves = list[tuple[Array, Colour]]


def draw_warps(warps: Sequence[tuple[Clip, Warp]], reference: Clip) -> Canvas:
    """`warps` holds each clip with its warp to `reference`."""
    top = HEADER_HEIGHT + LEGEND_ROW * min(len(warps), MAX_NAMES + 1)
    canvas = Canvas(WIDTH, top + CHARTS_HEIGHT)
    canvas.text((MARGIN, TITLE_Y), f"Aligned to {reference.name} (black)", size=TITLE_FONT)
    shown = np.linspace(0, len(reference) - 1, min(len(reference), MAX_POINTS))
    times: Curves = []
    speeds: Curves = []
    before: Curves = []
    after: Curves = []
    for index, (clip, warp) in enumerate(warps):
        colour = PALETTE[index % len(PALETTE)]
        if index <= MAX_NAMES:
            text = _legend(clip, warp) if index < MAX_NAMES else f"and {len(warps) - index} more"
            canvas.text((MARGIN, LEGEND_Y + LEGEND_ROW * index), text, colour)
        frames = interpolate_linear(warp.frames[:, None], shown)[:, 0]
        times.append((frames / clip.fps, colour))
        speeds.append((np.gradient(frames / clip.fps, shown / reference.fps), colour))
        channels, reference_channels = map(standardised, shared_channels([clip, reference], "full"))
        main_axis = fit_eigenspace(reference_channels, 0.0).axes[:, 0]
        extreme = reference_channels[np.abs(reference_channels @ main_axis).argmax()]
        main_axis = main_axis * np.sign(extreme @ main_axis or 1)
        uniform = np.linspace(0, len(clip) - 1, len(shown))
        before.append((interpolate_linear(channels, uniform) @ main_axis, colour))
        after.append((interpolate_linear(channels, frames) @ main_axis, colour))
    for curves in (before, after):
        curves.append((interpolate_linear(reference_channels, shown) @ main_axis, INK))
    times.insert(0, (shown / reference.fps, INK))
    speeds.insert(0, (np.ones(len(shown)), INK))
    half = WIDTH // 2
    charts = (
        ("Moment of the take (s)", times, 0, half, 0, WARP_HEIGHT),
        ("Speed (1 is as captured)", speeds, half, WIDTH, 0, WARP_HEIGHT),
        ("Main movement, stretched to one length", before, 0, WIDTH, BEFORE_Y, MOTION_HEIGHT),
        ("Main movement, aligned", after, 0, WIDTH, AFTER_Y, MOTION_HEIGHT),
    )
    for title, curves, left, right, y, height in charts:
        upper = top + y + CAPTION_HEIGHT
        box = (left + MARGIN, upper, right - MARGIN / 2, upper + height)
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
    high = max(low + LEAST_RANGE, *(float(values.max()) for values, _ in curves))
    canvas.text((left, top - CAPTION_RISE), title, QUIET)
    for value, row in ((high, top), (low, bottom)):
        canvas.line([(left, row), (right, row)], FAINT, 1)
        canvas.text((left - TICK_GAP_X, row), f"{value:.1f}", QUIET, TICK_FONT, "rm")
    canvas.text((left, bottom + TICK_GAP_Y), "0 s", QUIET, TICK_FONT)
    canvas.text((right, bottom + TICK_GAP_Y), f"{seconds:.1f} s", QUIET, TICK_FONT, "rm")
    for values, colour in curves:
        rows = np.interp(values, [low, high], [bottom, top])
        canvas.line(np.c_[np.linspace(left, right, len(values)), rows], colour, CURVE_WIDTH)
