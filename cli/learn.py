"""The commands `style extract`, `train`, `recognize` and `translate`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core.formats import ReadSettings
from ..core.settings import settings_from
from ..core.style import (
    ExtractSettings,
    StyleTrainSettings,
    TranslateSettings,
    describe_styles,
    extract_style,
    load_styles,
    recognize_style,
    save_styles,
    train_styles,
    translate_style,
    write_preset,
)
from ..core.style.learning.model import describe_recognition, summary
from .console import progress, say
from .files import (
    add_clip_output,
    add_model_output,
    expand_paths,
    labelled_paths,
    read_clip,
    read_clips,
    read_labelled,
    write_result,
)
from .flags import add_command, add_labels, add_output, add_settings, ending_in

_MODEL_HELP = "a model from 'style train'"


def add_commands(subcommands: Any) -> None:
    extract = add_command(subcommands, "extract", _extract)
    extract.add_argument("clip", metavar="CLIP", type=Path, help="a take in the style")
    extract.add_argument(
        "--neutral",
        metavar="CLIP",
        type=Path,
        nargs="+",
        required=True,
        help="takes of the same action without it",
    )
    add_output(extract, "PRESET.toml", "the preset to write", ending_in(".toml"))
    add_settings(extract, ExtractSettings)

    train = add_command(subcommands, "train", _train)
    add_labels(train, "a style and its takes; repeat it for each style")
    train.add_argument(
        "--neutral",
        metavar="NAME",
        default="",
        help="the label without a style (default: 'neutral', 'normal', or the most central)",
    )
    add_model_output(train, "styles")
    add_settings(train, StyleTrainSettings)

    recognize = add_command(subcommands, "recognize", _recognize)
    recognize.add_argument("model", metavar="MODEL", type=Path, help=_MODEL_HELP)
    recognize.add_argument("clips", metavar="CLIP", type=Path, nargs="+", help="the takes to judge")
    recognize.add_argument("--json", action="store_true", help="print JSON")

    translate = add_command(subcommands, "translate", _translate)
    translate.add_argument("model", metavar="MODEL", type=Path, help=_MODEL_HELP)
    translate.add_argument("clip", metavar="CLIP", type=Path, help="the take to change")
    translate.add_argument("--to", metavar="NAME", required=True, help="one of the model's styles")
    add_clip_output(translate)
    add_settings(translate, TranslateSettings)
    for parser in (extract, train, recognize, translate):
        add_settings(parser, ReadSettings)


def _extract(given: Namespace) -> None:
    """Write what sets a take apart from neutral ones as a preset."""
    read_settings = settings_from(ReadSettings, given)
    clip, neutrals = read_clip(given.clip, read_settings), read_clips(given.neutral, read_settings)
    extraction = extract_style(
        clip, neutrals, settings_from(ExtractSettings, given), progress("Extracting")
    )
    write_preset(extraction.preset, given.output)
    say(
        f"Wrote {given.output}: {len(extraction.preset.features)} features explain "
        f"{extraction.explained:.0%} of the difference from {neutrals[extraction.neutral].name}"
    )


def _train(given: Namespace) -> None:
    """Learn to recognise several styles of one action, and to translate between them."""
    takes = read_labelled(labelled_paths(given.label), settings_from(ReadSettings, given))
    settings = settings_from(StyleTrainSettings, given)
    model = train_styles(takes, given.neutral, progress("Training"), settings)
    save_styles(model, given.output)
    say(*summary(describe_styles(model)))


def _recognize(given: Namespace) -> None:
    """Say which of a model's styles each take is in, if any."""
    model, read_settings = load_styles(given.model), settings_from(ReadSettings, given)
    recognitions = [
        (path, recognize_style(model, clip))
        for path in expand_paths(given.clips)
        for clip in read_clips([path], read_settings)
    ]
    if given.json:
        say(json.dumps([{"file": str(path), **match._asdict()} for path, match in recognitions]))
    else:
        say(*(f"{path}: {describe_recognition(match)}" for path, match in recognitions))


def _translate(given: Namespace) -> None:
    """Put a take into one of a model's styles."""
    model = load_styles(given.model)
    clip = read_clip(given.clip, settings_from(ReadSettings, given))
    settings = settings_from(TranslateSettings, given)
    clip = translate_style(model, clip, given.to, settings, progress("Translating"))
    write_result(clip, given.output)
