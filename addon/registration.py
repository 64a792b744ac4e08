"""Adding the extension to Blender and taking it out again.

Each panel has a folder with `panel.py`, `properties.py` (what the .blend file saves) and
`operators/`. Every such file lists its `CLASSES`, and the folder gathers them.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from . import align, clips, direct, edit, interact, style, video
from .clips.operators.bvh import export_menu, import_menu
from .common import action_digests, last_character, layers, override_groups
from .common.properties import MOTIONLOOM_PG_model, MOTIONLOOM_PG_share, overridable
from .direct import shot
from .edit import examples, fixes
from .edit.join_panel import strip_menu
from .properties import MOTIONLOOM_PG_rig, MOTIONLOOM_PG_scene
from .style import auto_refresh, paint_overlay

_PANELS = (clips, direct, edit, style, align, interact, video)  # In the order of the sidebar.
# A property group comes before those that hold it.
_CLASSES = (
    MOTIONLOOM_PG_model,
    MOTIONLOOM_PG_share,
    *(cls for folder in _PANELS for cls in folder.CLASSES),
    MOTIONLOOM_PG_rig,
    MOTIONLOOM_PG_scene,
)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Object.motionloom = overridable(bpy.props.PointerProperty(type=MOTIONLOOM_PG_rig))
    bpy.types.Scene.motionloom = overridable(bpy.props.PointerProperty(type=MOTIONLOOM_PG_scene))
    bpy.types.Scene.motionloom_last_rig = bpy.props.StringProperty(options={"HIDDEN"})
    bpy.types.TOPBAR_MT_file_import.append(import_menu)
    bpy.types.TOPBAR_MT_file_export.append(export_menu)
    bpy.types.NLA_MT_strips.append(strip_menu)
    auto_refresh.start()
    paint_overlay.start()
    examples.start()
    last_character.start()
    action_digests.start()
    override_groups.start()
    layers.start()
    shot.start()
    fixes.start()


def unregister() -> None:
    fixes.stop()
    shot.stop()
    override_groups.stop()
    layers.stop()
    action_digests.stop()
    last_character.stop()
    examples.stop()
    paint_overlay.stop()
    auto_refresh.stop()
    bpy.types.NLA_MT_strips.remove(strip_menu)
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
