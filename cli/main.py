"""Parsing the command line, and running one command."""

import os
import sys
from collections.abc import Sequence

from ..core.errors import MotionLoomError, reporting_warnings
from ..core.version import __version__
from . import align, clips, demo, duet, edit, respond, retarget, social, style, video
from .batch import command as batch
from .console import INTERRUPTED, print_diagnostic
from .direct import export, perform, synthesize
from .files import reducing_outputs, remembering_characters
from .flags import Parser, UsageError, guarding_outputs
from .shutdown import heeding_stops


def make_parser() -> Parser:
    parser = Parser(prog="motionloom", description="New animation from a few motion-capture clips.")
    parser.add_argument("--version", action="version", version=f"motionloom {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    tools = (
        clips,
        retarget,
        edit,
        align,
        synthesize,
        perform,
        export,
        style,
        respond,
        duet,
        social,
        video,
    )
    for module in (demo, *tools):
        module.add_commands(commands)
    batch.add_commands(commands, parser, main)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, 1 for a failed job, or 2 for wrong usage."""
    warnings: list[str] = []
    try:
        given = make_parser().parse_args(arguments)
        with (
            heeding_stops(),
            reporting_warnings(warnings.append),
            guarding_outputs(given),
            reducing_outputs(given),
            remembering_characters(),
        ):
            given.run(given)
        sys.stdout.flush()
    except SystemExit:  # After --help or --version. Inside Blender it must not get further.
        return 0
    except MotionLoomError as error:
        print_diagnostic("error", str(error))
        return 2 if isinstance(error, UsageError) else 1
    except MemoryError:
        print_diagnostic("error", "Out of memory. Use fewer or shorter takes.")
        return 1
    except KeyboardInterrupt:
        print_diagnostic("error", "Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:  # Whoever read our output has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for message in dict.fromkeys(warnings):
        print_diagnostic("warning", message)
    return 0
