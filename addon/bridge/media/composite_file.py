"""The composite for the command line: the open file is replaced."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ....core.arrays import Array
from ....core.formats import Camera
from ....core.formats.footage import read_image
from ....core.interaction import Responder, respond
from ....core.jobs import Progress
from ....core.motion.clip import Clip
from .. import files
from ..quiet import quiet
from ..rig import Rig, create_armature
from .composite import composite_scene
from .movies import load_movie_clip, render_frames


def set_up(
    footage: Path, camera: Camera, person: Clip, model: Responder, character: Path | None
) -> Any:
    """The file's only scene."""
    example, rig = files.read_rig(character) if character else (None, None)
    answer = respond(model, person, rig=example).clip
    with quiet():
        if rig is None:
            files.start_empty_file(person.fps)
            rig = Rig(create_armature(bpy.context, answer.skeleton, "Figure"))
        double = Rig(create_armature(bpy.context, person.skeleton, "Figure"))
        scene = composite_scene(load_movie_clip(footage), camera, (double, person), (rig, answer))
        bpy.context.window_manager.windows[0].scene = scene
        bpy.data.batch_remove([other for other in bpy.data.scenes if other != scene])
    return scene


def save(path: Path) -> None:
    with quiet():
        files.save(path)


def rendered(scene: Any, progress: Progress | None) -> Iterator[Array]:
    count = scene.frame_end
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = f"{folder}/"
        for frame in range(1, count + 1):
            scene.frame_end = scene.frame_start = frame
            render_frames(scene)
            yield read_image(path := Path(scene.render.frame_path(frame=frame)))
            path.unlink()
            if progress:
                progress(frame / count)
