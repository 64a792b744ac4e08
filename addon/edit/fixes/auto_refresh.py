"""Keeping fixes up to date when their source, their strip or an object that they aim at changes."""

from typing import Any

import bpy
from bpy.app import handlers

from ...bridge.actions import shown_action
from ...common.listeners import add_handlers, is_busy, remove_handlers
from . import shown_pose, workbench
from .lists import fix_list_of, separate_copy
from .live_action import fingerprint_of, refresh_quietly

DELAY_SECONDS = 0.15  # After the last change.


def _with_fixes(scene: Any) -> list[Any]:
    return [
        obj for obj in scene.objects if obj.pose and obj.motionloom.fix_lists and not obj.library
    ]


def refresh_stale() -> float | None:
    """Data must not change while Blender evaluates or draws, so a timer does it."""
    context, scene = bpy.context, bpy.context.scene
    if is_busy(context):
        return DELAY_SECONDS
    playing = []
    for obj in _with_fixes(scene):
        separate_copy(obj)
        fixes, is_tweaked = (
            fix_list_of(obj),
            obj.animation_data and obj.animation_data.use_tweak_mode,
        )
        if fixes and fixes.live == shown_action(obj) and obj.mode != "EDIT" and not is_tweaked:
            playing.append(fixes)
    refreshed = False
    for _ in range(2):  # One may aim at another.
        for fixes in playing:
            if fixes.made_from != fingerprint_of(scene, fixes):
                refresh_quietly(context, fixes)
                refreshed = True
    if refreshed:
        for fixes in playing:  # Two that aim at each other would never be done.
            fixes.made_from = fingerprint_of(scene, fixes)
        for area in (a for window in context.window_manager.windows for a in window.screen.areas):
            area.tag_redraw()
    return None


@handlers.persistent
def _after_change(scene: Any, depsgraph: Any) -> None:
    if workbench.benches and depsgraph.id_type_updated("ACTION"):
        workbench.doubt({update.id.original.session_uid for update in depsgraph.updates})
    shown_pose.remember(scene, only_if_new=True)
    if not bpy.app.background and _with_fixes(scene):
        if bpy.app.timers.is_registered(refresh_stale):
            bpy.app.timers.unregister(refresh_stale)
        bpy.app.timers.register(refresh_stale, first_interval=DELAY_SECONDS)


@handlers.persistent
def _after_frame(scene: Any, depsgraph: Any) -> None:
    if depsgraph.mode == "VIEWPORT" and scene == bpy.context.scene:
        shown_pose.remember(scene)


@handlers.persistent
def _after_undo(*_: Any) -> None:
    workbench.doubt()
    shown_pose.recall_after_undo(bpy.context.scene)


@handlers.persistent
def _forget(*_: Any) -> None:
    workbench.benches.clear()
    shown_pose.forget()


@handlers.persistent
def _after_load(*_: Any) -> None:
    _forget()
    shown_pose.remember(bpy.context.scene)


_HANDLERS = (
    (handlers.depsgraph_update_post, _after_change),
    (handlers.frame_change_post, _after_frame),
    (handlers.undo_post, _after_undo),
    (handlers.redo_post, _after_undo),
    (handlers.load_post, _after_load),
)


def start() -> None:
    add_handlers(_HANDLERS)


def stop() -> None:
    remove_handlers(_HANDLERS)
    if bpy.app.timers.is_registered(refresh_stale):
        bpy.app.timers.unregister(refresh_stale)
    _forget()
