"""Movies and folders of images, read and written a frame at a time."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError
from ..jobs import Job, run
from .files import (
    PathLike,
    check_readable,
    check_writable,
    note_written,
    part_name,
    real_path,
    replacing,
)

IMAGE_ENDINGS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".tga")
MOVIE_ENDINGS = (".mp4", ".mov", ".mkv", ".avi", ".webm")
MAX_PIXELS = 64_000_000  # Of one image; 8K has 35 million.
_SIGNATURE = ("Software", "Motion Loom")  # In each frame that we write.
_SIGNATURE_BYTES = 200  # It lies this near the start of the file.
_MAX_IMAGE_BYTES, _MAX_MOVIE_BYTES = 1 << 30, 1 << 40
_SORT_DIGITS = 12  # Numbers in file names are padded to this many.
_JPEG_QUALITY = 97  # Of a movie's unpacked frames.
_MOVIE_CRF = 16  # The encoder's constant rate factor: lower is better and larger.
_MAX_FPS_DENOMINATOR = 1001  # As in NTSC's 30000/1001.


@dataclass(frozen=True, eq=False)
class Footage:
    """Frames that are read when they are asked for, as (height, width, 3) bytes."""

    files: tuple[Path, ...]
    size: tuple[int, int]
    """Width and height."""
    fps: float
    """0 if it is not known."""
    name: str

    def __len__(self) -> int:
        return len(self.files)

    def __getitem__(self, frame: int) -> Array:
        return self.reduced(frame, 1)

    def reduced(self, frame: int, factor: int) -> Array:
        """With one pixel for each `factor` by `factor`."""
        return read_image(self.files[frame], factor, self.size)


def read_image(path: PathLike, factor: int = 1, size: tuple[int, int] | None = None) -> Array:
    from PIL import Image

    check_readable(Path(path), _MAX_IMAGE_BYTES)
    try:
        with catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            opened = Image.open(path)
        with opened as image:
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            if size and image.size != size:
                raise MotionLoomError(
                    f"{path}: it has {image.width} by {image.height} pixels and the footage "
                    f"{size[0]} by {size[1]}. Give images of one size."
                )
            eight_bit: Image.Image = image
            if image.mode.startswith("I"):
                eight_bit = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            coloured = eight_bit if eight_bit.mode == "RGB" else eight_bit.convert("RGB")
            return np.asarray(coloured.reduce(factor) if factor > 1 else coloured)
    except Image.DecompressionBombError:
        raise MotionLoomError(
            f"{path}: it passes the limit of {MAX_PIXELS // 10**6} million pixels. Scale it down."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise MotionLoomError(
            f"{path}: this image cannot be read. Save it as PNG or JPEG."
        ) from None


def image_footage(files: Sequence[Path], fps: float, name: str) -> Footage:
    height, width, _ = read_image(files[0]).shape
    return Footage(tuple(files), (width, height), fps, name)


def images_in(folder: Path) -> list[Path]:
    """In the order of their numbers."""
    images = [file for file in folder.glob("[!.]*") if file.suffix.lower() in IMAGE_ENDINGS]
    if not images:
        raise MotionLoomError(
            f"{folder}: the folder holds no images. Name one with PNG or JPEG frames."
        )
    return sorted(images, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(_SORT_DIGITS), f.name))


@contextmanager
def open_footage(path: PathLike) -> Iterator[Footage]:
    """A folder of images, or a movie, whose frames lie in a temporary folder inside the block."""
    if (path := Path(path)).is_dir():
        yield image_footage(images_in(path), 0.0, path.resolve().name)
        return
    check_readable(path, _MAX_MOVIE_BYTES)
    av = _av(path)
    with tempfile.TemporaryDirectory() as folder:
        files: list[Path] = []
        try:
            with path.open("rb") as file, av.open(file) as movie:
                fps = float(movie.streams.video[0].average_rate or 0)
                for frame in movie.decode(video=0):
                    files.append(Path(folder) / f"{len(files)}.jpg")
                    image = frame.to_image().rotate(getattr(frame, "rotation", 0), expand=True)
                    image.save(files[-1], quality=_JPEG_QUALITY, subsampling=0)
        except (av.FFmpegError, IndexError, OSError):
            files = []
        if len(files) < 2:
            raise MotionLoomError(f"{path}: this is no movie that can be read. Export it as MP4.")
        yield image_footage(files, fps, path.stem)


def stated_length(path: Path) -> int:
    """The frames that a movie says that it has, without unpacking them; 0 if it does not say."""
    av = _av(path)
    try:
        with path.open("rb") as file, av.open(file) as movie:
            stream = movie.streams.video[0]
            seconds = (movie.duration or 0) / av.time_base
            return int(stream.frames or seconds * (stream.average_rate or 0))
    except (av.FFmpegError, IndexError, OSError):
        return 0


def _av(path: Path) -> Any:
    try:
        import av
    except ImportError:
        raise MotionLoomError(
            f"{path}: movies need the 'video' extra, or Blender. Or use a folder of images."
        ) from None
    return av


def write_footage(frames: Iterable[Array], path: PathLike, fps: float) -> None:
    """A movie if `path` ends like one; otherwise a folder of frame_00001.png and so on."""
    if (path := Path(path)).suffix.lower() in MOVIE_ENDINGS:
        _write_movie(frames, path, fps)
    else:
        run(writing_frames(frames, 1, path))


def sidecar_path(footage: Path) -> Path:
    """The JSON file that goes beside a movie or a folder."""
    is_movie = footage.suffix.lower() in MOVIE_ENDINGS
    return footage.with_suffix(".json") if is_movie else Path(f"{footage.resolve()}.json")


def writing_frames(frames: Iterable[Array], count: int, path: Path) -> Job[None]:
    """About `count` of them, into a folder."""
    from PIL import Image, PngImagePlugin

    check_frames_folder(path)
    (signature := PngImagePlugin.PngInfo()).add_text(*_SIGNATURE)
    target = real_path(path)
    temporary, earlier = (part_name(target) for _ in range(2))
    try:
        temporary.mkdir(parents=True)
        for number, frame in enumerate(frames, 1):
            name = temporary / f"frame_{number:05}.png"
            Image.fromarray(frame).save(name, compress_level=1, pnginfo=signature)
            yield min(number / count, 1)
        if target.exists():
            target.rename(earlier)
        temporary.rename(target)
        note_written(path)
    except OSError as error:
        raise MotionLoomError(
            f"{path}: cannot be written ({error.strerror}). Choose another folder or disk."
        ) from None
    finally:
        for folder in (temporary, earlier):
            shutil.rmtree(folder, ignore_errors=True)


def check_frames_folder(path: Path) -> None:
    """Only an earlier result may be replaced."""
    if path.suffix.lower() in (*IMAGE_ENDINGS, ".gif") and not path.is_dir():
        raise MotionLoomError(f"{path}: frames are no single image. Name a folder or a movie.")
    if path.suffix.lower() in MOVIE_ENDINGS or not path.exists():
        return
    if not path.is_dir() or not all(map(_has_signature, path.iterdir())):
        raise MotionLoomError(
            f"{path}: it holds other files. Name a new or empty folder, or a movie."
        )
    for file in (path, *path.iterdir()):
        check_writable(file)


def _has_signature(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return "\0".join(_SIGNATURE).encode() in opened.read(_SIGNATURE_BYTES)
    except OSError:
        return False


def _write_movie(frames: Iterable[Array], path: Path, fps: float) -> None:
    av, codec = _av(path), "libvpx-vp9" if path.suffix.lower() == ".webm" else "libx264"
    with replacing(path) as temporary, av.open(str(temporary.resolve()), "w") as movie:
        rate = Fraction(fps).limit_denominator(_MAX_FPS_DENOMINATOR)
        stream = movie.add_stream(codec, rate, {"crf": str(_MOVIE_CRF)})
        for number, frame in enumerate(frames):
            even = np.pad(
                frame, [(0, len(frame) % 2), (0, frame.shape[1] % 2), (0, 0)], mode="edge"
            )
            if not number:
                stream.codec_context.height, stream.codec_context.width, _ = even.shape
            movie.mux(stream.encode(av.VideoFrame.from_ndarray(even, "rgb24")))
        movie.mux(stream.encode())
