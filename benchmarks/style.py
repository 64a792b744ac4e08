"""Style presets: what they change, and how quickly."""

import warnings
from functools import partial
from itertools import cycle

import bpy
import numpy as np
import yardstick
from helpers import style_figures
from motionloom.addon.bridge.files import start_empty_file
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.jobs import run
from motionloom.core.motion import resample
from motionloom.core.style import StyleSettings, apply_style, load_preset

from .data import files, takes
from .finish import measured
from .tables import row, span, table
from .timing import seconds

PRESETS = ("happy", "sad", "energetic", "tired", "feminine", "masculine")


def slider() -> None:
    table("job", "time", "beside")
    walk = generate(build_graph(takes("cmu/walk/*")), GenerateSettings(seconds=10))
    for fps in (30, 120):
        with registered(), quiet():
            start_empty_file(fps)
            run(adding_takes(bpy.context, [resample(walk, fps)], "Walker"))
            bpy.ops.motionloom.add_style(preset="tired")
            style, weights = bpy.context.scene.motionloom.stacks[0].styles[0], cycle((0.5, 0.8))

            def change(style: object = style, weights: "cycle[float]" = weights) -> None:
                style.weight = next(weights)  # type: ignore[attr-defined]
                bpy.context.view_layer.update()

            live = seconds(change, runs=21)
            baked = seconds(bpy.ops.motionloom.bake_style, runs=1)
        name = f"Change a weight on 10 s at {fps} fps, the rig posed"
        row(name, f"{1000 * live:.0f} ms", f"Bake: {1000 * baked:.0f} ms")


def effects() -> None:
    table("preset", "head, cm", "hands", "stance, cm", "hips", "shoulders", "slide", "raw slide")
    patterns = ("cmu/walk/*", "bandai/normal/walk*")
    sources = [
        (clip, yardstick.read(file))
        for pattern in patterns
        for clip, file in zip(takes(pattern), files(pattern), strict=True)
    ]
    for preset in map(load_preset, PRESETS):
        effects_by_take = []
        for clip, source in sources:
            styled = partial(apply_style, clip, preset)
            results = (styled(), styled(StyleSettings(raw=True)))
            before, after = style_figures(clip), style_figures(results[0])
            slides = [
                yardstick.against_source(measured(result), [source])["slide_ratio"]
                for result in results
            ]
            changes = [
                after[key] - before[key] if key in ("head", "stance") else after[key] / before[key]
                for key in ("head", "hands", "stance", "hips", "shoulders")
            ]
            effects_by_take.append([*changes, *np.divide(slides, preset.tempo**preset.weight)])
        row(
            preset.name,
            *(
                span(column, 1 if index in (0, 2) else 2)
                for index, column in enumerate(np.transpose(effects_by_take))
            ),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    slider()
    effects()
    leave(0)
