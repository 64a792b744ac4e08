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
from motionloom.core.arrays import dot, unit
from motionloom.core.body.glitches import calibration_frames
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, body_map, resample, world_positions
from motionloom.core.style import StyleSettings, apply_style, load_preset

from .data import files, takes
from .finish import measured
from .tables import row, span, table
from .timing import seconds

PRESETS = ("happy", "sad", "energetic", "tired", "feminine", "masculine")
WALKS = {
    "CMU, alone": [
        "cmu/walk/*",
        "cmu/turns/*",
        "cmu/styles/91_*",
        "cmu/styles/137_2[49]*",
        "cmu/styles/137_33*",
        "cmu/styles/137_42*",
    ],
    "CMU, in pairs": [
        "cmu/pairs/1[89]_0[1279]*",
        "cmu/pairs/2[01]_0[2-5]*",
        "cmu/pairs/2[01]_1[12]*",
        "cmu/pairs/2[23]_08*",
        "cmu/pairs/2[23]_2[2-5]*",
    ],
    "Bandai": ["bandai/*/walk*", "actions/walk*"],
    "other exporters": [
        "exporters/cgspeed_motion*",
        "exporters/iclone*",
        "exporters/*_walk.bvh",
        "exporters/cmu_amc*",
        "saved-as/clean*",
    ],
}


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


def hand_swing(clip: Clip) -> float:
    """The deviation of the hands ahead of the hips."""
    body, points = body_map(clip.skeleton), world_positions(clip[calibration_frames(clip) :])
    assert body.legs and body.arms
    left, right = (points[:, leg.upper, :2] for leg in body.legs)
    ahead = unit((left - right)[:, ::-1] * [1, -1])
    hands = [dot(points[:, arm.end, :2] - (left + right) / 2, ahead) for arm in body.arms]
    return float(np.std(hands, axis=1).mean())


def widening() -> None:
    table("hand swing", "takes", "happy", "energetic")
    for name, patterns in WALKS.items():
        clips = [clip for pattern in patterns for clip in takes(pattern)]
        factors = [
            [hand_swing(apply_style(clip, preset)) / hand_swing(clip) for clip in clips]
            for preset in map(load_preset, ("happy", "energetic"))
        ]
        row(name, len(clips), *(f"at least {min(values):.2f}" for values in factors))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    slider()
    effects()
    widening()
    leave(0)
