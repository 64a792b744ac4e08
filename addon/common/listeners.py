"""Adding functions to Blender's lists of handlers, taking them out, and waiting to act."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy

Handlers = Iterable[tuple[list[Any], Callable[..., None]]]


def add_handlers(handlers: Handlers) -> None:
    for listeners, handler in handlers:
        listeners.append(handler)


def remove_handlers(handlers: Handlers) -> None:
    for listeners, handler in handlers:
        if handler in listeners:
            listeners.remove(handler)


def is_busy(context: Any) -> bool:
    """A drag may yet be cancelled, and a job or a render holds data that must not change."""
    running = (op.bl_idname for w in context.window_manager.windows for op in w.modal_operators)
    return bpy.app.is_job_running("RENDER") or any(
        name.startswith(("TRANSFORM_OT", "MOTIONLOOM_OT")) for name in running
    )
