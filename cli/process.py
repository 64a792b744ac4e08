"""The command line as a process of its own."""

import signal
from typing import NoReturn

from .main import main
from .shutdown import leave


def run() -> NoReturn:
    # A render manager stops a job with this signal; it then removes what it has half written.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    leave(main())
