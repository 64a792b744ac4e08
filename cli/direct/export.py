"""The command that takes a character and its results to an engine."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...addon.bridge.engine.settings import ENGINE_ENDINGS, EngineSettings
from ...core.errors import counted
from ...core.settings import settings_from
from ..console import say
from ..files import needs_blender, split_action
from ..flags import UsageError, add_command, add_output, add_settings, ending_in


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "export", export)
    parser.add_argument("file", metavar="FILE", type=Path, help="the file with the character")
    add_output(parser, "OUT", "the file to write: .glb or .fbx", ending_in(*ENGINE_ENDINGS))
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument(
        "--action",
        metavar="NAME",
        nargs="+",
        action="extend",
        default=[],
        help="the actions to export; the one that plays if left out",
    )
    chosen.add_argument("--all-actions", action="store_true", help="all of the character's actions")
    parser.add_argument("--armature", metavar="NAME", default="", help="which of the file's")
    add_settings(parser, EngineSettings)


def export(given: Namespace) -> None:
    """Write a character with chosen actions, and nothing else, for a game engine."""
    if not needs_blender(given.file):
        raise UsageError(
            f"{given.file}: this holds no character. Give a .blend, .glb or .fbx file; "
            "'convert' and 'retarget' turn a BVH file into one."
        )
    from ...addon.bridge.engine.from_file import export_from_file

    path, choice = split_action(given.file)
    wanted = None if given.all_actions else given.action
    settings = settings_from(EngineSettings, given)
    names = export_from_file(path, choice, given.armature, wanted, given.output, settings)
    say(f"Wrote {given.output}: {counted(len(names), 'animation')}")
