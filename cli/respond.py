"""The commands `respond train` and `respond generate`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.formats import ReadSettings
from ..core.interaction import (
    RespondSettings,
    TrainSettings,
    describe_responder,
    load_responder,
    respond,
    save_responder,
    train_responder,
)
from ..core.interaction.store import report
from ..core.settings import settings_from
from .console import progress, say
from .files import add_clip_output, add_model_output, read_clip, write_result
from .flags import add_command, add_group, add_settings, ground_point, real_number, whole_number

MOST_LINES = 13  # Of the report after training.


def add_commands(commands: Any) -> None:
    about = "Learn how a partner answers a leader, and make the partner for a new leader."
    subcommands = add_group(commands, "respond", about)

    parser = add_command(subcommands, "train", _train)
    parser.add_argument(
        "--pair",
        metavar=("LEADER", "PARTNER"),
        type=Path,
        nargs=2,
        action="append",
        required=True,
        help="two takes that were captured together; repeat it for each pair",
    )
    add_model_output(parser, "dance")
    add_settings(parser, TrainSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(subcommands, "generate", _generate)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'respond train'")
    parser.add_argument("leader", metavar="LEADER", type=Path, help="the take to answer")
    add_clip_output(parser)
    parser.add_argument(
        "--start",
        metavar=("X", "Z"),
        type=real_number,
        nargs=2,
        help="where the partner begins, in the unit of their takes",
    )
    parser.add_argument(
        "--without",
        metavar="N",
        type=whole_number,
        nargs="+",
        default=[],
        help="contacts, as 'info' numbers them, that were none",
    )
    add_settings(parser, RespondSettings)
    add_settings(parser, ReadSettings)


def _train(given: Namespace) -> None:
    """Learn from paired takes, and list where hands seem to touch."""
    read_settings = settings_from(ReadSettings, given)
    pairs = [
        (read_clip(leader, read_settings), read_clip(partner, read_settings))
        for leader, partner in given.pair
    ]
    model = train_responder(pairs, settings_from(TrainSettings, given), progress("Training"))
    save_responder(model, given.output)
    lines = report(describe_responder(model))
    say(*lines[:MOST_LINES])
    if len(lines) > MOST_LINES:
        say("'motionloom info' lists the others")


def _generate(given: Namespace) -> None:
    """Make the finished partner for a leader's take."""
    model = load_responder(given.model)
    leader = read_clip(given.leader, settings_from(ReadSettings, given))
    clip = respond(
        model,
        leader,
        settings_from(RespondSettings, given),
        progress("Answering"),
        start=ground_point(given.start, model.clip.skeleton),
        without=[number - 1 for number in given.without],
    ).clip
    write_result(clip, given.output)
