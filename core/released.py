"""Released names stay importable from where they were, also after their code has moved up a layer.

A package may not import from a layer above it, so it forwards such a name when it is first asked
for. Only users' programs come this way: our own code imports a name from the file that defines it.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

_PACKAGE = __name__.removesuffix(".core.released")  # Inside Blender it has a longer name.


def forwarding(module: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. `homes` has each name's file, dotted from our root."""

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        return getattr(import_module(f"{_PACKAGE}.{homes[name]}"), name)

    return attribute
