"""Adding functions to Blender's lists of handlers, and taking them out again."""

from collections.abc import Callable, Iterable
from typing import Any

Handlers = Iterable[tuple[list[Any], Callable[..., None]]]


def add_handlers(handlers: Handlers) -> None:
    for listeners, handler in handlers:
        listeners.append(handler)


def remove_handlers(handlers: Handlers) -> None:
    for listeners, handler in handlers:
        if handler in listeners:
            listeners.remove(handler)
