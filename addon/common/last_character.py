"""Remembering the character that was clicked last, for while a curve or a mark is active."""

from typing import Any

import bpy
from bpy.app import handlers

from .operators import active_armature

_OWNER = object()


def _remember() -> None:
    scene, obj = bpy.context.scene, active_armature(bpy.context)
    if obj is not None and not scene.library and scene.motionloom_last_rig != obj.name:
        scene.motionloom_last_rig = obj.name


@handlers.persistent
def _subscribe(*_: Any) -> None:
    """Loading a file ends every subscription."""
    bpy.msgbus.clear_by_owner(_OWNER)
    key = bpy.types.LayerObjects, "active"
    bpy.msgbus.subscribe_rna(key=key, owner=_OWNER, args=(), notify=_remember)


def start() -> None:
    handlers.load_post.append(_subscribe)
    _subscribe()


def stop() -> None:
    bpy.msgbus.clear_by_owner(_OWNER)
    if _subscribe in handlers.load_post:
        handlers.load_post.remove(_subscribe)
