"""Noticing that a performance is out of date, and with Auto Update making it again."""

from typing import Any

import bpy
from bpy.app import handlers

from ....core.jobs import run
from ...bridge.shot.record import made_from
from .characters import performers, plays_performance
from .fingerprint import recipe_fingerprint
from .repertoires import forget_repertoires
from .updating import failed_on, updating

DELAY_SECONDS = 0.15  # After the last change.

stale: set[int] = set()
"""The `session_uid` of each character whose action was behind its recipe when last looked at."""
_requested: set[int] = set()


def update_soon(character: Any = None) -> None:
    """Look for changes once they have stopped. `character` is updated even without Auto Update.

    Data must not change while Blender evaluates or draws, so a timer does it.
    """
    _requested.update([character.session_uid] if character else ())
    if bpy.app.timers.is_registered(update_stale):
        bpy.app.timers.unregister(update_stale)
    bpy.app.timers.register(update_stale, first_interval=DELAY_SECONDS)


def update_stale() -> float | None:
    context = bpy.context
    if _is_busy(context):
        return DELAY_SECONDS
    was_stale, due = set(stale), []
    stale.clear()
    for character in performers(context.scene):
        performance, uid = character.motionloom.performance, character.session_uid
        fingerprint = recipe_fingerprint(context, character)
        follows = performance.auto_update and plays_performance(character) and not character.library
        if fingerprint == made_from(performance.action):
            if performance.error and failed_on.get(uid) != fingerprint:  # It was put right.
                performance.error, performance.error_key = "", 0
            continue
        stale.add(uid)
        if uid in _requested or (follows and failed_on.get(uid) != fingerprint):
            due.append(character)
    _requested.clear()
    if due:
        outcomes = run(updating(context, due))
        stale.difference_update(o.character.session_uid for o in outcomes if not o.error)
    for window in context.window_manager.windows if due or stale != was_stale else ():
        for area in window.screen.areas:
            area.tag_redraw()
    return None


def _is_busy(context: Any) -> bool:
    """A drag may yet be cancelled, and a job or a render holds data that must not change."""
    running = (op.bl_idname for w in context.window_manager.windows for op in w.modal_operators)
    return bpy.app.is_job_running("RENDER") or any(
        name.startswith(("TRANSFORM_OT", "MOTIONLOOM_OT")) for name in running
    )


@handlers.persistent
def _after_change(scene: Any, *_: Any) -> None:
    if not bpy.app.background and performers(scene):
        update_soon()


@handlers.persistent
def _after_undo(scene: Any, *_: Any) -> None:
    _requested.clear()
    failed_on.clear()
    _after_change(scene)


@handlers.persistent
def _forget(*_: Any) -> None:
    stale.clear()
    _requested.clear()
    failed_on.clear()
    forget_repertoires()


_HANDLERS = (
    (handlers.depsgraph_update_post, _after_change),
    (handlers.undo_post, _after_undo),
    (handlers.redo_post, _after_undo),
    (handlers.load_pre, _forget),
)


def start() -> None:
    for listeners, handler in _HANDLERS:
        listeners.append(handler)


def stop() -> None:
    for listeners, handler in _HANDLERS:
        if handler in listeners:
            listeners.remove(handler)
    if bpy.app.timers.is_registered(update_stale):
        bpy.app.timers.unregister(update_stale)
    _forget()
