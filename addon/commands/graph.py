"""The commands `graph build` and `graph generate`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...core.directing.plan import label_for
from ...core.directing.settings import VariationSettings, variants
from ...core.formats import ReadSettings, read_path
from ...core.graph import (
    BuildSettings,
    GenerateSettings,
    build_graph,
    describe_graph,
    generate,
    load_graph,
    save_graph,
)
from ...core.graph.report import summary
from ...core.settings import settings_from
from .console import progress, say
from .files import (
    OUTPUT_HELP,
    check_model_output,
    check_output,
    expand,
    labelled_paths,
    read_labelled,
    write_clip,
)
from .flags import UsageError, add_command, add_labels, add_output, add_settings


def add_commands(commands: Any) -> None:
    about = "Cut takes into a motion graph, and make new takes from it."
    parser = commands.add_parser("graph", help=about, description=about)
    steps = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    parser = add_command(steps, "build", _build)
    parser.add_argument(
        "clips", metavar="CLIP", type=Path, nargs="*", help="takes, labelled by their folder's name"
    )
    add_labels(parser, "a label and its takes; repeat it for each label")
    add_output(parser, "MODEL", "the graph to write, such as walk.npz")
    add_settings(parser, BuildSettings)
    add_settings(parser, ReadSettings)

    parser = add_command(steps, "generate", _generate)
    parser.add_argument("model", metavar="MODEL", type=Path, help="a graph from 'graph build'")
    add_output(parser, "OUT", OUTPUT_HELP)
    parser.add_argument(
        "--path",
        metavar="PATH.csv",
        type=Path,
        help="follow these ground points: a header and two columns, in the takes' unit",
    )
    add_settings(parser, GenerateSettings)
    add_settings(parser, VariationSettings)


def _build(given: Namespace) -> None:
    """Find where takes can be cut and joined, and save that with the takes as a model."""
    check_model_output(given.output)
    groups = labelled_paths(given.label)
    if given.clips:
        groups.insert(0, (label_for(expand(given.clips)), given.clips))
    if not groups or not all(paths for _, paths in groups):
        raise UsageError("No takes were given. Name clips, or give --label NAME CLIP...")
    takes = read_labelled(groups, settings_from(ReadSettings, given))
    graph = build_graph(takes, settings_from(BuildSettings, given), progress("Building"))
    save_graph(graph, given.output)
    for line in summary(describe_graph(graph)):
        say(line)


def _generate(given: Namespace) -> None:
    """Make a new, finished take from a graph."""
    check_output(given.output)
    graph = load_graph(given.model)
    path = read_path(given.path, graph.skeleton) if given.path else None
    takes = variants(settings_from(GenerateSettings, given), given.variations)
    for number, settings in enumerate(takes, 1):
        name = f"{given.output.stem}_{number:0{len(str(len(takes)))}}"
        output = given.output.with_stem(name) if len(takes) > 1 else given.output
        clip = generate(graph, settings, progress("Generating"), path=path)
        write_clip(clip, output)
        say(f"Wrote {output}: {clip.seconds:.1f} s of {clip.name}, {len(clip)} frames")
