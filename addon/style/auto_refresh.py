"""Keeping live styles up to date when their keys change, or a step is undone."""

from typing import Any

import bpy
from bpy.app import handlers

from ..bridge.actions import active_action
from ..common.listeners import add_handlers, remove_handlers
from ..edit.fixes.lists import unfixed
from . import live_action
from .source_action import invalidate_source

_DELAY_SECONDS = 0.05

_requested: set[int] = set()


def playing_stacks(scene: Any) -> list[Any]:
    return [
        stack
        for stack in scene.motionloom.stacks
        if stack.rig
        and not stack.performed
        and active_action(stack.rig)
        and unfixed(stack.rig) == (stack.live or stack.source)
    ]


def refresh_soon(action: Any = None) -> None:
    """Data must not change while Blender evaluates or draws, so a timer does it."""
    _requested.update([action.session_uid] if action else ())
    if not bpy.app.timers.is_registered(refresh_stale):
        bpy.app.timers.register(refresh_stale, first_interval=_DELAY_SECONDS)


def refresh_stale() -> None:
    context = bpy.context
    for stack in playing_stacks(context.scene):
        requested = stack.live and stack.live.session_uid in _requested
        if requested or stack.keyed != live_action.weight_keys_fingerprint(stack):
            live_action.refresh_quietly(context, stack)
    _requested.clear()
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


@handlers.persistent
def _after_change(scene: Any, depsgraph: Any) -> None:
    if any(
        stack.source and stack.rig and unfixed(stack.rig) != stack.live
        for stack in scene.motionloom.stacks
    ):
        invalidate_source()
    if any(
        stack.keyed != live_action.weight_keys_fingerprint(stack) for stack in playing_stacks(scene)
    ):
        refresh_soon()


@handlers.persistent
def _forget(*_: Any) -> None:
    live_action.live_curves.clear()
    invalidate_source()


_HANDLERS = (
    (handlers.depsgraph_update_post, _after_change),
    (handlers.undo_post, _forget),
    (handlers.redo_post, _forget),
    (handlers.load_post, _forget),
)


def start() -> None:
    add_handlers(_HANDLERS)


def stop() -> None:
    remove_handlers(_HANDLERS)
    if bpy.app.timers.is_registered(refresh_stale):
        bpy.app.timers.unregister(refresh_stale)
