"""Ending a process that may have loaded Blender: when it is done, told to stop, or orphaned."""

import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from .console import INTERRUPTED

_LOOK_SECONDS = 0.1  # Between two looks for the parent.
_GRACE_SECONDS = 1.0  # For removing what is half written.
_asked: list[int] = []


def _stop(number: int, _frame: object) -> NoReturn:
    _asked.append(number)
    raise KeyboardInterrupt


def blender_binary() -> str:
    """The program that we run inside, if any."""
    return str(bpy.app.binary_path) if (bpy := sys.modules.get("bpy")) else ""


@contextmanager
def heeding_stops() -> Iterator[None]:
    """A stop signal ends the block in KeyboardInterrupt.

    Blender's operators, such as its FBX export, catch the first one and report a failure instead.
    """
    ours = (signal.default_int_handler, *((None, signal.SIG_DFL) if blender_binary() else ()))
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) in ours]
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, _stop) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if _asked:
            if before:
                _asked.clear()
            raise KeyboardInterrupt


def end_with(parent: int) -> None:
    """This process is to stop when that one is gone, however it went."""
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_outlive, args=(parent,), daemon=True).start()


def _outlive(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # It is gone already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        signal.raise_signal(signal.SIGTERM)
    else:
        while os.getppid() == parent:
            time.sleep(_LOOK_SECONDS)
        os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(INTERRUPTED)


def leave(code: int) -> NoReturn:
    """Exit without unloading the bpy module, which can hang or crash while it does."""
    if (bpy := sys.modules.get("bpy")) is None:
        sys.exit(code)
    sys.stdout.flush()
    sys.stderr.flush()
    if Path(bpy.app.tempdir).name.startswith("blender_"):
        shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
    os._exit(code)
