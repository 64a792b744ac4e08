"""The commands `graph`, `primitives` and `flow`, each with `build` and `generate`."""

from argparse import ArgumentTypeError, Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...addon.bridge.user_folders import preset_folder
from ...core.body.rigs.fingers import FingerSettings
from ...core.formats import ReadSettings, read_path
from ...core.formats.archive import write_archive
from ...core.formats.paths import point_in_metres
from ...core.generative.primitives.keyframes import Keyframes
from ...core.generative.primitives.marks import Mark, mark_errors
from ...core.jobs import run
from ...core.motion.clip import Clip
from ...core.motion.skeleton import Skeleton
from ...core.performance.model_kinds import METHODS, MODEL_KINDS
from ...core.performance.perform import building
from ...core.performance.request import Request, marks_in_result, variations
from ...core.playback.planning.labels import label_for
from ...core.playback.planning.settings import VariationSettings
from ...core.settings import settings_from
from ...core.style.library import named_preset
from ...core.style.stack import Style
from ..console import progress, say
from ..files import (
    add_clip_output,
    add_model_output,
    expand_paths,
    labelled_paths,
    read_clip,
    read_labelled,
)
from ..flags import (
    Parser,
    UsageError,
    add_command,
    add_group,
    add_labels,
    add_settings,
    ground_point,
    real_number,
)
from ..stage_files import RIG_HELP, read_ground, read_target, write_on_target
from .variations import made


def add_commands(commands: Any) -> None:
    for method in METHODS:
        about, about_build, about_generate = METHODS[method].help
        subcommands = add_group(commands, method, about)
        _add_build(add_command(subcommands, "build", partial(_build, method), about_build), method)
        generate = add_command(subcommands, "generate", partial(_generate, method), about_generate)
        _add_generate(generate, method)


def _add_build(parser: Parser, method: str) -> None:
    parser.add_argument(
        "clips", metavar="CLIP", type=Path, nargs="*", help="takes, labelled by their folder's name"
    )
    add_labels(parser, "a label and its takes; repeat it for each label")
    parser.add_argument(
        "--once",
        metavar=("NAME", "CLIP"),
        nargs="+",
        action="append",
        default=[],
        help="a one-shot and its takes: played whole, one time, where a plan names it",
    )
    add_model_output(parser, "walk")
    add_settings(parser, METHODS[method].build_settings)
    add_settings(parser, ReadSettings)
    parser.set_defaults(keyframe=[])
    if METHODS[method].cuts_at_keyframes:
        parser.add_argument(
            "--keyframe",
            metavar=("NAME CLIP FRAME", "FRAME"),
            nargs="+",
            action="append",
            help="cut at poses like these frames of a take, counted from 1, "
            "instead of at footfalls",
        )


def _add_generate(parser: Parser, method: str) -> None:
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'build'")
    add_clip_output(parser)
    parser.add_argument(
        "--path",
        metavar="PATH.csv",
        type=Path,
        help="follow these ground points: a header and two columns, in the takes' unit",
    )
    parser.add_argument(
        "--ground",
        metavar="MESH",
        type=Path,
        help="walk on this: an .obj in the takes' unit and axes, or with Blender a .blend, .glb "
        "or .fbx, where FILE#NAME picks one object",
    )
    add_settings(parser, METHODS[method].take_settings)
    add_settings(parser, VariationSettings)
    parser.add_argument(
        "--mark",
        metavar=("PART X Y Z", "SECONDS"),
        nargs="+",
        action="append",
        default=[],
        help="put left_foot, right_foot, left_hand or right_hand on a point, in the takes' unit",
    )
    parser.set_defaults(end_pose=None, also_reads=_presets_named)
    if METHODS[method].has("end_pose"):
        parser.add_argument("--end-pose", metavar="CLIP", type=Path, help="end as this clip does")
    add_settings(parser, ReadSettings)
    parser.add_argument(
        "--after",
        metavar="CLIP",
        type=Path,
        help="begin with this clip, unchanged; --seconds counts from its end",
    )
    parser.add_argument(
        "--face",
        metavar=("X", "Z"),
        type=real_number,
        nargs=2,
        help="face this point on the ground on arrival, in the takes' unit",
    )
    parser.add_argument(
        "--style",
        metavar="NAME[:WEIGHT]",
        action="append",
        default=[],
        help="a preset from 'style list', or a .toml file; repeat it to stack styles",
    )
    add_settings(parser, FingerSettings)
    parser.add_argument(
        "--to",
        metavar="RIG",
        type=Path,
        help=f"put the take on this: {RIG_HELP}. All points are then in its unit",
    )


def _takes(given: Namespace) -> tuple[dict[str, list[Clip]], dict[str, list[Clip]]]:
    """The ordinary ones, and the one-shots."""
    groups, once = labelled_paths(given.label), labelled_paths(given.once, "--once")
    if given.clips:
        groups.insert(0, (label_for(expand_paths(given.clips)), given.clips))
    for name, paths in once:
        if not paths:
            raise UsageError(f"--once {name}: no takes were given. Write --once NAME CLIP...")
    if not groups + once or not all(paths for _, paths in groups):
        raise UsageError("No takes were given. Name clips, or give --label NAME CLIP...")
    settings = settings_from(ReadSettings, given)
    return read_labelled(groups, settings), read_labelled(once, settings)


def _build(method: str, given: Namespace) -> None:
    kind, (takes, once) = MODEL_KINDS[method], _takes(given)
    settings = settings_from(METHODS[method].build_settings, given)
    keyframes = _keyframes(given.keyframe, [clip for clips in takes.values() for clip in clips])
    model = run(building(method, takes, settings, keyframes, once), progress("Building"))
    write_archive(kind.to_archive(model), given.output)
    say(*kind.summary(kind.describe(model)))


def _keyframes(flags: list[list[str]], takes: list[Clip]) -> Keyframes:
    keyframes: dict[str, list[tuple[Clip, float]]] = {}
    for words in flags:
        if len(words) < 3 or not all(word.isdecimal() for word in words[2:]):
            raise UsageError(f"--keyframe {' '.join(words)}: write --keyframe NAME CLIP FRAME...")
        named = [take for take in takes if take.name in (words[1], Path(words[1]).stem)]
        if len(named) != 1:
            raise UsageError(
                f"--keyframe {words[0]}: '{words[1]}' names {len(named)} takes. "
                "Name one of the clips that the model is built from."
            )
        keyframes.setdefault(words[0], []).extend((named[0], int(word) - 1) for word in words[2:])
    return keyframes


def _generate(method: str, given: Namespace) -> None:
    model, reading = MODEL_KINDS[method].load(given.model), settings_from(ReadSettings, given)
    target = given.to and read_target(given.to)
    skeleton = target.example.skeleton if target else model.skeleton
    if not np.isfinite(given.face or 0).all():
        raise UsageError("--face takes two numbers. Write --face X Z.")
    face = ground_point(given.face, skeleton)
    after = given.after and read_clip(given.after, reading)
    request = Request(
        marks=[_mark(words, skeleton) for words in given.mark],
        end_pose=given.end_pose and read_clip(given.end_pose, reading),
        path=read_path(given.path, skeleton) if given.path else None,
        ground=given.ground and read_ground(given.ground, skeleton, after and after[:1]),
        settings=settings_from(METHODS[method].take_settings, given),
        after=after,
        face=(face[0], face[1]) if face else None,
        styles=[_style(text) for text in given.style],
        rig=target and target.example,
        skin=target and target.skin,
    )
    clips = made(method, model, given.model, variations(request, given.variations))
    for number, clip in enumerate(clips, 1):
        errors = enumerate(mark_errors(clip, marks_in_result(request)), 1)
        say(*(f"Mark {mark}: {error * 100:.1f} cm off" for mark, error in errors))
        name = f"{given.output.stem}_{number:0{len(str(given.variations))}}"
        output = given.output.with_stem(name) if given.variations > 1 else given.output
        write_on_target(clip, output, target, given.fingers)


def _style(text: str) -> Style:
    name, weight = _split_weight(text)
    return Style(named_preset(name, preset_folder()), weight)


def _split_weight(text: str) -> tuple[str, float | None]:
    name, colon, weight = text.rpartition(":")
    if not colon or weight.lower().endswith(".toml"):
        return text, None
    try:
        return name, float(weight)
    except ValueError:
        raise UsageError(f"--style {text}: the weight is no number. Write {name}:0.5.") from None


def _presets_named(given: Namespace) -> list[Path]:
    """For a batch, which runs a job again when one of them has changed."""
    return [Path(_split_weight(text)[0]) for text in given.style]


def _mark(words: list[str], skeleton: Skeleton) -> Mark:
    try:
        x, y, z, *seconds = map(real_number, words[1:])
        (time,) = seconds or (None,)
    except (ValueError, ArgumentTypeError):
        raise UsageError(f"--mark {' '.join(words)}: write --mark PART X Y Z [SECONDS].") from None
    x, y, z = point_in_metres(np.array([x, y, z]), skeleton).tolist()
    return Mark(words[0], (x, y, z), time)
