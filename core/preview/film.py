"""Frames of an animation: all clips in one world, seen by a camera that follows them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..body.root_trajectory import hip_centres, root_trajectory
from ..motion.clip import Clip
from ..motion.filters import smooth
from .canvas import FAINT, QUIET, SMALL_TEXT_PIXELS, Canvas
from .figure import Figure, project

FPS = 20  # GIF counts in hundredths of a second, so this rate is exact.
WIDTH, HEIGHT = 480, 360  # Pixels.
AZIMUTH, ELEVATION = 0.6, 0.25  # Radians from a level side view of the first pose.
FOLLOW_SECONDS = 0.4  # The camera's smoothing.
FLOOR_PERCENTILE = 10  # Of the lowest point of each frame.
FLOOR_ROW, MAX_FIGURE_HEIGHT = 0.78, 0.62  # Of the picture's height.
MAX_REACH = 0.4  # Of the picture's width, from its centre to the farthest figure's edge.
FIGURE_RADIUS = 0.3  # Of a figure's height.
GRID_CELLS = 8  # To each side.


def frame_count(clips: Sequence[Clip], max_seconds: float) -> int:
    return max(1, round(min(max(clip.seconds for clip in clips), max_seconds) * FPS))


def draw_film(clips: Sequence[Clip], count: int) -> Iterator[Canvas]:
    times = np.arange(count) / FPS
    shown = [
        clip[np.minimum((times * clip.fps).round(), len(clip) - 1).astype(int)] for clip in clips
    ]
    figures = [Figure(clip) for clip in shown]
    hips = np.array([hip_centres(clip) for clip in shown])
    focus = smooth(hips.mean(axis=0), FOLLOW_SECONDS * FPS)
    lowest = [figure.extent[..., 2].min(axis=1) for figure in figures]
    focus[:, 2] = floor = min(np.percentile(heights, FLOOR_PERCENTILE) for heights in lowest)
    tallest = max(max(figure.extent[..., 2].max() - floor, figure.size) for figure in figures)
    reach = np.abs(hips - focus)[..., :2].max() + FIGURE_RADIUS * tallest
    scale = min(MAX_FIGURE_HEIGHT * HEIGHT / tallest, MAX_REACH * WIDTH / reach)
    azimuth = root_trajectory(clips[0][:1])[0, 2] + AZIMUTH
    grid_step = 2.0 ** np.round(np.log2(tallest / 3))

    def screen(points: Array, frame: int) -> Array:
        projected = project(points - focus[frame], azimuth, ELEVATION)
        return projected * scale + [WIDTH / 2, FLOOR_ROW * HEIGHT, 0]

    for frame in range(count):
        canvas = Canvas(WIDTH, HEIGHT)
        centre = np.r_[np.round(focus[frame, :2] / grid_step) * grid_step, floor]
        for offset in range(-GRID_CELLS, GRID_CELLS + 1):
            along_y = np.array([(offset, -GRID_CELLS, 0), (offset, GRID_CELLS, 0)])
            for ends in (along_y, along_y[:, [1, 0, 2]]):
                canvas.line(screen(centre + grid_step * ends, frame)[:, :2], FAINT, 1)
        views = [(figure, screen(figure.points[frame], frame)) for figure in figures]
        for figure, points in sorted(views, key=lambda view: -view[1][-1, 2]):
            figure.draw(canvas, points, scale)
        canvas.text((10, 14), f"{times[frame]:.1f} s", QUIET, SMALL_TEXT_PIXELS)
        yield canvas
