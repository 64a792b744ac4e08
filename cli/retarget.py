"""The commands `retarget` and `map`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.body.body_map import body_map, missing_parts
from ..core.body.mirror import mirrored_like
from ..core.body.retarget.retargeting import RetargetSettings, retargeting
from ..core.body.retarget.root_bone import with_root_motion
from ..core.body.rigs.fingers import FingerSettings, with_finger_pose
from ..core.body.rigs.loose_limbs import rehung, with_limbs_attached
from ..core.errors import MotionLoomError
from ..core.formats import ReadSettings, read_body_map, with_body_map, write_body_map
from ..core.jobs import run
from ..core.motion.clip import Clip
from ..core.settings import settings_from
from .console import progress, say
from .files import add_clip_output, read_clip
from .flags import add_command, add_output, add_settings, ending_in
from .stage_files import RIG_HELP, read_target, write_skinned


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "retarget", _retarget)
    parser.add_argument("clip", metavar="CLIP", type=Path, help="the motion")
    parser.add_argument("--to", metavar="RIG", type=Path, required=True, help=RIG_HELP)
    add_clip_output(parser)
    parser.add_argument("--map", metavar="MAP.toml", type=Path, help="the rig's body map")
    parser.add_argument("--clip-map", metavar="MAP.toml", type=Path, help="the clip's body map")
    parser.add_argument(
        "--travel-on", choices=("hips", "root"), default="hips", help="the bone that travels"
    )
    add_settings(parser, RetargetSettings)
    add_settings(parser, ReadSettings)
    add_settings(parser, FingerSettings)

    parser = add_command(commands, "map", _map)
    parser.add_argument("rig", metavar="RIG", type=Path, help=RIG_HELP)
    add_output(parser, "MAP.toml", "the body map to write", ending_in(".toml"))


def _mapped(clip: Clip, path: Path | None) -> Clip:
    if path is None:
        return clip
    skeleton = with_body_map(clip.skeleton, read_body_map(path), str(path))
    return rehung(replace(clip, skeleton=skeleton), with_limbs_attached(skeleton))


def _retarget(given: Namespace) -> None:
    """Put a clip onto another biped or quadruped. It stays skinned in .blend, .glb and .fbx."""
    clip = _mapped(read_clip(given.clip, settings_from(ReadSettings, given)), given.clip_map)
    target = read_target(given.to)
    settings = settings_from(RetargetSettings, given)
    example = _mapped(target.example, given.map)
    clip = mirrored_like(clip, example.skeleton)
    try:
        retargeted = run(
            retargeting(clip, example, settings.raw, target.skin), progress("Retargeting")
        )
    except MotionLoomError as error:
        raise MotionLoomError(
            f"{error} 'motionloom map' writes one for --map or --clip-map."
        ) from None
    if given.travel_on == "root":
        retargeted = with_root_motion(retargeted)
    write_skinned(with_finger_pose(retargeted, given.fingers), given.output, target)


def _map(given: Namespace) -> None:
    """Write which bones were taken for which body parts, to correct and give to retarget."""
    skeleton = with_limbs_attached(read_target(given.rig).example.skeleton)
    write_body_map(skeleton, given.output)
    missing = missing_parts(skeleton)
    plan = " for a four-legged body" * body_map(skeleton).four_legged
    say(f"Wrote {given.output}{plan}" + f"; fill in: {', '.join(missing)}" * bool(missing))
