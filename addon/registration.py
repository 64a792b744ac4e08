"""Adding the extension to Blender and taking it out again."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import bpy

from .operators.files import export_menu, import_menu
from .panels import overlay
from .scene import watching
from .state import rig, scene

# Property groups come before those that hold them, and panels in the order of the sidebar.
_MODULES = {
    "state": "shared rig style interact social video scene",
    "operators": "files takes edit retarget graph learn generate marks drive mix align style "
    "presets paint respond follow duet listen signals split shots track texture",
    "panels": "clips synthesize align style learn interact conversation video",
}
_CLASSES = [
    cls
    for package, names in _MODULES.items()
    for name in names.split()
    for cls in import_module(f".{package}.{name}", __package__).CLASSES
]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Object.motionloom = bpy.props.PointerProperty(type=rig.MOTIONLOOM_PG_rig)
    bpy.types.Scene.motionloom = bpy.props.PointerProperty(type=scene.MOTIONLOOM_PG_scene)
    bpy.types.Scene.motionloom_last_rig = bpy.props.StringProperty(options={"HIDDEN"})
    bpy.types.TOPBAR_MT_file_import.append(import_menu)
    bpy.types.TOPBAR_MT_file_export.append(export_menu)
    watching.start()
    overlay.start()


def unregister() -> None:
    overlay.stop()
    watching.stop()
    bpy.types.TOPBAR_MT_file_export.remove(export_menu)
    bpy.types.TOPBAR_MT_file_import.remove(import_menu)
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
