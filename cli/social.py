"""The commands under `social`: signals, mine, predict, listen and follow."""

import json
from argparse import Namespace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..core import social
from ..core.errors import MotionLoomError, counted, suggest, warn
from ..core.formats import ReadSettings, Sound, Span, read_signals, read_sound, write_signals
from ..core.formats.audio import SOUND_ENDINGS, DecoderNeededError
from ..core.formats.files import check_replaceable, clip_files, kind_of, preset_save_path
from ..core.formats.kinds import MOVIE, PICTURE, SIGNALS, SOUND
from ..core.formats.signals import ANNOTATIONS, SignalFileSettings
from ..core.motion.clip import Clip
from ..core.preview.render import write_png
from ..core.samples import sample_idle
from ..core.settings import settings_from
from ..core.social.newcomer import join_conversation
from ..core.social.picture import draw_rules
from ..core.social.store import summary
from ..core.social.timeline import people_of
from .console import progress, say
from .files import (
    add_clip_output,
    add_model_output,
    has_blender,
    labelled_paths,
    read_clip,
    read_clips,
    write_result,
)
from .flags import (
    Parser,
    UsageError,
    Writes,
    add_command,
    add_group,
    add_output,
    add_settings,
    ending_in,
    ground_point,
    real_number,
)

TURNS = (".rttm", ".textgrid")


def add_commands(commands: Any) -> None:
    subcommands = add_group(
        commands, "social", "Find social signals, mine their rules, make listeners."
    )
    parser = add_command(subcommands, "signals", _signals)
    _add_sources(parser)
    add_output(parser, "SIGNALS.csv", "the table to write", ending_in(".csv"))

    parser = add_command(subcommands, "mine", _mine)
    parser.add_argument(
        "--label",
        metavar=("NAME", "SIGNALS.csv"),
        nargs="+",
        action="append",
        required=True,
        help="a label such as interested, and conversations whose listeners are so",
    )
    add_model_output(parser, "rules")
    parser.add_argument(
        "--export", action=Writes, metavar="DIR", type=Path, help="also write each label as TOML"
    )
    parser.add_argument(
        "--diagram",
        action=Writes,
        holds=PICTURE,
        metavar="OUT.png",
        type=Path,
        help="also draw the rules",
    )
    add_settings(parser, social.MineSettings)
    add_settings(parser, SignalFileSettings)

    parser = add_command(subcommands, "predict", _predict)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'social mine'")
    parser.add_argument("signals", metavar="SIGNALS.csv", type=Path, help="a conversation")
    parser.add_argument("--listener", metavar="NAME", required=True, help="whom to judge")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_settings(parser, social.PredictSettings)
    add_settings(parser, SignalFileSettings)

    parser = add_command(subcommands, "listen", _listen)
    _add_sources(parser)
    add_clip_output(parser)
    parser.add_argument(
        "--takes",
        metavar="CLIP",
        type=Path,
        nargs="+",
        default=[],
        help="listening takes, or any idle",
    )
    parser.add_argument(
        "--rules",
        metavar="RULES",
        nargs="+",
        default=[],
        help="one listener, or two for no and full interest: a name, a TOML file or MODEL#LABEL",
    )
    parser.add_argument(
        "--start",
        metavar=("X", "Z"),
        type=real_number,
        nargs=2,
        help="where to stand, in the takes' unit",
    )
    parser.add_argument(
        "--signals",
        action=Writes,
        holds=SIGNALS,
        metavar="OUT.csv",
        type=Path,
        help="also write everyone's signals",
    )
    add_settings(parser, social.ListenSettings)

    parser = add_command(subcommands, "follow", _follow)
    parser.add_argument("take", metavar="TAKE", type=Path, help="motion that answers a sound")
    parser.add_argument("heard", metavar="ITS.wav", type=Path, help="that sound")
    parser.add_argument("sound", metavar="NEW.wav", type=Path, help="the sound to answer")
    add_clip_output(parser)
    add_settings(parser, social.FollowSettings)
    add_settings(parser, ReadSettings)


def _add_sources(parser: Parser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="*",
        help="annotations, or one speaker's sound and clip",
    )
    parser.add_argument(
        "--of",
        metavar=("NAME", "FILE"),
        nargs="+",
        action="append",
        default=[],
        help="a person with their microphone, clip or annotations; repeat it for each person",
    )
    add_settings(parser, SignalFileSettings)
    add_settings(parser, ReadSettings)


def sound_at(path: Path) -> Sound:
    try:
        return read_sound(path)
    except DecoderNeededError:
        if not has_blender():
            raise
    from ..addon.bridge.media.sounds import read_any_sound

    return read_any_sound(path)


def _conversation(given: Namespace) -> tuple[list[Span], dict[str, Clip]]:
    """All signals, and each person's clip."""
    spans: list[Span] = []
    clips: dict[str, Clip] = {}
    microphones: dict[str, list[Sound]] = {}
    people = [("", given.files), *labelled_paths(given.of)]
    sources = [(person, path) for person, paths in people for path in paths]
    if not sources:
        raise UsageError("No files were given. Name a sound, a clip or a SIGNALS.csv.")
    has_turns = any(path.suffix.lower() in TURNS for _, path in sources)
    for named, path in sources:
        person = named or "speaker"
        if (ending := path.suffix.lower()) in ANNOTATIONS:
            spans += read_signals(path, named, given.signal_fps)
        elif ending in SOUND_ENDINGS or kind_of(path) in (SOUND, MOVIE):
            if has_turns and not named:
                warn(f"{path}: left out, since the turns say who speaks. To add it, use --of NAME.")
            else:
                microphones.setdefault(person, []).append(sound_at(path))
        elif person in clips:
            raise UsageError(f"{path}: '{person}' has a clip already. Name each person with --of.")
        else:
            clips[person] = read_clip(path, settings_from(ReadSettings, given))
    for sounds in zip_longest(*microphones.values()):  # Each person's first, then their second.
        named_sounds = zip(microphones, sounds, strict=True)
        spans += social.find_voices({person: sound for person, sound in named_sounds if sound})
    return spans, clips


def _signals(given: Namespace) -> None:
    """Find who talks, nods, shakes their head, gestures and looks where."""
    spans, clips = _conversation(given)
    write_signals(spans := social.find_signals(clips, spans), given.output)
    people = ", ".join(people_of(spans)) or "nobody"
    say(f"Wrote {given.output}: {counted(len(spans), 'signal')} of {people}")


def _mine(given: Namespace) -> None:
    """Learn from conversations how each kind of listener answers a speaker's cues."""
    conversations: dict[str, list[list[Span]]] = {}
    for label, paths in labelled_paths(given.label):
        files = [file for path in paths for file in clip_files(path, ANNOTATIONS)]
        conversations.setdefault(label, []).extend(
            read_signals(file, fps=given.signal_fps) for file in files
        )
    labels = social.mine_rules(conversations, settings_from(social.MineSettings, given))
    exports = [
        (rules, preset_save_path(rules.name, given.export)) for rules in labels if given.export
    ]
    social.save_social(labels, given.output)
    for rules, file in exports:
        social.write_rules(rules, file)
    if given.diagram:
        write_png(draw_rules(labels), given.diagram)
    say(*summary(social.describe_social(labels)))


def _predict(given: Namespace) -> None:
    """Tell which label's listener someone is most like."""
    labels, spans = (
        social.load_social(given.model),
        read_signals(given.signals, fps=given.signal_fps),
    )
    settings = settings_from(social.PredictSettings, given)
    prediction = social.predict_interest(labels, spans, given.listener, settings)
    scores = ", ".join(f"{label} {score:.0%}" for label, score in prediction.scores.items())
    say(json.dumps(prediction._asdict()) if given.json else f"{prediction.label} ({scores})")


def _rules(name: str) -> social.Rules:
    file, ending, label = name.partition(".npz")
    if not ending:
        return social.load_rules(name)
    labels = {rules.name: rules for rules in social.load_social(file + ending)}
    if (label := label.removeprefix("#")) not in labels:
        raise MotionLoomError(f"{name}: name a label after '#'. {suggest(label, labels)}")
    return labels[label]


def rules_named(names: list[str]) -> list[social.Rules]:
    if len(names) > 2:
        raise UsageError(
            "--rules takes one listener, or two: of no interest, then of full interest."
        )
    return list(map(_rules, names))


def _listen(given: Namespace) -> None:
    """Make a finished character who listens to a conversation, or speaks in it."""
    spans, clips = _conversation(given)
    if given.signals:  # Now that the inputs are known, and before the clip is written.
        check_replaceable(given.signals, [SIGNALS])
    rules = rules_named(given.rules)
    takes = read_clips(given.takes, settings_from(ReadSettings, given)) or [sample_idle()]
    start = ground_point(given.start, takes[0].skeleton)
    settings = settings_from(social.ListenSettings, given)
    clip, signals = join_conversation(
        spans, clips, takes, settings, progress("Listening"), rules=rules, start=start
    )
    write_result(clip, given.output)
    if given.signals:
        write_signals(signals, given.signals)


def _follow(given: Namespace) -> None:
    """Make motion that answers a new sound as a take answers its own."""
    take = read_clip(given.take, settings_from(ReadSettings, given))
    heard, sound = sound_at(given.heard), sound_at(given.sound)
    settings = settings_from(social.FollowSettings, given)
    write_result(
        social.follow_sound(take, heard, sound, settings, progress("Following")), given.output
    )
