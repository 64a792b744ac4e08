"""Adding the extension to Blender and taking it out again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from . import commands
from .operators import (
    align,
    drive,
    duet,
    edit,
    files,
    follow,
    generate,
    graph,
    learn,
    listen,
    marks,
    mix,
    paint,
    presets,
    respond,
    retarget,
    shots,
    signals,
    split,
    style,
    takes,
    texture,
    track,
)
from .panels import align as align_panels
from .panels import clips, conversation, overlay, synthesize
from .panels import interact as interact_panels
from .panels import learn as learn_panels
from .panels import style as style_panels
from .panels import video as video_panels
from .scene import watching
from .state import interact, rig, scene, shared, social, video
from .state import style as style_state

_OPERATORS = (
    files,
    takes,
    edit,
    retarget,
    graph,
    learn,
    generate,
    marks,
    drive,
    mix,
    align,
    style,
    presets,
    paint,
    respond,
    follow,
    duet,
    listen,
    signals,
    split,
    shots,
    track,
    texture,
)
_PANELS = (
    clips,
    synthesize,
    align_panels,
    style_panels,
    learn_panels,
    interact_panels,
    conversation,
    video_panels,
)
_CLASSES = [
    cls
    for part in (shared, rig, style_state, interact, social, video, scene, *_OPERATORS, *_PANELS)
    for cls in part.CLASSES
]
_commands: list[Any] = []


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Object.motionloom = bpy.props.PointerProperty(type=rig.MOTIONLOOM_PG_rig)
    bpy.types.Scene.motionloom = bpy.props.PointerProperty(type=scene.MOTIONLOOM_PG_scene)
    bpy.types.Scene.motionloom_last_rig = bpy.props.StringProperty(options={"HIDDEN"})
    bpy.types.TOPBAR_MT_file_import.append(files.import_menu)
    bpy.types.TOPBAR_MT_file_export.append(files.export_menu)
    watching.start()
    overlay.start()
    _commands.append(bpy.utils.register_cli_command("motionloom", commands.main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    overlay.stop()
    watching.stop()
    bpy.types.TOPBAR_MT_file_export.remove(files.export_menu)
    bpy.types.TOPBAR_MT_file_import.remove(files.import_menu)
    del bpy.types.Object.motionloom, bpy.types.Scene.motionloom, bpy.types.Scene.motionloom_last_rig
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)


@contextmanager
def registered() -> Iterator[None]:
    """The operators are there inside the block, even when we run from pip."""
    if hasattr(bpy.types.Object, "motionloom"):
        yield
        return
    register()
    try:
        yield
    finally:
        unregister()
