"""The command `demo`: the main job on the samples."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...core.formats import write_bvh
from ...core.graph import GenerateSettings, build_graph, generate, save_graph
from ...core.graph.picture import draw_graph
from ...core.preview.render import write_png, write_preview
from ...core.samples import sample_takes
from .console import progress, say
from .files import has_blender
from .flags import add_command, add_output

PLANS = {"walk": "walk:60", "run": "run:10", "walk_run_walk": "walk:4,run:3,walk:4"}
CORNERS = ((0, 0), (4, 0), (4, 3), (8, 3))


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demo", demo)
    add_output(parser, "DIR", "default: demo", required=False, default=Path("demo"))


def demo(given: Namespace) -> None:
    """Build a graph of the synthetic samples and write new takes and pictures of them."""
    folder, takes = given.output, sample_takes()
    for label, clips in takes.items():
        for clip in clips:
            write_bvh(clip, folder / "samples" / label / f"{clip.name}.bvh")
    graph = build_graph(takes)
    save_graph(graph, folder / "graph.npz")
    write_png(draw_graph(graph), folder / "graph.png")
    for name, plan in PLANS.items():
        clip = generate(graph, GenerateSettings(plan=plan))
        write_bvh(clip, folder / f"{name}.bvh")
        write_preview([clip], folder / f"{name}.png")
    write_preview([clip], folder / f"{name}.gif", progress("Drawing"))
    clip = generate(graph, path=CORNERS)
    write_bvh(clip, folder / "path.bvh")
    write_preview([clip], folder / "path.png")
    say(f"Wrote the samples, their graph, {', '.join(PLANS)} and path as .bvh and .png to {folder}")
    if has_blender():
        from ..demo_scene import write_demo_scene

        write_demo_scene(folder / "demo.blend", PLANS["walk"])
        say(f"Open {folder / 'demo.blend'} and press Space")
    else:
        say("No demo.blend: that needs the 'blender' extra, on Python 3.11 or 3.13")
