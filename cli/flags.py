"""Flags made from settings classes, and wrong usage in one line."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..core.errors import MotionLoomError
from ..core.formats.files import check_replaceable, guarding_inputs, real_path
from ..core.formats.kinds import UNKNOWN, kinds_named
from ..core.formats.paths import ground_in_metres
from ..core.motion.skeleton import Skeleton
from ..core.settings import LARGEST_SEED, Option, Settings, options_of

LARGEST_NUMBER = 10**9
RunCommand = Callable[[Sequence[str]], int]
"""From the words of a command line to its exit code."""


class UsageError(MotionLoomError):
    pass


class Parser(argparse.ArgumentParser):
    def __init__(self, **details: Any) -> None:
        # An abbreviation that works today would break when a like flag is added.
        super().__init__(allow_abbrev=False, **details)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def add_command(
    commands: Any, name: str, run: Callable[[argparse.Namespace], None], about: str = ""
) -> Parser:
    """A command whose help is `about`, or else the docstring of `run`."""
    help = about or run.__doc__
    parser: Parser = commands.add_parser(name, help=help, description=help)
    parser.set_defaults(run=run)
    return parser


def add_group(commands: Any, name: str, about: str) -> Any:
    """A command that only holds others."""
    parser = commands.add_parser(name, help=about, description=about)
    return parser.add_subparsers(title="commands", metavar="COMMAND", required=True)


class Writes(argparse.Action):
    """For a flag that names an output: `written` lists them all.

    `holds` is the kind of file that it writes, where the ending does not say so.
    """

    def __init__(self, *names: Any, holds: str = "", **details: Any) -> None:
        super().__init__(*names, **details)
        self.holds = holds

    def __call__(self, parser: Any, given: Any, value: Any, flag: str | None = None) -> None:
        setattr(given, self.dest, value)
        paths = value if self.nargs else [value]
        given.written = getattr(given, "written", []) + paths
        given.writing = {*getattr(given, "writing", ()), self.dest} - {"output"}
        given.holds = getattr(given, "holds", {}) | dict.fromkeys(paths, self.holds)


@contextmanager
def guarding_outputs(given: argparse.Namespace) -> Iterator[None]:
    """Refuses before the work is done an output that would do harm. Only -o replaces an input."""
    output = getattr(given, "output", None)
    named: list[Path] = output if isinstance(output, list) else [output] if output else []
    outputs = [*named, *(getattr(given, name) for name in getattr(given, "writing", ()))]
    for index, path in enumerate(outputs):
        if real_path(path) in map(real_path, outputs[:index]):
            raise UsageError(f"{path} is named twice. Give each output a file of its own.")
    for path, holds in getattr(given, "holds", {}).items():
        check_replaceable(path, [holds] if holds else kinds_named(path) or [UNKNOWN])
    with guarding_inputs(named):
        yield


def real_number(text: str) -> float:
    """For a flag that is no setting, and so has no range of its own."""
    with suppress(ValueError):
        if abs(value := float(text)) <= LARGEST_NUMBER:
            return value
    raise argparse.ArgumentTypeError(
        f"'{text[:30]}' is not a number from {-LARGEST_NUMBER:,} to {LARGEST_NUMBER:,}"
    )


def whole_number(text: str) -> int:
    with suppress(ValueError):
        if abs(value := int(text)) <= LARGEST_SEED:
            return value
    raise argparse.ArgumentTypeError(f"'{text[:30]}' is not a whole number up to {LARGEST_SEED}")


def ending_in(*endings: str) -> Callable[[str], Path]:
    """Refuses before the work is done what could not be written after it."""

    def convert(text: str) -> Path:
        if Path(text).suffix.lower() not in endings:
            raise UsageError(f"{text}: unknown kind of output. End it in {' or '.join(endings)}.")
        return Path(text)

    return convert


def add_output(
    parser: Parser, name: Any, help: str, kind: Callable[[str], Path] = Path, **overrides: Any
) -> None:
    details = {"metavar": name, "type": kind, "required": True, "help": help} | overrides
    parser.add_argument("-o", "--output", action=Writes, **details)


def add_labels(parser: Parser, help: str) -> None:
    parser.add_argument(
        "--label", metavar=("NAME", "CLIP"), nargs="+", action="append", default=[], help=help
    )


def ground_point(numbers: list[float] | None, skeleton: Skeleton) -> list[float] | None:
    """In metres, from a flag's X and Z in the unit of the file that `skeleton` came from."""
    return ground_in_metres(np.array([numbers]), skeleton)[0].tolist() if numbers else None


def add_settings(parser: Parser, kind: type[Settings], without: Sequence[str] = ()) -> None:
    for name, option in options_of(kind).items():
        if name in without:
            continue
        flag, help = "--" + name.replace("_", "-"), option.help.replace("%", "%%")
        if isinstance(option.default, bool):
            action: Any = argparse.BooleanOptionalAction if option.default else "store_true"
            parser.add_argument(flag, action=action, default=option.default, help=help)
            continue
        metavar = "{" + ",".join(option.choices) + "}" if option.choices else None
        help += f" (default: {option.default})" if option.default else ""
        parser.add_argument(
            flag, type=converter(option), default=option.default, metavar=metavar, help=help
        )


def converter(option: Option) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            value = type(option.default)(text)
            if option.choices:
                spellings = {choice.lower(): choice for choice in option.choices}
                value = spellings.get(text.lower(), text)
            option.check(value)
        except ValueError:
            whole = "whole " * isinstance(option.default, int)
            raise argparse.ArgumentTypeError(f"'{text}' is not a {whole}number") from None
        except MotionLoomError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return value

    return convert
