"""Footage in and out: movies go through the 'video' extra, or else through Blender."""

import importlib.util
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.arrays import Array
from ..core.formats import Footage, open_footage, write_footage
from ..core.formats.footage import MOVIE_ENDINGS, check_frames_folder, stated_length
from ..core.jobs import run
from .files import has_blender
from .flags import UsageError

FOOTAGE_HELP = "a movie, or a folder of images"
FRAMES_HELP = f"a folder for PNG frames, or a movie: {', '.join(MOVIE_ENDINGS)}"


def _through_blender() -> bool:
    return importlib.util.find_spec("av") is None and has_blender()


@contextmanager
def opened_footage(path: Path) -> Iterator[Footage]:
    if path.is_dir() or not _through_blender():
        with open_footage(path) as footage:
            yield footage
        return
    from ..addon.bridge.media.movies import decoding, load_movie_clip

    with tempfile.TemporaryDirectory() as folder:
        yield run(decoding(load_movie_clip(path), Path(folder)))


def movie_length(path: Path) -> int:
    """0 for anything but a movie that states it."""
    if not path.is_file():
        return 0
    if not _through_blender():
        return stated_length(path)
    from ..addon.bridge.media.movies import load_movie_clip

    return int(load_movie_clip(path).frame_duration)


def write_frames(frames: Iterable[Array], path: Path, fps: float) -> None:
    if path.suffix.lower() in MOVIE_ENDINGS and _through_blender():
        from ..addon.bridge.media.movies import encoding

        run(encoding(frames, 1, path, fps))
    else:
        write_footage(frames, path, fps)


def check_frames_output(output: Path, inputs: list[Path]) -> None:
    if output.resolve() in [path.resolve() for path in inputs]:
        raise UsageError(f"{output}: this is the footage itself. Name another output.")
    check_frames_folder(output)
