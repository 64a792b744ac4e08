"""Noticing that a performance is out of date, and with Auto Update making it again."""

from typing import Any

import bpy
from bpy.app import handlers

from ....core.jobs import Job, run
from ...bridge.shot.record import made_from
from ...common.listeners import add_handlers, is_busy, remove_handlers
from ...common.operators import JobOperator
from ...common.properties import with_properties
from .characters import performers, plays_performance
from .duplicates import separate_duplicates
from .fingerprint import recipe_fingerprint
from .repertoires import forget_repertoires, is_prepared
from .updating import failed_on, updating

DELAY_SECONDS = 0.15  # After the last change.

stale: set[int] = set()
"""The `session_uid` of each character whose action was behind its recipe when last looked at."""


def update_soon() -> None:
    """Look for changes once they have stopped.

    Data must not change while Blender evaluates or draws, so a timer does it.
    """
    if bpy.app.timers.is_registered(update_stale):
        bpy.app.timers.unregister(update_stale)
    bpy.app.timers.register(update_stale, first_interval=DELAY_SECONDS)


def update_stale() -> float | None:
    context = bpy.context
    if is_busy(context):
        return DELAY_SECONDS
    was_stale, due = set(stale), []
    stale.clear()
    separate_duplicates(context.scene)
    for character in performers(context.scene):
        performance, uid = character.motionloom.performance, character.session_uid
        fingerprint = recipe_fingerprint(context, character)
        follows = performance.auto_update and plays_performance(character) and not character.library
        if fingerprint == made_from(performance.action):
            if performance.error and failed_on.get(uid) != fingerprint:  # It was put right.
                performance.error, performance.error_key = "", 0
            continue
        stale.add(uid)
        if follows and failed_on.get(uid) != fingerprint:
            due.append(character)
    if all(map(is_prepared, due)) or bpy.app.background:
        run(_catching_up(context, due))
    else:
        with context.temp_override(window=context.window_manager.windows[0]):
            uids = " ".join(str(character.session_uid) for character in due)
            bpy.ops.motionloom.catch_up("INVOKE_DEFAULT", characters=uids)
    for window in context.window_manager.windows if due or stale != was_stale else ():
        for area in window.screen.areas:
            area.tag_redraw()
    return None


def _catching_up(context: Any, characters: list[Any]) -> Job[None]:
    for character in characters:  # If it is stopped with Esc, it waits for the next change.
        failed_on[character.session_uid] = recipe_fingerprint(context, character)
    outcomes = (yield from updating(context, characters)) if characters else []
    stale.difference_update(o.character.session_uid for o in outcomes if not o.error)


@with_properties(characters=bpy.props.StringProperty(description="Their session_uid, with spaces"))
class MOTIONLOOM_OT_catch_up(JobOperator, bpy.types.Operator):
    """An Auto Update that has first to learn from the takes, and so shows its progress"""

    bl_idname = "motionloom.catch_up"
    bl_label = "Auto Update"
    bl_options = {"INTERNAL"}  # No undo step: undoing it would only bring on another.

    def job(self, context: Any) -> Job[str]:
        uids = self.characters.split()
        yield from _catching_up(
            context, [c for c in performers(context.scene) if str(c.session_uid) in uids]
        )
        return ""


@handlers.persistent
def _after_change(scene: Any, *_: Any) -> None:
    if not bpy.app.background and performers(scene):
        update_soon()


@handlers.persistent
def _after_undo(scene: Any, *_: Any) -> None:
    failed_on.clear()
    _after_change(scene)


@handlers.persistent
def _forget(*_: Any) -> None:
    stale.clear()
    failed_on.clear()
    forget_repertoires()


CLASSES = (MOTIONLOOM_OT_catch_up,)
_HANDLERS = (
    (handlers.depsgraph_update_post, _after_change),
    (handlers.undo_post, _after_undo),
    (handlers.redo_post, _after_undo),
    (handlers.load_pre, _forget),
)


def start() -> None:
    add_handlers(_HANDLERS)


def stop() -> None:
    remove_handlers(_HANDLERS)
    if bpy.app.timers.is_registered(update_stale):
        bpy.app.timers.unregister(update_stale)
    _forget()
