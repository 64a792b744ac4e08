"""One picture of a clip: a frame strip, the ground from above, and the heights over time."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, runs
from ..body.body_map import body_map
from ..body.contacts import foot_contacts, foot_points
from ..body.root_trajectory import hip_centres, root_trajectory
from ..motion.clip import Clip
from ..motion.root_motion import in_root_space
from .canvas import FAINT, INK, LEFT, QUIET, RIGHT, SMALL_TEXT_PIXELS, Canvas, faded
from .figure import Figure, project

WIDTH, MARGIN = 1400, 24  # Pixels.
STRIP_HEIGHT, TRACE_HEIGHT, MAP_WIDTH = 270, 340, 520  # Pixels.
FIGURE_HEIGHT, MAP_HEIGHT = STRIP_HEIGHT - 95, TRACE_HEIGHT - 40
TITLE_PIXELS, AXIS_TEXT_PIXELS = 17, 11
POSES, LONG_POSES = 12, 6  # The latter of a body that is longer than it is tall.
STRIP_SECONDS = 1.5  # Close enough in time for the strip to read as one stride.
TRAVEL_DISTANCE = 3  # Leg lengths. Of a clip that goes less far, the strip shows the whole.
STRIP_AZIMUTH = 0.35  # Radians from a side view.
GRID_STRENGTH = 0.6
FOOTPRINT_METRES = 0.04  # Its width.
CHART_SECONDS = 12.0
MIN_CHART_METRES = 0.02  # From the bottom of a chart to its top.


def draw_sheet(clips: Sequence[Clip]) -> Canvas:
    canvas = Canvas(WIDTH, len(clips) * STRIP_HEIGHT + TRACE_HEIGHT + MARGIN)
    for row, clip in enumerate(clips):
        _draw_strip(canvas, clip, row * STRIP_HEIGHT)
    top = len(clips) * STRIP_HEIGHT
    _draw_ground(canvas, clips, top)
    _draw_heights(canvas, clips[0], top)
    return canvas


def _middle_frames(clip: Clip, seconds: float) -> tuple[int, int]:
    count = min(len(clip), max(2, round(seconds * clip.fps)))
    return (len(clip) - count) // 2, (len(clip) + count) // 2


def _draw_strip(canvas: Canvas, clip: Clip, top: int) -> None:
    summary = f"{clip.seconds:.1f} s, {len(clip)} frames at {clip.fps:g} fps"
    canvas.text((MARGIN, top + 22), f"{clip.name}: {summary}", size=TITLE_PIXELS)
    trajectory = root_trajectory(clip)
    distance = np.hypot(*np.ptp(trajectory[:, :2], axis=0))
    travels = distance > TRAVEL_DISTANCE * body_map(clip.skeleton).size
    start, stop = _middle_frames(clip, STRIP_SECONDS if travels else clip.seconds)
    for poses in (POSES, LONG_POSES):
        frames = np.unique(np.linspace(start, stop - 1, poses).round().astype(int))
        figure = Figure(clip[frames])
        low, high = figure.extent[..., 2].min(), figure.extent[..., 2].max()
        ahead = in_root_space(figure.extent, trajectory[frames])[..., 0]
        back, front = np.median(ahead.min(axis=1)), np.median(ahead.max(axis=1))
        if not (is_long := front - back > high - low):
            break
    cell, floor = (WIDTH - 2 * MARGIN) / poses, top + STRIP_HEIGHT - 32
    scale = FIGURE_HEIGHT / max(high - low, figure.size)
    scale = min(scale, cell / (front - back)) if is_long else scale
    canvas.line([(MARGIN, floor + 3), (WIDTH - MARGIN, floor + 3)], FAINT, 2)
    for index, frame in enumerate(frames):
        centre = MARGIN + cell * (index + 0.5)
        points = figure.points[index] - [*trajectory[frame, :2], low]
        projected = project(points, trajectory[frame, 2] + STRIP_AZIMUTH, 0.0)
        figure.draw(
            canvas,
            projected * scale + [centre - is_long * scale * (back + front) / 2, floor, 0],
            scale,
        )
        label = f"{frame / clip.fps:.2f} s"
        canvas.text((centre, floor + 18), label, QUIET, SMALL_TEXT_PIXELS, "mm")


def _draw_ground(canvas: Canvas, clips: Sequence[Clip], top: int) -> None:
    hips = [hip_centres(clip)[:, :2] for clip in clips]
    all_hips = np.concatenate(hips)
    span = np.ptp(all_hips, axis=0) + 2 * body_map(clips[0].skeleton).size
    box = np.array([MAP_WIDTH, MAP_HEIGHT])
    scale = (box / span).min()
    middle = (all_hips.min(axis=0) + all_hips.max(axis=0)) / 2

    def screen(points: Array) -> Array:
        return (points[..., :2] - middle) * [scale, -scale] + box / 2 + [MARGIN, top + 36]

    step = 10.0 ** np.floor(np.log10(MAP_WIDTH / scale / 4))
    canvas.text((MARGIN, top + 16), f"From above: hips and planted feet (grid {step:g} m)", QUIET)
    for axis in range(2):
        half = box[axis] / scale / 2
        for line in np.arange(np.ceil((middle[axis] - half) / step), (middle[axis] + half) / step):
            ends = middle + np.outer([-1, 1], box / scale / 2)
            ends[:, axis] = line * step
            canvas.line(screen(ends), faded(FAINT, GRID_STRENGTH), 1)
    footprint_width = max(2, FOOTPRINT_METRES * scale)
    for clip, path in zip(clips, hips, strict=True):
        canvas.line(screen(np.r_[path[:1], path]), INK, 1)
        canvas.dot(screen(path[0]), 4, INK)
        if body_map(clip.skeleton).legs is None:
            continue
        feet, planted = screen(foot_points(clip)), foot_contacts(clip)
        for foot, colour in enumerate((LEFT, RIGHT)):
            for start, stop in runs(planted[:, foot]):
                # A foot that slides draws a smear here instead of a print.
                canvas.line(feet[(start + stop) // 2, foot], colour, footprint_width)
                canvas.line(feet[[start, *range(start, stop)], foot, 1], colour, 2)


def _draw_heights(canvas: Canvas, clip: Clip, top: int) -> None:
    left, right, bottom = 2 * MARGIN + MAP_WIDTH + 30, WIDTH - MARGIN, top + TRACE_HEIGHT - 24
    start, stop = _middle_frames(clip, CHART_SECONDS)
    frames = np.r_[start, np.arange(start, stop)]
    columns = np.interp(frames, [start, max(stop - 1, start + 1)], [left, right])
    canvas.text((left, top + 16), "Height of hips and ankles; bars: foot planted", QUIET)
    bands = [([(hip_centres(clip)[frames, 2], INK)], top + 44, top + 120)]
    if body_map(clip.skeleton).legs is not None:
        ankles, planted = foot_points(clip)[frames, :, 0, 2], foot_contacts(clip)[frames]
        bands.append(([(ankles[:, 0], LEFT), (ankles[:, 1], RIGHT)], top + 145, bottom - 26))
        for foot, colour in enumerate((LEFT, RIGHT)):
            row = bottom - 14 + 8 * foot
            for first, last in runs(planted[:, foot]):
                canvas.line([(columns[first], row), (columns[last - 1], row)], colour, 5)
    for curves, upper, lower in bands:
        low = min(heights.min() for heights, _ in curves)
        high = max(low + MIN_CHART_METRES, *(heights.max() for heights, _ in curves))
        for height, row in ((high, upper), (low, lower)):
            canvas.line([(left, row), (right, row)], FAINT, 1)
            canvas.text((left - 6, row), f"{height * 100:.0f} cm", QUIET, AXIS_TEXT_PIXELS, "rm")
        for heights, colour in curves:
            rows = np.interp(heights, [low, high], [lower, upper])
            canvas.line(np.c_[columns, rows], colour, 1.5)
    canvas.text((left, bottom + 12), f"{start / clip.fps:.1f} s", QUIET, SMALL_TEXT_PIXELS)
    canvas.text((right, bottom + 12), f"{stop / clip.fps:.1f} s", QUIET, SMALL_TEXT_PIXELS, "rm")
