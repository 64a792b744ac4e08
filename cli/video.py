"""The commands `track`, `composite` and `texture`."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..core import video
from ..core.errors import MotionLoomError
from ..core.formats import ReadSettings, read_camera, read_keypoints, read_signals
from ..core.formats.cameras import camera_entries
from ..core.formats.files import check_readable, check_sidecar_output, write_json
from ..core.formats.footage import read_image, sidecar_path
from ..core.formats.signals import SignalFileSettings
from ..core.interaction import load_responder
from ..core.jobs import run
from ..core.settings import settings_from
from ..core.video.joints.detection import detecting
from ..core.video.joints.pose_model import load_pose_model
from ..core.video.playing import write_playlist
from ..core.video.texture import MOST_FRAMES, check_length
from .console import progress, say
from .files import add_clip_output, has_blender, read_clips, write_result
from .flags import Parser, UsageError, Writes, add_command, add_output, add_settings
from .footage import (
    FOOTAGE_HELP,
    FRAMES_HELP,
    check_frames_output,
    movie_length,
    opened_footage,
    write_frames,
)
from .social import rules_named, sound_at

MOST_CHARACTER_BYTES = 1 << 40
CONFIDENCE_DECIMALS = 3


def _add_shots(parser: Parser) -> None:
    parser.add_argument("footage", metavar="VIDEO", type=Path, nargs="+", help=FOOTAGE_HELP)
    paths: dict[str, Any] = {"type": Path, "nargs": "+", "action": "extend"}
    for flag, name, required, about in (
        ("--camera", "CAMERA.json", False, "one for each video; default: a level one is estimated"),
        ("--background", "IMAGE", False, "each shot without the person; default: its median"),
        ("--train", "CLIP", True, "takes of such motion"),
        ("--keypoints", "FOLDER", False, "each video's joints: OpenPose's JSON files, or a CSV"),
    ):
        parser.add_argument(flag, metavar=name, required=required, help=about, **paths)
    parser.add_argument(
        "--detector",
        metavar="FILE",
        type=Path,
        help="find the joints with this MediaPipe pose model",
    )
    parser.add_argument(
        "--overlay", action=Writes, metavar="FRAMES", type=Path, help=f"draw the fit: {FRAMES_HELP}"
    )
    add_settings(parser, video.TrackSettings)
    add_settings(parser, ReadSettings)


def add_commands(commands: Any) -> None:
    _add_shots(parser := add_command(commands, "track", _track))
    add_clip_output(parser)

    _add_shots(parser := add_command(commands, "composite", _composite))
    parser.add_argument(
        "--partner", metavar="MODEL", type=Path, required=True, help="a model from 'respond train'"
    )
    parser.add_argument(
        "--character", metavar="RIG", type=Path, help="the partner's looks: .blend, .glb or .fbx"
    )
    add_output(parser, "OUT", f"{FRAMES_HELP}; or a .blend file to light and render yourself")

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
    parser.add_argument(
        "--follow", metavar="NEW.wav", type=Path, help="a sound to answer as it answers its own"
    )
    parser.add_argument(
        "--heard", metavar="ITS.wav", type=Path, help="its own sound; default: the movie's track"
    )
    add_settings(parser, video.TextureSettings)
    add_settings(parser, SignalFileSettings)


def _tracked(given: Namespace) -> video.Track:
    count = len(given.footage)
    for flag in ("camera", "background", "keypoints"):
        if len(getattr(given, flag) or given.footage) != count:
            raise UsageError(f"Give one --{flag} for each video, or none.")
    if count > 1 and not given.camera:
        raise UsageError(
            "Give one --camera for each video. Only that of a single one is estimated."
        )
    if given.detector and given.keypoints:
        raise UsageError("Give the joints with --keypoints or find them with --detector, not both.")
    model = given.detector and load_pose_model(given.detector)
    if given.overlay:
        check_frames_output(given.overlay, given.footage)
    takes, shots = read_clips(given.train, settings_from(ReadSettings, given)), []
    skeleton = takes[0].skeleton
    with ExitStack() as stack:
        for view, path in enumerate(given.footage):
            keypoints = given.keypoints and read_keypoints(given.keypoints[view])
            footage = stack.enter_context(opened_footage(path))
            camera = given.camera and read_camera(given.camera[view], skeleton, footage.size)
            plate = given.background and read_image(given.background[view])
            if model:
                keypoints = run(detecting(footage, model), progress("Finding joints"))
            shots.append(video.Shot(footage, camera, plate, keypoints))
        settings = settings_from(video.TrackSettings, given)
        track = video.track(shots, takes, settings, progress("Tracking"))
        if given.overlay:
            write_frames(video.overlay_frames(shots[0], track), given.overlay, track.clip.fps)
    return track


def _track(given: Namespace) -> None:
    """Get a person's motion from footage. OUT.json gets each frame's confidence."""
    check_sidecar_output(facts := given.output.with_suffix(".json"), "confidence")
    track = _tracked(given)
    write_result(track.clip, given.output)
    confidence = track.confidence.round(CONFIDENCE_DECIMALS).tolist()
    build = {"size": track.size, "proportions": track.proportions.tolist()}
    camera = {} if given.camera else camera_entries(track.cameras[0], track.clip.skeleton)
    write_json({"confidence": confidence, "lost": track.lost} | build | camera, facts)


def _composite(given: Namespace) -> None:
    """Track a person, and render a partner who answers them into the first video."""
    if not has_blender():
        raise MotionLoomError(
            "Rendering needs Blender. Install the 'blender' extra, "
            "or run 'blender --background --command motionloom'."
        )
    from ..addon.bridge.media import composite_file

    if not (keep_scene := given.output.suffix.lower() == ".blend"):
        check_frames_output(given.output, given.footage)
    model = load_responder(given.partner)
    if given.character:
        check_readable(given.character, MOST_CHARACTER_BYTES)
    track = _tracked(given)
    camera = track.cameras[0]
    scene = composite_file.set_up(given.footage[0], camera, track.clip, model, given.character)
    if keep_scene:
        composite_file.save(given.output)
    else:
        frames = composite_file.rendered(scene, progress("Rendering"))
        write_frames(frames, given.output, track.clip.fps)
    say(f"Wrote {given.output}: {len(track.clip)} frames")


def _texture(given: Namespace) -> None:
    """Make footage of any length from a few seconds. OUT.json lists the frames that it shows."""
    check_frames_output(given.output, [given.footage])
    check_sidecar_output(sidecar_path(given.output), "frames")
    labels: dict[str, list[tuple[int, int]]] = {}
    for name, first, last in given.label:
        if not (first.isdecimal() and last.isdecimal()):
            raise UsageError(f"--label {name} {first} {last}: give a first and a last frame.")
        labels.setdefault(name, []).append((int(first) - 1, int(last)))
    signals = read_signals(given.listen, fps=given.signal_fps) if given.listen else []
    rules, heard, sound = rules_named(given.rules), None, None
    if given.follow:
        if given.footage.is_dir() and not given.heard:
            raise UsageError(
                f"{given.footage}: a folder has no sound track. Give one with --heard."
            )
        heard, sound = sound_at(given.heard or given.footage), sound_at(given.follow)
    elif given.heard:
        raise UsageError("--heard needs --follow, the new sound.")
    if (count := movie_length(given.footage)) > MOST_FRAMES:  # Before they are all unpacked.
        check_length(count, str(given.footage))
    with opened_footage(given.footage) as footage:
        texture = video.build_texture(footage, labels, progress("Comparing"))
        settings = settings_from(video.TextureSettings, given)
        playlist = video.play_texture(
            texture,
            settings,
            progress("Planning"),
            signals=signals,
            rules=rules,
            heard=heard,
            sound=sound,
        )
        write_frames(video.texture_frames(texture, playlist), given.output, playlist.fps)
    write_playlist(playlist, given.output)
    used = len(set(playlist.frames))
    say(f"Wrote {given.output}: {len(playlist.frames)} frames, from {used} of {len(footage)}")
