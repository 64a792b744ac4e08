"""The commands `duet train`, `duet generate` and `duet complete`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.formats import ReadSettings
from ..core.interaction import (
    DuetSettings,
    DuetTrainSettings,
    complete_duet,
    describe_duet,
    generate_duet,
    load_duet,
    save_duet,
    train_duet,
)
from ..core.interaction.duet.model import StyledPair
from ..core.interaction.duet.store import summary
from ..core.settings import settings_from
from .console import progress, say
from .files import add_clip_output, add_model_output, read_clip, write_result
from .flags import UsageError, add_command, add_group, add_settings


def add_commands(commands: Any) -> None:
    subcommands = add_group(
        commands, "duet", "Learn one interaction in several styles, and mix them."
    )
    parser = add_command(subcommands, "train", _train)
    parser.add_argument(
        "--pair",
        metavar=("A B STYLE", "COUPLE"),
        nargs="+",
        action="append",
        required=True,
        help="two takes that were captured together, their style, and who they are if that varies",
    )
    add_model_output(parser, "handshake")
    add_settings(parser, DuetTrainSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(subcommands, "generate", _generate)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'duet train'")
    add_clip_output(parser, metavar=("OUT_A", "OUT_B"), nargs=2)
    add_settings(parser, DuetSettings)

    parser = add_command(subcommands, "complete", _complete)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'duet train'")
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the actor who is given")
    parser.add_argument("--role", choices=["A", "B"], default="A", help="whom the clip plays")
    add_clip_output(parser)
    add_settings(parser, DuetSettings, without=["seconds"])
    add_settings(parser, ReadSettings)


def _train(given: Namespace) -> None:
    """Learn from paired takes of one interaction."""
    read_settings, pairs = settings_from(ReadSettings, given), []
    for words in given.pair:
        if len(words) not in (3, 4):
            raise UsageError(f"--pair {' '.join(words)}: write --pair A B STYLE [COUPLE].")
        first, second = (read_clip(Path(word), read_settings) for word in words[:2])
        pairs.append(StyledPair(first, second, *words[2:]))
    model = train_duet(
        pairs, progress("Training"), settings=settings_from(DuetTrainSettings, given)
    )
    save_duet(model, given.output)
    say(*summary(describe_duet(model)))


def _generate(given: Namespace) -> None:
    """Make both actors, finished, in a mix of styles."""
    settings = settings_from(DuetSettings, given)
    clips = generate_duet(load_duet(given.model), settings, progress("Generating"))
    for clip, output in zip(clips, given.output, strict=True):
        write_result(clip, output)


def _complete(given: Namespace) -> None:
    """Make the other actor for one who is given."""
    model, clip = load_duet(given.model), read_clip(given.clip, settings_from(ReadSettings, given))
    settings = settings_from(DuetSettings, Namespace(**vars(given), seconds=0.0))
    role = "AB".index(given.role)
    write_result(
        complete_duet(model, clip, settings, progress("Generating"), role=role), given.output
    )
