"""The command line as a process of its own."""

import codecs
import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

from .main import main
from .shutdown import leave


def _is_restartable() -> bool:
    """We are the program, and not called by one that has done other things first."""
    program, package = Path(sys.argv[0]), Path(__file__).resolve().parents[1]
    is_ours = program.name == "motionloom" or program.resolve() == package / "__main__.py"
    return is_ours and "utf8" not in sys._xoptions


def _leave_ascii_locale() -> None:
    """There Python cannot open a file whose name has an accent, so it starts again in UTF-8."""
    if codecs.lookup(sys.getfilesystemencoding()).name == "ascii" and _is_restartable():
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | {"PYTHONUTF8": "1"})


def run() -> NoReturn:
    _leave_ascii_locale()
    # A render manager stops a job with this signal; it then removes what it has half written.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    leave(main())
