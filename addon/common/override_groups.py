"""Giving a library's character the property groups that its override is compared with.

Blender 5 saves nothing of a group that the library's object has never had.
"""

from typing import Any

import bpy
from bpy.app import handlers

from .listeners import add_handlers, remove_handlers


def _open_groups(group: Any) -> None:
    """Reading one makes it, in memory."""
    for field in group.bl_rna.properties:
        is_ours = field.type == "POINTER" and field.fixed_type.identifier.startswith(
            "MOTIONLOOM_PG"
        )
        if is_ours:
            _open_groups(getattr(group, field.identifier))


def _prepare(obj: Any) -> None:
    if isinstance(obj, bpy.types.Object) and obj.type == "ARMATURE" and obj.override_library:
        for owner in filter(None, (obj, obj.override_library.reference)):
            _open_groups(owner.motionloom)


@handlers.persistent
def _prepare_all(*_: Any) -> None:
    for obj in bpy.data.objects if bpy.data.libraries else ():
        _prepare(obj)


@handlers.persistent
def _prepare_changed(scene: Any, depsgraph: Any) -> None:
    """A library may be reloaded at any time, and no handler is told before."""
    for update in depsgraph.updates if bpy.data.libraries else ():
        _prepare(update.id.original)


_HANDLERS = (
    (handlers.depsgraph_update_post, _prepare_changed),
    (handlers.load_post, _prepare_all),
    (handlers.save_pre, _prepare_all),
)


def start() -> None:
    add_handlers(_HANDLERS)


def stop() -> None:
    remove_handlers(_HANDLERS)
