"""The commands `style list` and `style apply`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..addon.bridge.user_folders import preset_folder
from ..core.errors import MotionLoomError, warn
from ..core.formats import ReadSettings
from ..core.settings import settings_from
from ..core.style import (
    LimitSettings,
    Style,
    StyleSettings,
    apply_style,
    preset_files,
    read_preset,
)
from ..core.style.library import named_preset
from . import learn
from .console import progress, say
from .files import add_clip_output, read_clip, write_result
from .flags import UsageError, add_command, add_group, add_settings, real_number


def add_commands(commands: Any) -> None:
    about = "Put styles on clips, and learn them from examples."
    subcommands = add_group(commands, "style", about)

    parser = add_command(subcommands, "list", _list)
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = add_command(subcommands, "apply", _apply)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the clip to style")
    parser.add_argument(
        "--preset",
        metavar="NAME|FILE",
        action="append",
        required=True,
        help="a preset from 'style list', or a .toml file; repeat it to stack styles",
    )
    parser.add_argument(
        "--weight",
        metavar="W",
        type=real_number,
        action="append",
        help="one for each preset; below 0 is the opposite (default: the preset's, usually 0.7)",
    )
    add_clip_output(parser)
    parser.add_argument(
        "--frames",
        metavar=("FIRST", "LAST"),
        type=real_number,
        nargs=2,
        help="counted from 1: where features lie that do not sit on steps (default: all)",
    )
    for kind in (LimitSettings, StyleSettings, ReadSettings):
        add_settings(parser, kind)
    learn.add_commands(subcommands)


def _list(given: Namespace) -> None:
    """List the presets: those that ship, and your own."""
    facts = []
    for name, path in preset_files(preset_folder()).items():
        try:
            facts.append(
                {"name": name, "description": read_preset(path).description, "file": str(path)}
            )
        except MotionLoomError as error:
            warn(str(error))
    width = max((len(preset["name"]) for preset in facts), default=0)
    lines = [f"{preset['name']:{width}}  {preset['description']}" for preset in facts]
    say(*([json.dumps(facts)] if given.json else [*lines, f"Your own go in {preset_folder()}"]))


def _apply(given: Namespace) -> None:
    """Put one or more styles on a clip."""
    weights = given.weight or [None] * len(given.preset)
    if len(weights) != len(given.preset):
        raise UsageError(f"There are {len(given.preset)} presets. Give --weight once for each.")
    if given.frames and not given.frames[0] < given.frames[1] < float("inf"):
        raise UsageError("--frames runs backwards. Give the first frame, then a later one.")
    limits = settings_from(LimitSettings, given)
    styles = [
        Style(named_preset(name, preset_folder()), weight, limits)
        for name, weight in zip(given.preset, weights, strict=True)
    ]
    clip = apply_style(
        read_clip(given.clip, settings_from(ReadSettings, given)),
        styles,
        settings_from(StyleSettings, given),
        progress("Styling"),
        span=given.frames and (given.frames[0] - 1, given.frames[1] - 1),
    )
    write_result(clip, given.output)
