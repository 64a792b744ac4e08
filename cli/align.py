"""The commands `align`, `blend` and `split`."""

import json
import math
import re
from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from ..core.align import AlignSettings, BlendSettings, SplitSettings, blend, split_clip, split_times
from ..core.align.blending import eased_weights
from ..core.align.group import aligning_group, pins_as_markers, warp_figures
from ..core.align.picture import draw_warps
from ..core.body.bone_names import unique_names
from ..core.errors import MotionLoomError, warn
from ..core.formats import ReadSettings
from ..core.jobs import run
from ..core.motion.clip import Clip
from ..core.preview.render import write_png
from ..core.settings import settings_from
from .console import progress, say
from .files import (
    OUTPUT_HELP,
    add_clip_output,
    expand_paths,
    read_clip,
    read_clips,
    write_clip,
    write_result,
)
from .flags import (
    Parser,
    UsageError,
    Writes,
    add_command,
    add_output,
    add_settings,
    ending_in,
    real_number,
)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "align", _align)
    _add_takes(parser, f"{OUTPUT_HELP}; for several clips, each one's name is added to it")
    parser.add_argument(
        "--to", metavar="REFERENCE", type=Path, help="the clip to follow (default: the best CLIP)"
    )
    parser.add_argument(
        "--picture", action=Writes, metavar="OUT.png", type=ending_in(".png"), help="draw the warps"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_settings(parser, AlignSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "blend", _blend)
    _add_takes(parser, OUTPUT_HELP)
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument(
        "--weights",
        metavar="W",
        type=real_number,
        nargs="+",
        help="one for each clip (default: equal)",
    )
    weights.add_argument(
        "--key",
        metavar="SECONDS:W,W...",
        type=_numbers,
        action="append",
        help="the weights at a time of the result; repeat it to go from one mix into another",
    )
    add_settings(parser, BlendSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "split", _split)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="a take of several activities")
    add_output(parser, "DIR", "write the parts here as BVH", required=False)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_settings(parser, SplitSettings)
    add_settings(parser, ReadSettings)


def _add_takes(parser: Parser, output_help: str) -> None:
    parser.add_argument("clips", metavar="CLIP", type=Path, nargs="+", help="takes of one action")
    add_clip_output(parser, output_help)
    parser.add_argument(
        "--bones", metavar="NAME", nargs="+", default=[], help="put only these in step"
    )
    parser.add_argument(
        "--pin",
        metavar="FRAME:FRAME...",
        type=_numbers,
        action="append",
        default=[],
        help="frames, counted from 1, that must meet: one for each take, a reference last",
    )


def _numbers(text: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.replace(",", ":").split(":")]
    except ValueError:
        numbers = []
    if len(numbers) < 2 or not all(map(math.isfinite, numbers)):
        raise ArgumentTypeError(f"'{text}' is not a list of numbers such as 40:52")
    return numbers


def _markers(pins: list[list[float]], count: int) -> list[dict[str, float]]:
    if any(len(pin) != count for pin in pins):
        raise UsageError(f"There are {count} takes. Give --pin one frame for each.")
    names = ["--pin " + ":".join(f"{frame:g}" for frame in pin) for pin in pins]
    from_zero = [[frame - 1 for frame in pin] for pin in pins]
    return pins_as_markers(dict(zip(names, from_zero, strict=True)), count)


def _align(given: Namespace) -> None:
    """Retime clips so that they move in step with a reference."""
    read_settings = settings_from(ReadSettings, given)
    settings = settings_from(AlignSettings, given)
    clips = read_clips(given.clips, read_settings)
    if not given.to and len(clips) < 2:
        raise UsageError("There is nothing to align to. Give --to REFERENCE, or several clips.")
    takes = [*clips, read_clip(given.to, read_settings)] if given.to else clips
    job = aligning_group(
        takes,
        settings,
        reference=len(clips) if given.to else None,
        bones=[given.bones] * len(takes),
        markers=_markers(given.pin, len(takes)),
        warp_reference=not given.to,
    )
    alignment = run(job, progress("Aligning"))
    reference = takes[alignment.reference]
    warps = [(takes[index], warp) for index, warp in alignment.warps.items()]
    outputs = _outputs(given, clips)
    if given.picture:
        write_png(draw_warps(warps, reference), given.picture)
    facts = []
    for (clip, warp), output in zip(warps, outputs, strict=True):
        write_clip(warp.apply(clip), output)
        facts.append({"file": str(output), "reference": reference.name, **warp_figures(warp)})
        if not given.json:
            search = f" (segment {warp.segment}, slack {warp.slack})" if warp.segment else ""
            say(
                f"Wrote {output}: correlation with {reference.name} {warp.before:.2f} before, "
                f"{warp.after:.2f} after{search}"
            )
    if given.json:
        say(json.dumps(facts))


def _outputs(given: Namespace, clips: list[Clip]) -> list[Path]:
    if len(clips) == 1:
        return [given.output]
    names = unique_names(map(_file_name, clips))
    outputs = [given.output.with_stem(f"{given.output.stem}_{name}") for name in names]
    inputs = {path.resolve() for path in [*expand_paths(given.clips), given.to or Path()]}
    if clashes := [path for path in outputs if path.resolve() in inputs]:
        raise UsageError(f"{clashes[0]}: this input would be overwritten. Give -o another name.")
    return outputs


def _blend(given: Namespace) -> None:
    """Put clips in step and mix them into one finished take."""
    clips = read_clips(given.clips, settings_from(ReadSettings, given))
    if given.weights and len(given.weights) != len(clips):
        raise UsageError(f"There are {len(clips)} takes. Give --weights one value for each.")
    if given.key and any(len(key) != len(clips) + 1 for key in given.key):
        raise UsageError(f"There are {len(clips)} takes. Give --key a time and a weight for each.")
    clip = blend(
        clips,
        eased_weights(given.key, clips) if given.key else given.weights,
        settings_from(BlendSettings, given),
        progress("Blending"),
        bones=given.bones,
        markers=_markers(given.pin, len(clips)),
    )
    write_result(clip, given.output)


def _split(given: Namespace) -> None:
    """Find where one activity ends and the next begins."""
    clip = read_clip(given.clip, settings_from(ReadSettings, given))
    times = split_times(clip, settings_from(SplitSettings, given))
    if given.output:
        _write_parts(split_clip(clip, times), given.output)
    listed = ", ".join(f"{time:.2f}" for time in times)
    line = f"The activity changes at {listed} s" if times else "No change of activity was found"
    say(json.dumps({"boundaries": times}) if given.json else line)


def _write_parts(parts: list[Clip], folder: Path) -> None:
    if folder.is_file():
        raise MotionLoomError(f"{folder} is a file. Name a folder for the parts.")
    for part in parts:
        write_clip(part, folder / f"{_file_name(part)}.bvh")
    leftover = f"{_file_name(parts[-1]).rpartition('_')[0]}_{len(parts) + 1}.bvh"
    if (folder / leftover).exists():
        warn(f"{folder} still holds parts of an earlier split, from {leftover} on. Remove them.")


def _file_name(clip: Clip) -> str:
    return re.sub(r"[^\w.-]+", "_", clip.name)
