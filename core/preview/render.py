"""Previews as files."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import MotionLoomError, warn
from ..formats.files import PathLike, replacing
from ..jobs import Job, Progress, run
from ..motion.clip import Clip
from .canvas import Canvas
from .film import FPS, draw_film, frame_count
from .sheet import draw_sheet

MAX_GIF_SECONDS = 60.0
MAX_CLIPS = 32
GIF_COLOURS = 32


def write_preview(clips: Sequence[Clip], path: PathLike, progress: Progress | None = None) -> None:
    """A .png with a frame strip and traces of feet and hips, or a .gif that plays the clips."""
    ending = Path(path).suffix.lower()
    if ending not in (".png", ".gif"):
        raise MotionLoomError(f"{path}: a preview cannot have this ending. Use .png or .gif.")
    if not 0 < len(clips) <= MAX_CLIPS:
        raise MotionLoomError(f"{path}: cannot show {len(clips)} clips. Give 1 to {MAX_CLIPS}.")
    if ending == ".png":
        write_png(draw_sheet(clips), path)
    else:
        run(_writing_gif(clips, path), progress)


def write_png(canvas: Canvas, path: PathLike) -> None:
    with replacing(path) as temporary:
        canvas.image().save(temporary, "PNG")


def _writing_gif(clips: Sequence[Clip], path: PathLike) -> Job[None]:
    from PIL.Image import Quantize

    if max(clip.seconds for clip in clips) > MAX_GIF_SECONDS + 1:
        warn(f"{path}: shows the first {MAX_GIF_SECONDS:g} s only.")
    count, images = frame_count(clips, MAX_GIF_SECONDS), []
    for canvas in draw_film(clips, count):
        images.append(canvas.image().quantize(GIF_COLOURS, Quantize.FASTOCTREE))
        yield len(images) / count
    with replacing(path) as temporary:
        images[0].save(
            temporary, "GIF", save_all=True, append_images=images[1:], duration=1000 // FPS, loop=0
        )
