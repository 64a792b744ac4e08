"""Ending a process that may have loaded Blender."""

import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn


def leave(code: int) -> NoReturn:
    """Exit without unloading the bpy module, which can hang or crash while it does."""
    if (bpy := sys.modules.get("bpy")) is None:
        sys.exit(code)
    sys.stdout.flush()
    sys.stderr.flush()
    if Path(bpy.app.tempdir).name.startswith("blender_"):
        shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
    os._exit(code)
