"""Commands that edit clips: inbetween, join and reduce."""

import re
from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.body.resampling import resample
from ..core.errors import counted
from ..core.formats import ReadSettings
from ..core.jobs import run
from ..core.performance.join.joining import JoinSettings, joining
from ..core.playback.edit import EditSettings
from ..core.playback.inbetween.examples import building_examples
from ..core.playback.inbetween.fill import inbetweening
from ..core.playback.inbetween.settings import InbetweenSettings
from ..core.playback.reduce.settings import ReduceSettings
from ..core.settings import options_of, settings_from
from .console import progress, say
from .files import (
    add_clip_output,
    check_holds_handles,
    needs_blender,
    read_clip,
    read_clips,
    split_action,
    write_clip,
)
from .flags import Parser, UsageError, add_command, add_output, add_settings, converter

_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "inbetween", inbetween)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the clip with the poses to keep")
    parser.add_argument(
        "--keep",
        metavar="FRAMES",
        type=_frame_spans,
        action="extend",
        required=True,
        help="the frames to keep, counted from 1, such as 1-30,60,91-120",
    )
    _add_shared(parser, InbetweenSettings)

    parser = add_command(commands, "join", join)
    parser.add_argument(
        "clips", metavar="CLIP", type=Path, nargs="+", help="the clips, in the order of playing"
    )
    _add_shared(parser, JoinSettings)

    parser = add_command(commands, "reduce", reduce)
    parser.add_argument(
        "clip", metavar="CLIP", type=Path, help="the clip with a key on every frame"
    )
    add_output(
        parser, "OUT.blend", "the file to write", lambda text: check_holds_handles(Path(text))
    )
    parser.add_argument(
        "--fps",
        type=converter(options_of(EditSettings)["fps"]),
        default=0.0,
        help="for a BVH file, the frame rate of the scene; its own if left out",
    )
    parser.add_argument(
        "--armature", metavar="NAME", default="", help="which of the file's armatures to reduce"
    )
    add_settings(parser, ReduceSettings)
    add_settings(parser, ReadSettings)


def _add_shared(parser: Parser, settings: type[InbetweenSettings]) -> None:
    parser.add_argument(
        "--train",
        metavar="TAKE",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="takes to learn from, of any skeleton",
    )
    add_clip_output(parser)
    add_settings(parser, settings)
    add_settings(parser, ReadSettings)


def _frame_spans(text: str) -> list[tuple[int, int]]:
    """The first and last frame of each part of `1-30,60`."""
    spans = []
    for words in text.split(","):
        if not (match := _SPAN.fullmatch(words)):
            raise ArgumentTypeError(
                f"'{words}' is no frame or range of frames. Write them like 1-30,60,91-120"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise ArgumentTypeError(f"{first}-{last} runs backwards. Write {last}-{first}")
        if first == 0:
            raise ArgumentTypeError("there is no frame 0. Count the frames from 1")
        spans.append((first, last))
    return spans


def inbetween(given: Namespace) -> None:
    """Keep some frames of a clip, and make the motion between them anew."""
    reading, settings = settings_from(ReadSettings, given), settings_from(InbetweenSettings, given)
    clip = read_clip(given.clip, reading)
    kept = np.zeros(len(clip), bool)
    for first, last in given.keep:
        if last > len(clip):
            raise UsageError(
                f"{given.clip}: it has no frame {last}. Keep frames from 1 to {len(clip)}."
            )
        kept[first - 1 : last] = True
    takes = read_clips(given.train, reading)
    examples = run(building_examples(takes, clip[kept], settings.mirror), progress("Learning"))
    filled = run(inbetweening(clip, kept, examples, settings), progress("Filling"))
    write_clip(filled, given.output)
    say(f"Wrote {given.output}: {counted(int(kept.sum()), 'frame')} kept, {(~kept).sum()} made")


def join(given: Namespace) -> None:
    """Play clips one after another, each going on from where the last one ends."""
    reading = settings_from(ReadSettings, given)
    read = {path: read_clips([path], reading) for path in dict.fromkeys(given.clips)}
    if len(clips := [clip for path in given.clips for clip in read[path]]) < 2:
        raise UsageError(f"{given.clips[0]}: this is one clip. Give two or more, or one twice.")
    job = joining(clips, read_clips(given.train, reading), settings_from(JoinSettings, given))
    joined = run(job, progress("Joining"))
    write_clip(joined.clip, given.output)
    starts = ", ".join(str(start + 1) for start in joined.starts)
    say(f"Wrote {given.output}: {len(joined.clip)} frames; the clips start at {starts}")


def reduce(given: Namespace) -> None:
    """Give a clip the few key poses that matter, with smooth handles between them."""
    from ..addon.bridge import files

    settings, reduced = settings_from(ReduceSettings, given), None
    if not needs_blender(given.clip):
        clip = read_clip(given.clip, settings_from(ReadSettings, given))
        reduced = files.write_clip(resample(clip, given.fps or clip.fps), given.output, settings)
    elif given.fps:
        raise UsageError(
            f"{given.clip}: its action keeps its frames. Leave out --fps, "
            "or run 'convert --fps' with --reduce."
        )
    else:
        path, action = split_action(given.clip)
        reduced = files.write_reduced(path, action, given.armature, settings, given.output)
    say(f"Wrote {given.output}: {reduced}")
