"""The commands `graph`, `primitives` and `flow`, each with `build` and `generate`."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.body.body_map import body_map
from ..core.body.ground.mesh import GroundMesh
from ..core.formats import ReadSettings, read_path
from ..core.formats.archive import write_archive
from ..core.formats.meshes import read_obj
from ..core.formats.paths import point_in_metres
from ..core.generative.primitives.keyframes import Keyframes
from ..core.generative.primitives.marks import Mark, mark_errors
from ..core.jobs import run
from ..core.motion.clip import Clip
from ..core.motion.skeleton import Skeleton
from ..core.performance.model_kinds import METHODS, MODEL_KINDS
from ..core.performance.perform import building, performing
from ..core.performance.request import Request, variations
from ..core.playback.planning.labels import label_for
from ..core.playback.planning.settings import VariationSettings
from ..core.settings import settings_from
from .console import progress, say
from .files import (
    add_clip_output,
    add_model_output,
    expand_paths,
    labelled_paths,
    needs_blender,
    read_clip,
    read_labelled,
    split_action,
    write_result,
)
from .flags import Parser, UsageError, add_command, add_group, add_labels, add_settings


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
    parser.set_defaults(mark=[], end_pose=None)
    if METHODS[method].has("marks"):
        parser.add_argument(
            "--mark",
            metavar=("PART X Y Z", "SECONDS"),
            nargs="+",
            action="append",
            help="put left_foot, right_foot, left_hand or right_hand on a point, "
            "in the takes' unit",
        )
    if METHODS[method].has("end_pose"):
        parser.add_argument("--end-pose", metavar="CLIP", type=Path, help="end as this clip does")
        add_settings(parser, ReadSettings)


def _takes(given: Namespace) -> dict[str, list[Clip]]:
    groups = labelled_paths(given.label)
    if given.clips:
        groups.insert(0, (label_for(expand_paths(given.clips)), given.clips))
    if not groups or not all(paths for _, paths in groups):
        raise UsageError("No takes were given. Name clips, or give --label NAME CLIP...")
    return read_labelled(groups, settings_from(ReadSettings, given))


def _build(method: str, given: Namespace) -> None:
    kind, takes = MODEL_KINDS[method], _takes(given)
    settings = settings_from(METHODS[method].build_settings, given)
    keyframes = _keyframes(given.keyframe, [clip for clips in takes.values() for clip in clips])
    model = run(building(method, takes, settings, keyframes), progress("Building"))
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
    model = MODEL_KINDS[method].load(given.model)
    request = Request(
        marks=[_mark(words, model.skeleton) for words in given.mark],
        end_pose=given.end_pose and read_clip(given.end_pose, settings_from(ReadSettings, given)),
        path=read_path(given.path, model.skeleton) if given.path else None,
        ground=given.ground and _ground(given.ground, model.skeleton),
        settings=settings_from(METHODS[method].take_settings, given),
    )
    for number, variation in enumerate(variations(request, given.variations), 1):
        clip = run(performing(method, model, variation), progress("Generating"))
        errors = enumerate(mark_errors(clip, request.marks), 1)
        say(*(f"Mark {mark}: {error * 100:.1f} cm off" for mark, error in errors))
        name = f"{given.output.stem}_{number:0{len(str(given.variations))}}"
        write_result(clip, given.output.with_stem(name) if given.variations > 1 else given.output)


def _ground(path: Path, skeleton: Skeleton) -> GroundMesh:
    if needs_blender(path):
        from ..addon.bridge import files

        triangles = files.read_triangles(*split_action(path))
    elif path.suffix.lower() == ".obj":
        triangles = point_in_metres(read_obj(path), skeleton)
    else:
        raise UsageError(f"{path}: this is no mesh. Give an .obj, .blend, .glb or .fbx file.")
    return GroundMesh(triangles, str(path), 0.0, body_map(skeleton).size)


def _mark(words: list[str], skeleton: Skeleton) -> Mark:
    try:
        x, y, z, *seconds = map(float, words[1:])
        (time,) = seconds or (None,)
    except ValueError:
        raise UsageError(f"--mark {' '.join(words)}: write --mark PART X Y Z [SECONDS].") from None
    x, y, z = point_in_metres(np.array([x, y, z]), skeleton).tolist()
    return Mark(words[0], (x, y, z), time)
