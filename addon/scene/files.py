"""Files that only Blender can write. For the command line: the open file is replaced."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from ...core.errors import MotionLoomError
from ...core.formats.files import replacing
from ...core.jobs import run
from ...core.motion import Clip
from .actions import set_scene_fps
from .results import adding_takes


@contextmanager
def quiet() -> Iterator[None]:
    """Blender's importers and exporters chatter on standard output, which is for our results."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("w") as sink:
            os.dup2(sink.fileno(), 1)
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def start_empty_file(fps: float) -> None:
    if not bpy.app.background:
        raise MotionLoomError("This would replace the open file. Run it with blender --background.")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    set_scene_fps(bpy.context.scene, fps)


def write_clip(clip: Clip, path: Path) -> None:
    """A .blend, .glb or .fbx file with one armature that plays `clip`."""
    with quiet():
        start_empty_file(clip.fps)
        ((_, action),) = run(adding_takes(bpy.context, [clip], clip.name))
        bpy.context.scene.frame_end = math.ceil(action.frame_range[1])
        save(path)


def save(path: Path) -> None:
    """The open file, in the format of the ending of `path`."""
    ending = path.suffix.lower()
    with replacing(path) as temporary:
        name = str(temporary.resolve())
        try:
            if ending == ".glb":
                bpy.ops.export_scene.gltf(filepath=name, export_anim_slide_to_zero=True)
            elif ending == ".fbx":
                bpy.ops.export_scene.fbx(
                    filepath=name,
                    add_leaf_bones=False,
                    bake_anim_use_all_actions=False,
                    bake_anim_use_nla_strips=False,
                    bake_anim_simplify_factor=0,
                )
            else:
                bpy.ops.wm.save_as_mainfile(filepath=name, copy=True, compress=True)
        except (RuntimeError, AttributeError) as error:
            cause = str(error).strip().splitlines()[-1]
            raise MotionLoomError(
                f"{path}: Blender could not write it ({cause}). "
                "Check the folder, and that the format's add-on is enabled."
            ) from None
