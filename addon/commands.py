"""Where the first release had the command line's `main`."""

from ..core.released import forwarding

__getattr__ = forwarding(__name__, {"main": "cli.main"})
