"""The commands `graph`, `primitives` and `flow`, each with `build` and `generate`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...core import generative, graph
from ...core.directing.plan import label_for
from ...core.directing.settings import TakeSettings, VariationSettings, variants
from ...core.formats import ReadSettings, read_path
from ...core.formats.paths import point_in_metres
from ...core.generative.flow import model as flow_store
from ...core.generative.primitives import store as primitives_store
from ...core.generative.primitives.keyframes import Keyframes
from ...core.graph import report
from ...core.motion import Clip, Skeleton
from ...core.settings import Settings, settings_from
from .console import progress, say
from .files import (
    add_clip_output,
    add_model_output,
    expand,
    labelled_paths,
    read_clip,
    read_labelled,
    write_result,
)
from .flags import Parser, UsageError, add_command, add_group, add_labels, add_settings

S = TypeVar("S", bound=TakeSettings)
Run = Callable[[Namespace], None]


def add_commands(commands: Any) -> None:
    steps = add_group(commands, "graph", "Cut takes into a motion graph, and replay its pieces.")
    _add_build(steps, _build_graph, graph.BuildSettings)
    _add_generate(steps, _generate_graph, graph.GenerateSettings)

    steps = add_group(commands, "primitives", "Model each kind of step, and draw new steps.")
    parser = _add_build(steps, _build_primitives, generative.GatherSettings)
    parser.add_argument(
        "--keyframe",
        metavar=("NAME CLIP FRAME", "FRAME"),
        nargs="+",
        action="append",
        default=[],
        help="cut at poses like these frames of a take, counted from 1, instead of at footfalls",
    )
    parser = _add_generate(steps, _generate_primitives, generative.PrimitiveSettings)
    parser.add_argument(
        "--mark",
        metavar=("PART X Y Z", "SECONDS"),
        nargs="+",
        action="append",
        default=[],
        help="put left_foot, right_foot, left_hand or right_hand on a point, in the takes' unit",
    )
    parser.add_argument("--end-pose", metavar="CLIP", type=Path, help="end as this clip does")
    add_settings(parser, ReadSettings)

    steps = add_group(commands, "flow", "Model the density of poses, and flow through it.")
    _add_build(steps, _build_flow, generative.GatherSettings)
    _add_generate(steps, _generate_flow, generative.FlowSettings)


def _add_build(steps: Any, run: Run, kind: type[Settings]) -> Parser:
    parser = add_command(steps, "build", run)
    parser.add_argument(
        "clips", metavar="CLIP", type=Path, nargs="*", help="takes, labelled by their folder's name"
    )
    add_labels(parser, "a label and its takes; repeat it for each label")
    add_model_output(parser, "walk")
    add_settings(parser, kind)
    add_settings(parser, ReadSettings)
    return parser


def _add_generate(steps: Any, run: Run, kind: type[Settings]) -> Parser:
    parser = add_command(steps, "generate", run)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a model from 'build'")
    add_clip_output(parser)
    parser.add_argument(
        "--path",
        metavar="PATH.csv",
        type=Path,
        help="follow these ground points: a header and two columns, in the takes' unit",
    )
    add_settings(parser, kind)
    add_settings(parser, VariationSettings)
    return parser


def _takes(given: Namespace) -> dict[str, list[Clip]]:
    groups = labelled_paths(given.label)
    if given.clips:
        groups.insert(0, (label_for(expand(given.clips)), given.clips))
    if not groups or not all(paths for _, paths in groups):
        raise UsageError("No takes were given. Name clips, or give --label NAME CLIP...")
    return read_labelled(groups, settings_from(ReadSettings, given))


def _build_graph(given: Namespace) -> None:
    """Find where takes can be cut and joined, and save that with the takes as a model."""
    settings = settings_from(graph.BuildSettings, given)
    model = graph.build_graph(_takes(given), settings, progress("Building"))
    graph.save_graph(model, given.output)
    say(*report.summary(graph.describe_graph(model)))


def _build_primitives(given: Namespace) -> None:
    """Cut takes into steps, and save a statistical model of each kind of step."""
    takes, settings = _takes(given), settings_from(generative.GatherSettings, given)
    marked = _keyframes(given.keyframe, [clip for own in takes.values() for clip in own])
    model = generative.build_primitives(takes, settings, progress("Building"), keyframes=marked)
    generative.save_primitives(model, given.output)
    say(*primitives_store.summary(generative.describe_primitives(model)))


def _build_flow(given: Namespace) -> None:
    """Save the density of each label's poses and velocities."""
    settings = settings_from(generative.GatherSettings, given)
    model = generative.build_flow(_takes(given), settings, progress("Building"))
    generative.save_flow(model, given.output)
    say(*flow_store.summary(generative.describe_flow(model)))


def _keyframes(flags: list[list[str]], takes: list[Clip]) -> Keyframes:
    found: dict[str, list[tuple[Clip, float]]] = {}
    for words in flags:
        if len(words) < 3 or not all(word.isdecimal() for word in words[2:]):
            raise UsageError(f"--keyframe {' '.join(words)}: write --keyframe NAME CLIP FRAME...")
        named = [take for take in takes if take.name in (words[1], Path(words[1]).stem)]
        if len(named) != 1:
            raise UsageError(
                f"--keyframe {words[0]}: '{words[1]}' names {len(named)} takes. "
                "Name one of the clips that the model is built from."
            )
        found.setdefault(words[0], []).extend((named[0], int(word) - 1) for word in words[2:])
    return found


def _write_takes(
    given: Namespace, kind: type[S], skeleton: Skeleton, make: Callable[[S, Any], Clip]
) -> None:
    path = read_path(given.path, skeleton) if given.path else None
    takes = variants(settings_from(kind, given), given.variations)
    for number, settings in enumerate(takes, 1):
        name = f"{given.output.stem}_{number:0{len(str(len(takes)))}}"
        output = given.output.with_stem(name) if len(takes) > 1 else given.output
        write_result(make(settings, path), output)


def _generate_graph(given: Namespace) -> None:
    """Make a new, finished take from a graph."""
    model = graph.load_graph(given.model)

    def make(settings: graph.GenerateSettings, path: Any) -> Clip:
        return graph.generate(model, settings, progress("Generating"), path=path)

    _write_takes(given, graph.GenerateSettings, model.skeleton, make)


def _generate_primitives(given: Namespace) -> None:
    """Make a finished take of new steps."""
    model = generative.load_primitives(given.model)
    marks = [_mark(words, model.skeleton) for words in given.mark]
    pose = given.end_pose and read_clip(given.end_pose, settings_from(ReadSettings, given))

    def make(settings: generative.PrimitiveSettings, path: Any) -> Clip:
        clip = generative.generate_primitives(
            model, settings, progress("Generating"), path=path, marks=marks, end_pose=pose
        )
        errors = generative.mark_errors(clip, marks)
        say(*(f"Mark {number}: {error * 100:.1f} cm off" for number, error in enumerate(errors, 1)))
        return clip

    _write_takes(given, generative.PrimitiveSettings, model.skeleton, make)


def _mark(words: list[str], skeleton: Skeleton) -> generative.Mark:
    try:
        x, y, z, *seconds = map(float, words[1:])
        (time,) = seconds or (None,)
    except ValueError:
        raise UsageError(f"--mark {' '.join(words)}: write --mark PART X Y Z [SECONDS].") from None
    x, y, z = point_in_metres(np.array([x, y, z]), skeleton).tolist()
    return generative.Mark(words[0], (x, y, z), time)


def _generate_flow(given: Namespace) -> None:
    """Make a finished take that flows through one density or a mix of them."""
    model = generative.load_flow(given.model)

    def make(settings: generative.FlowSettings, path: Any) -> Clip:
        return generative.generate_flow(model, settings, progress("Generating"), path=path)

    _write_takes(given, generative.FlowSettings, model.skeleton, make)
