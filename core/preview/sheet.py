"""One picture of a clip: a frame strip, the ground from above, and the heights over time."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, runs
from ..body.body_map import body_map
from ..body.contacts import foot_contacts, foot_points
from ..body.root_trajectory import hip_centres, root_trajectory
from ..motion.clip import Clip
from .canvas import FAINT, INK, LEFT, QUIET, RIGHT, Canvas, faded
from .figure import Figure, project

WIDTH, MARGIN = 1400, 24
STRIP_HEIGHT, TRACE_HEIGHT, MAP_WIDTH = 270, 340, 520
POSES = 12
STRIP_SECONDS = 1.5  # Close enough in time for the strip to read as one stride.
CHART_SECONDS = 12.0


def draw_sheet(clips: Sequence[Clip]) -> Canvas:
    canvas = Canvas(WIDTH, len(clips) * STRIP_HEIGHT + TRACE_HEIGHT + MARGIN)
    for row, clip in enumerate(clips):
        _strip(canvas, clip, row * STRIP_HEIGHT)
    top = len(clips) * STRIP_HEIGHT
    _ground(canvas, clips, top)
    _heights(canvas, clips[0], top)
    return canvas


def _middle(clip: Clip, seconds: float) -> tuple[int, int]:
    count = min(len(clip), max(2, round(seconds * clip.fps)))
    return (len(clip) - count) // 2, (len(clip) + count) // 2


def _strip(canvas: Canvas, clip: Clip, top: int) -> None:
    facts = f"{clip.seconds:.1f} s, {len(clip)} frames at {clip.fps:g} fps"
    canvas.text((MARGIN, top + 22), f"{clip.name}: {facts}", size=17)
    trajectory = root_trajectory(clip)
    travels = np.hypot(*np.ptp(trajectory[:, :2], axis=0)) > 3 * body_map(clip.skeleton).size
    start, stop = _middle(clip, STRIP_SECONDS if travels else clip.seconds)
    frames = np.unique(np.linspace(start, stop - 1, POSES).round().astype(int))
    figure = Figure(clip[frames])
    low, high = figure.extent[..., 2].min(), figure.extent[..., 2].max()
    cell, floor = (WIDTH - 2 * MARGIN) / POSES, top + STRIP_HEIGHT - 32
    scale = (STRIP_HEIGHT - 95) / max(high - low, figure.size)
    canvas.line([(MARGIN, floor + 3), (WIDTH - MARGIN, floor + 3)], FAINT, 2)
    for index, frame in enumerate(frames):
        centre = MARGIN + cell * (index + 0.5)
        points = figure.points[index] - [*trajectory[frame, :2], low]
        screen = project(points, trajectory[frame, 2] + 0.35, 0.0) * scale + [centre, floor, 0]
        figure.draw(canvas, screen, scale)
        canvas.text((centre, floor + 18), f"{frame / clip.fps:.2f} s", QUIET, 12, "mm")


def _ground(canvas: Canvas, clips: Sequence[Clip], top: int) -> None:
    hips = [hip_centres(clip)[:, :2] for clip in clips]
    everything = np.concatenate(hips)
    span = np.ptp(everything, axis=0) + 2 * body_map(clips[0].skeleton).size
    box = np.array([MAP_WIDTH, TRACE_HEIGHT - 40])
    scale = (box / span).min()
    middle = (everything.min(axis=0) + everything.max(axis=0)) / 2

    def screen(points: Array) -> Array:
        return (points[..., :2] - middle) * [scale, -scale] + box / 2 + [MARGIN, top + 36]

    step = 10.0 ** np.floor(np.log10(MAP_WIDTH / scale / 4))
    canvas.text((MARGIN, top + 16), f"From above: hips and planted feet (grid {step:g} m)", QUIET)
    for axis in range(2):
        half = box[axis] / scale / 2
        for value in np.arange(np.ceil((middle[axis] - half) / step), (middle[axis] + half) / step):
            ends = middle + np.outer([-1, 1], box / scale / 2)
            ends[:, axis] = value * step
            canvas.line(screen(ends), faded(FAINT, 0.6), 1)
    for clip, path in zip(clips, hips, strict=True):
        canvas.line(screen(np.r_[path[:1], path]), INK, 1)
        canvas.dot(screen(path[0]), 4, INK)
        if body_map(clip.skeleton).legs is None:
            continue
        feet, planted = screen(foot_points(clip)), foot_contacts(clip)
        for foot, colour in enumerate((LEFT, RIGHT)):
            for start, stop in runs(planted[:, foot]):
                # A foot that slides draws a smear here instead of a print.
                canvas.line(feet[(start + stop) // 2, foot], colour, max(2, 0.04 * scale))
                canvas.line(feet[[start, *range(start, stop)], foot, 1], colour, 2)


def _heights(canvas: Canvas, clip: Clip, top: int) -> None:
    left, right, bottom = 2 * MARGIN + MAP_WIDTH + 30, WIDTH - MARGIN, top + TRACE_HEIGHT - 24
    start, stop = _middle(clip, CHART_SECONDS)
    frames = np.r_[start, np.arange(start, stop)]
    across = np.interp(frames, [start, max(stop - 1, start + 1)], [left, right])
    canvas.text((left, top + 16), "Height of hips and ankles; bars: foot planted", QUIET)
    bands = [([(hip_centres(clip)[frames, 2], INK)], top + 44, top + 120)]
    if body_map(clip.skeleton).legs is not None:
        ankles, planted = foot_points(clip)[frames, :, 0, 2], foot_contacts(clip)[frames]
        bands.append(([(ankles[:, 0], LEFT), (ankles[:, 1], RIGHT)], top + 145, bottom - 26))
        for foot, colour in enumerate((LEFT, RIGHT)):
            row = bottom - 14 + 8 * foot
            for first, last in runs(planted[:, foot]):
                canvas.line([(across[first], row), (across[last - 1], row)], colour, 5)
    for curves, upper, lower in bands:
        low = min(values.min() for values, _ in curves)
        high = max(low + 0.02, *(values.max() for values, _ in curves))
        for value, row in ((high, upper), (low, lower)):
            canvas.line([(left, row), (right, row)], FAINT, 1)
            canvas.text((left - 6, row), f"{value * 100:.0f} cm", QUIET, 11, "rm")
        for values, colour in curves:
            canvas.line(np.c_[across, np.interp(values, [low, high], [lower, upper])], colour, 1.5)
    canvas.text((left, bottom + 12), f"{start / clip.fps:.1f} s", QUIET, 12)
    canvas.text((right, bottom + 12), f"{stop / clip.fps:.1f} s", QUIET, 12, "rm")
