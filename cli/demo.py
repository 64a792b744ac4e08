"""The command `demo`: the tools on the samples."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core import generative, graph, interaction, samples, social, style
from ..core.align import blend
from ..core.formats import write_bvh
from ..core.graph.picture import draw_graph
from ..core.motion.clip import Clip
from ..core.performance import calls
from ..core.preview.render import write_png, write_preview
from .console import progress, say
from .files import has_blender
from .flags import add_command, add_output

PLANS = {"walk": "walk:60", "run": "run:10", "walk_run_walk": "walk:4,run:3,walk:4"}
CORNERS = ((0, 0), (4, 0), (4, 3), (8, 3))  # Metres.
JOG_SECONDS = 10


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demo", demo)
    add_output(parser, "DIR", "default: demo", required=False, default=Path("demo"))


def _results(takes: dict[str, list[Clip]], model: graph.Graph) -> Iterator[tuple[str, Clip]]:
    for name, plan in PLANS.items():
        yield name, calls.generate(model, graph.GenerateSettings(plan=plan))
    yield "path", (path_walk := calls.generate(model, path=CORNERS))
    yield "tired", style.apply_style(path_walk, [style.load_preset("tired")])
    yield "new_steps", calls.generate_primitives(calls.build_primitives(takes))
    mix = generative.FlowSettings(mix="walk:0.5,run:0.5", seconds=JOG_SECONDS)
    yield "jog", calls.generate_flow(calls.build_flow(takes), mix)
    yield "blend", blend(takes["walk"][:2])
    *training_pairs, (leader, _) = samples.sample_pairs()
    yield "leader", leader
    yield "partner", interaction.respond(interaction.train_responder(training_pairs), leader).clip
    yield "listener", social.listen(social.find_voice(samples.sample_voice())).clip


def demo(given: Namespace) -> None:
    """Run the tools on the synthetic samples: takes, pictures, and a .blend with a scene each."""
    folder, takes, names = given.output, samples.sample_takes(), []
    for label, clips in takes.items():
        for clip in clips:
            write_bvh(clip, folder / "samples" / label / f"{clip.name}.bvh")
    graph.save_graph(model := calls.build_graph(takes), folder / "graph.npz")
    write_png(draw_graph(model), folder / "graph.png")
    for name, clip in _results(takes, model):
        names.append(name)
        write_bvh(clip, folder / f"{name}.bvh")
        write_preview([clip], folder / f"{name}.png")
        if name == "walk_run_walk":
            write_preview([clip], folder / f"{name}.gif", progress("Drawing"))
    say(f"Wrote to {folder}, as .bvh and .png: {', '.join(names)}")
    if has_blender():
        from ..addon.demo_scene import write_demo_scene

        write_demo_scene(folder / "demo.blend", progress("Making the scenes"))
        say(f"Open {folder / 'demo.blend'}, pick a scene at the top right, and press Space")
    else:
        say("No demo.blend: that needs the 'blender' extra, on Python 3.11 or 3.13")
