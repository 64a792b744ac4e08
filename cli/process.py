"""The command line as a process of its own."""

import os
import shutil
import signal
import sys
from pathlib import Path
from typing import NoReturn

from .main import main


def run() -> NoReturn:
    # A render manager stops a job with this signal; it then removes what it has half written.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    leave(main())


def leave(code: int) -> NoReturn:
    """Exit without unloading the bpy module, which can hang or crash while it does."""
    if (bpy := sys.modules.get("bpy")) is None:
        sys.exit(code)
    sys.stdout.flush()
    sys.stderr.flush()
    if Path(bpy.app.tempdir).name.startswith("blender_"):
        shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
    os._exit(code)
