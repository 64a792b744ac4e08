"""Commands on single files: info, convert, check and preview."""

import json
import zipfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.body.body_map import body_map, named_parts, part_in_words, plan_of
from ..core.body.body_plan import FOUR_LEGS, TWO_LEGS
from ..core.body.finish.faults import Fault, frame_span
from ..core.body.glitches import calibration_frames
from ..core.body.root_trajectory import move_root
from ..core.body.supports import floor_of
from ..core.formats import ReadSettings
from ..core.formats.archive import read_archive
from ..core.formats.bvh_layout import layout_of
from ..core.graph import load_graph
from ..core.graph.picture import draw_graph
from ..core.jobs import run
from ..core.motion.clip import Clip
from ..core.motion.root_motion import relative
from ..core.performance.check import CheckSettings, check_clip, notes_of, summary_of
from ..core.performance.mend import mending, warn_of_unmended
from ..core.performance.model_kinds import describe_model
from ..core.playback.edit import EditSettings, edit_clip
from ..core.preview.render import write_png, write_preview
from ..core.settings import settings_from
from .console import progress, say
from .files import (
    add_clip_output,
    place_of,
    read_clip,
    read_clip_with_guesses,
    read_clips,
    write_clip,
)
from .flags import UsageError, add_command, add_output, add_settings

_PLAN_WORDS = {TWO_LEGS: "two-legged", FOUR_LEGS: "four-legged"}


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "info", info)
    parser.add_argument("file", metavar="FILE", type=Path, help="a clip or a model")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "convert", convert)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the clip to read")
    add_clip_output(parser)
    add_settings(parser, EditSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "check", check)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the clip to check")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_clip_output(parser, "also write the clip with its faults mended", required=False)
    add_settings(parser, CheckSettings)
    parser.set_defaults(floor=None)  # To tell a floor of zero from none.
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "preview", preview)
    parser.add_argument("clips", metavar="CLIP", type=Path, nargs="+", help="clips, or one graph")
    add_output(parser, "OUT", "a .png with a frame strip and traces, or a .gif")
    add_settings(parser, ReadSettings)


def _is_model(path: Path) -> bool:
    return path.suffix.lower() == ".npz" or zipfile.is_zipfile(path)


def info(given: Namespace) -> None:
    """Describe a clip or a model."""
    if _is_model(given.file):
        facts, lines = describe_model(given.file)
    else:
        facts = _describe_clip(
            *read_clip_with_guesses(given.file, settings_from(ReadSettings, given))
        )
        lines = _clip_lines(facts)
    say(*([json.dumps(facts)] if given.json else lines))


def _clip_lines(facts: dict[str, Any]) -> list[str]:
    plan = facts["body_plan"]
    parts = ", ".join(
        f"{part_in_words(part, plan) if plan == FOUR_LEGS else part} = {name}"
        for part, name in facts["body"].items()
    )
    unit, up = (f" (a guess: see --{name})" * (name in facts["guessed"]) for name in ("unit", "up"))
    floor = f"; its floor is at {facts['floor']:g} m, not at zero" * bool(facts["floor"])
    return [
        f"{facts['frames']} frames at {facts['fps']:g} fps ({facts['seconds']:.2f} s)",
        f"{facts['joints']} joints; 1 unit = {facts['unit']:g} m{unit}; {facts['up']} is up{up}",
        f"{'Limbs' if plan == 'other' else 'Legs'} {facts['size']:.2f} m long{floor}",
        f"Calibration frames at the start: {facts['calibration_frames']}",
        f"Body plan: {_PLAN_WORDS.get(plan, 'neither two legs nor four')}",
        f"Body: {parts}",
    ]


def _describe_clip(clip: Clip, guessed: tuple[str, ...]) -> dict[str, Any]:
    layout = layout_of(clip.skeleton)
    return {
        "kind": "clip",
        "frames": len(clip),
        "fps": clip.fps,
        "seconds": round(clip.seconds, 4),
        "joints": len(clip.skeleton),
        "unit": layout.unit,
        "up": layout.up,
        "guessed": list(guessed),
        "size": round(body_map(clip.skeleton).size, 3),
        "floor": round(floor_of(clip), 3),
        "calibration_frames": calibration_frames(clip),
        "body_plan": plan_of(clip.skeleton) or "other",
        "body": named_parts(clip.skeleton),
    }


def convert(given: Namespace) -> None:
    """Write a clip in another format, changed by the clip tools that are asked for."""
    clip = read_clip(given.clip, settings_from(ReadSettings, given))
    settings, roots = settings_from(EditSettings, given), clip.skeleton.roots
    if (place := place_of(clip)) is None:
        write_clip(edit_clip(clip, settings), given.output)
        return
    # Worked on at the origin, so that a mirror's plane is the character's own.
    edited = edit_clip(move_root(clip, relative(np.zeros(3), place), joints=roots), settings)
    write_clip(move_root(edited, place, joints=roots), given.output)


def check(given: Namespace) -> None:
    """List a clip's slides, floor penetrations and pops, with their frames."""
    clip = read_clip(given.clip, settings_from(ReadSettings, given))
    given.detect_floor &= given.floor is None
    given.floor = given.floor or 0.0
    settings = settings_from(CheckSettings, given)
    checked = check_clip(clip, settings)
    facts = {
        "faults": _describe_faults(checked.faults),
        "floor_cm": round(100 * checked.floor, 1),
        "calibration_frames": checked.calibration_frames,
        "treadmill_speed": round(checked.treadmill_speed, 2),
        "off_level": [[first + 1, last + 1] for first, last in checked.off_level],
        "unchecked": checked.unchecked,
    }
    lines = [
        f"{frame_span(fault.first + 1, fault.last + 1)}: {fault.words}"
        + f", worst in {fault.worst + 1}" * (fault.last > fault.first)
        for fault in checked.faults
    ]
    lines += notes_of(checked, range(1, len(clip) + 1))
    lines.append(f"{given.clip}: {summary_of(checked)}")
    if given.output:
        mended, left = run(mending(clip, settings), progress("Mending"))
        write_clip(mended, given.output)
        warn_of_unmended(clip, left.faults)
        facts["left"] = _describe_faults(left.faults)
        lines.append(f"Wrote {given.output}: {summary_of(left, ' left')}")
    say(*([json.dumps(facts)] if given.json else lines))


def _describe_faults(faults: list[Fault]) -> list[dict[str, Any]]:
    return [
        {
            "kind": fault.kind,
            "bone": fault.bone,
            "first": fault.first + 1,
            "last": fault.last + 1,
            "worst": fault.worst + 1,
            "size_cm": round(100 * fault.size, 1),
        }
        for fault in faults
    ]


def preview(given: Namespace) -> None:
    """Draw clips as a PNG or an animated GIF, or a graph as a PNG."""
    is_graph = len(given.clips) == 1 and _is_model(given.clips[0])
    endings = (".png",) if is_graph else (".png", ".gif")
    if given.output.suffix.lower() not in endings:
        raise UsageError(f"{given.output}: unknown kind of preview. Use {' or '.join(endings)}.")
    if is_graph:
        if (kind := read_archive(given.clips[0]).header["kind"]) != "graph":
            raise UsageError(
                f"{given.clips[0]}: a '{kind}' model has no picture. Preview a clip from it."
            )
        write_png(draw_graph(load_graph(given.clips[0])), given.output)
    else:
        clips = read_clips(given.clips, settings_from(ReadSettings, given))
        write_preview(clips, given.output, progress("Drawing"))
