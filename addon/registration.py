"""Adding the extension to Blender and taking it out again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from . import commands, properties
from .operators import drive, edit, files, generate, graph, retarget, takes
from .panels import clips, synthesize

_CLASSES = [
    cls
    for part in (
        properties,
        files,
        takes,
        edit,
        retarget,
        graph,
        generate,
        drive,
        clips,
        synthesize,
    )
    for cls in part.CLASSES
]
_commands: list[Any] = []


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Object.motionloom = bpy.props.PointerProperty(type=properties.MOTIONLOOM_PG_rig)
    bpy.types.Scene.motionloom_last_rig = bpy.props.StringProperty(options={"HIDDEN"})
    bpy.types.TOPBAR_MT_file_import.append(files.import_menu)
    bpy.types.TOPBAR_MT_file_export.append(files.export_menu)
    _commands.append(bpy.utils.register_cli_command("motionloom", commands.main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_export.remove(files.export_menu)
    bpy.types.TOPBAR_MT_file_import.remove(files.import_menu)
    del bpy.types.Object.motionloom, bpy.types.Scene.motionloom_last_rig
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
