"""The commands `track` and `texture`."""

import json
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...core import video
from ...core.formats import ReadSettings, open_footage, read_camera, read_signals, write_footage
from ...core.formats.files import replacing
from ...core.formats.footage import MOVIES, check_frames_folder, read_image
from ...core.settings import settings_from
from .console import progress, say
from .files import OUTPUT_HELP, check_output, read_clips, write_result
from .flags import UsageError, add_command, add_output, add_settings
from .social import rules_named

FOOTAGE_HELP = "a movie, or a folder of images"
FRAMES_HELP = f"a folder for PNG frames, or a movie: {', '.join(MOVIES)}"


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "track", _track)
    parser.add_argument("footage", metavar="VIDEO", type=Path, nargs="+", help=FOOTAGE_HELP)
    each: dict[str, Any] = {"type": Path, "nargs": "+", "action": "extend"}
    parser.add_argument(
        "--camera", metavar="CAMERA.json", required=True, help="one for each video", **each
    )
    parser.add_argument(
        "--background",
        metavar="IMAGE",
        help="each shot without the person; default: its median",
        **each,
    )
    parser.add_argument(
        "--train", metavar="CLIP", required=True, help="takes of such motion", **each
    )
    add_output(parser, "OUT", OUTPUT_HELP)
    parser.add_argument(
        "--overlay", metavar="FRAMES", type=Path, help=f"draw the fit: {FRAMES_HELP}"
    )
    add_settings(parser, video.TrackSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(commands, "texture", _texture)
    parser.add_argument("footage", metavar="VIDEO", type=Path, help=FOOTAGE_HELP)
    add_output(parser, "OUT", FRAMES_HELP)
    parser.add_argument(
        "--label",
        metavar=("NAME", "FIRST", "LAST"),
        nargs=3,
        action="append",
        default=[],
        help="frames, counted from 1, that show something; repeat it for each stretch",
    )
    parser.add_argument("--listen", metavar="SIGNALS.csv", type=Path, help="a speaker to listen to")
    parser.add_argument(
        "--rules", metavar="RULES", nargs="+", default=[], help="as for 'social listen'"
    )
    add_settings(parser, video.TextureSettings)


def _write_facts(facts: dict[str, Any], output: Path, has_ending: bool) -> None:
    path = output.with_suffix(".json") if has_ending else Path(f"{output.resolve()}.json")
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(facts), encoding="utf-8")


def _check_frames_output(output: Path, inputs: list[Path]) -> None:
    if output.resolve() in [path.resolve() for path in inputs]:
        raise UsageError(f"{output}: this is the footage itself. Name another output.")
    check_frames_folder(output)


def _track(given: Namespace) -> None:
    """Get a person's motion from footage. OUT.json gets each frame's confidence."""
    check_output(given.output)
    plates = given.background or [None] * len(given.footage)
    if not len(given.footage) == len(given.camera) == len(plates):
        raise UsageError("Give one --camera for each video, and one --background for each or none.")
    if given.output.with_suffix(".json").resolve() in [path.resolve() for path in given.camera]:
        raise UsageError(f"{given.output}: its .json would replace a camera. Name another output.")
    if given.overlay:
        _check_frames_output(given.overlay, given.footage)
    takes, shots = read_clips(given.train, settings_from(ReadSettings, given)), []
    with ExitStack() as opened:
        for path, camera, plate in zip(given.footage, given.camera, plates, strict=True):
            footage = opened.enter_context(open_footage(path))
            lens = read_camera(camera, takes[0].skeleton, footage.size)
            shots.append(video.Shot(footage, lens, plate and read_image(plate)))
        settings = settings_from(video.TrackSettings, given)
        found = video.track(shots, takes, settings, progress("Tracking"))
        if given.overlay:
            write_footage(video.overlay_frames(shots[0], found), given.overlay, found.clip.fps)
    write_result(found.clip, given.output)
    facts = {
        "confidence": found.confidence.round(3).tolist(),
        "lost": found.lost,
        "size": found.size,
    }
    _write_facts(facts, given.output, has_ending=True)


def _texture(given: Namespace) -> None:
    """Make footage of any length from a few seconds. OUT.json lists the frames that it shows."""
    _check_frames_output(given.output, [given.footage])
    labels: dict[str, list[tuple[int, int]]] = {}
    for name, first, last in given.label:
        if not (first.isdecimal() and last.isdecimal()):
            raise UsageError(f"--label {name} {first} {last}: give a first and a last frame.")
        labels.setdefault(name, []).append((int(first) - 1, int(last)))
    signals, rules = read_signals(given.listen) if given.listen else [], rules_named(given.rules)
    with open_footage(given.footage) as footage:
        texture = video.build_texture(footage, labels, progress("Comparing"))
        settings = settings_from(video.TextureSettings, given)
        playlist = video.play_texture(
            texture, settings, progress("Planning"), signals=signals, rules=rules
        )
        write_footage(video.texture_frames(texture, playlist), given.output, playlist.fps)
    _write_facts({"frames": playlist.frames}, given.output, given.output.suffix.lower() in MOVIES)
    used = len(set(playlist.frames))
    say(f"Wrote {given.output}: {len(playlist.frames)} frames, from {used} of {len(footage)}")
