"""Frames of an animation: all clips in one world, seen by a camera that follows them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..body.root_trajectory import hip_centres, root_trajectory
from ..motion.clip import Clip
from ..motion.filters import smooth
from .canvas import FAINT, QUIET, Canvas
from .figure import Figure, project

FPS = 20  # GIF counts in hundredths of a second, so this rate is exact.
WIDTH, HEIGHT = 480, 360
ELEVATION = 0.25


def frame_count(clips: Sequence[Clip], longest: float) -> int:
    return max(1, round(min(max(clip.seconds for clip in clips), longest) * FPS))


def draw_film(clips: Sequence[Clip], count: int) -> Iterator[Canvas]:
    times = np.arange(count) / FPS
    shown = [
        clip[np.minimum((times * clip.fps).round(), len(clip) - 1).astype(int)] for clip in clips
    ]
    figures = [Figure(clip) for clip in shown]
    hips = np.array([hip_centres(clip) for clip in shown])
    focus = smooth(hips.mean(axis=0), 0.4 * FPS)
    focus[:, 2] = floor = min(np.percentile(f.extent[..., 2].min(axis=1), 10) for f in figures)
    tallest = max(max(f.extent[..., 2].max() - floor, f.size) for f in figures)
    apart = np.abs(hips - focus)[..., :2].max()
    scale = min(0.62 * HEIGHT / tallest, 0.4 * WIDTH / (apart + 0.3 * tallest))
    azimuth = root_trajectory(clips[0][:1])[0, 2] + 0.6
    step = 2.0 ** np.round(np.log2(tallest / 3))

    def screen(points: Array, frame: int) -> Array:
        seen = project(points - focus[frame], azimuth, ELEVATION)
        return seen * scale + [WIDTH / 2, 0.78 * HEIGHT, 0]

    for frame in range(count):
        canvas = Canvas(WIDTH, HEIGHT)
        centre = np.r_[np.round(focus[frame, :2] / step) * step, floor]
        for offset in range(-8, 9):
            for ends in ([(offset, -8, 0), (offset, 8, 0)], [(-8, offset, 0), (8, offset, 0)]):
                canvas.line(screen(centre + step * np.array(ends), frame)[:, :2], FAINT, 1)
        views = [(figure, screen(figure.points[frame], frame)) for figure in figures]
        for figure, points in sorted(views, key=lambda view: -view[1][-1, 2]):
            figure.draw(canvas, points, scale)
        canvas.text((10, 14), f"{times[frame]:.1f} s", QUIET, 12)
        yield canvas
