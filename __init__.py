"""Motion Loom: new animation from a few motion-capture clips.

This folder is both the Blender extension and the Python package. Importing it loads neither
Blender nor SciPy.
"""

import atexit
from typing import Any

from .core.version import __version__

__all__ = ["__version__", "register", "unregister"]

_commands: list[Any] = []


def _run_command(arguments: list[str]) -> int:
    from .cli.main import main  # Most starts of Blender never need it.

    return main(arguments)


def register() -> None:
    import gc

    import bpy

    # Importing makes no garbage, and looking for some takes a sixth of the time to enable.
    collecting = gc.isenabled()
    gc.disable()
    try:
        from .addon import registration
    finally:
        if collecting:
            gc.enable()
    registration.register()
    _commands.append(bpy.utils.register_cli_command("motionloom", _run_command))
    if not bpy.app.binary_path:
        # Blender disables its add-ons before Python ends. Its module does not do so for a script's,
        # and then crashes or hangs on the handlers and properties that are left.
        atexit.register(unregister)


def unregister() -> None:
    import bpy

    from .addon import registration

    atexit.unregister(unregister)
    if _commands:  # An enabled extension in that module is asked twice.
        bpy.utils.unregister_cli_command(_commands.pop())
        registration.unregister()
