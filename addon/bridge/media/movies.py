"""Footage through Blender's own decoding and encoding."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ....core.formats.files import check_readable, replacing
from ....core.formats.footage import Footage, image_footage, images_in, read_image, writing_frames
from ....core.jobs import Job, part
from ..actions import set_scene_fps
from ..quiet import cause_of, quiet
from .sequencer import add_image_strip, strips_of

CHUNK_FRAMES = 12  # Decoded between two looks at the keyboard.
_CONTAINERS = {".mp4": "MPEG4", ".mov": "QUICKTIME", ".mkv": "MKV", ".avi": "AVI", ".webm": "WEBM"}
_JPEG_QUALITY = 98
_MAX_BYTES = 1 << 40


def path_of(block: Any) -> Path:
    return Path(bpy.path.abspath(block.filepath, library=block.library))


def load_movie_clip(path: Path) -> Any:
    """A movie clip of a movie, of a folder of images, or of the first of them."""
    path = images_in(path)[0] if path.is_dir() else path
    check_readable(path, _MAX_BYTES)
    with quiet():
        try:
            clip = bpy.data.movieclips.load(str(path.resolve()))
            if clip.size[0] and clip.frame_duration > 1:
                return clip
            bpy.data.movieclips.remove(clip)
        except RuntimeError:
            pass
    raise MotionLoomError(
        f"{path}: this is no movie that can be read. Export it as MP4, or as numbered images."
    )


def decoding(clip: Any, folder: Path) -> Job[Footage]:
    """A movie's frames are put into `folder`, which must outlive the footage."""
    path = path_of(clip)
    check_readable(path, _MAX_BYTES)
    if clip.source == "SEQUENCE":
        unnumbered = re.sub(r"\d+", "", path.name)
        files = [
            file for file in images_in(path.parent) if re.sub(r"\d+", "", file.name) == unnumbered
        ]
        return image_footage(files[files.index(path) :], 0.0, path.parent.name)
    folder = Path(tempfile.mkdtemp(dir=folder))
    with _scratch_scene(clip.size, clip.fps) as scene:
        strips_of(scene).new_movie("Footage", str(path), 1, 1)
        scene.render.filepath, settings = f"{folder}/", scene.render.image_settings
        settings.file_format, settings.quality = "JPEG", _JPEG_QUALITY
        for first in range(1, clip.frame_duration + 1, CHUNK_FRAMES):
            scene.frame_end = min(first + CHUNK_FRAMES - 1, clip.frame_duration)
            scene.frame_start = first
            render_frames(scene)
            yield first / clip.frame_duration
    return image_footage(images_in(folder), clip.fps, path.stem)


def encoding(frames: Iterable[Array], count: int, path: Path, fps: float) -> Job[None]:
    """A movie if `path` ends like one, and otherwise a folder of images."""
    if (ending := path.suffix.lower()) not in _CONTAINERS:
        return (yield from writing_frames(frames, count, path))
    with tempfile.TemporaryDirectory() as folder:
        yield from part(writing_frames(frames, count, Path(folder) / "frames"), 0, 0.8)
        files = images_in(Path(folder) / "frames")
        even_size = [side + side % 2 for side in read_image(files[0]).shape[1::-1]]
        with _scratch_scene(even_size, fps) as scene, replacing(path) as temporary:
            add_image_strip(scene, "Frames", files, 1)
            scene.frame_end, render = len(files), scene.render
            if hasattr(render.image_settings, "media_type"):  # Since 5.0.
                render.image_settings.media_type = "VIDEO"
            render.image_settings.file_format = "FFMPEG"
            render.ffmpeg.format = _CONTAINERS[ending]
            render.ffmpeg.codec = "WEBM" if ending == ".webm" else "H264"
            render.ffmpeg.constant_rate_factor = "PERC_LOSSLESS"
            # Blender would take a # in the name for the frame's number.
            render.filepath, render.use_file_extension = f"{folder}/movie", False
            render_frames(scene)
            shutil.move(render.frame_path(), temporary)


def match_footage(scene: Any, size: Any, fps: float) -> None:
    """Pictures go through the scene with their size and colours."""
    render = scene.render
    (render.resolution_x, render.resolution_y), render.resolution_percentage = size, 100
    scene.view_settings.view_transform, render.dither_intensity = "Standard", 0
    set_scene_fps(scene, fps)


@contextmanager
def _scratch_scene(size: Any, fps: float) -> Iterator[Any]:
    scene, images = bpy.data.scenes.new("Motion Loom Footage"), set(bpy.data.images)
    try:
        match_footage(scene, size, fps)
        scene.render.use_compositing = False
        yield scene
    finally:
        bpy.data.scenes.remove(scene)
        bpy.data.batch_remove(set(bpy.data.images) - images)


def render_frames(scene: Any) -> None:
    try:
        with quiet():
            bpy.ops.render.render(animation=True, scene=scene.name)
    except RuntimeError as error:
        raise MotionLoomError(
            f"Blender could not write the frames ({cause_of(error)}). Free some space."
        ) from None
