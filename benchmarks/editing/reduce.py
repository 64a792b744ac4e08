"""Reduce Keys as Blender plays its curves, beside Blender's Decimate with as many keys."""

import tempfile
import time
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from motionloom.addon.bridge.actions import assign_action
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.files import load, start_empty_file
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core.body.body_map import body_map
from motionloom.core.body.resampling import resample
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.jobs import run
from motionloom.core.motion import Clip

from ..data import files, takes
from ..tables import row, table

from reduced_keys import columns, heads_and_tails, key_count, planted, whole_frames  # isort: skip

SETS = {
    "`cmu/walk`": ("cmu/walk/*.bvh", 1),
    "`cmu/run`": ("cmu/run/*.bvh", 1),
    "`bandai`, every fifth": ("bandai/*/*.bvh", 5),
    "salsa, every fifth": ("cmu/salsa/*.bvh", 5),
    "dog": ("dog/**/*.bvh", 1),
}
TOLERANCES = (2.0, 1.0)  # Centimetres.


def decimate(obj: Any, keys: int) -> None:
    """The Graph Editor's Decimate on a copy of the playing action, down to about so many keys."""
    assign_action(obj, obj.animation_data.action.copy())
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "GRAPH_EDITOR"
    area.spaces.active.dopesheet.show_only_selected = False
    region = next(region for region in area.regions if region.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        bpy.ops.graph.select_all(action="SELECT")
        bpy.ops.graph.decimate(mode="RATIO", factor=1 - keys / key_count(obj))


def measure(clip: Clip, fps: int) -> list[list[float]]:
    """For each tolerance, the figures of a row of the table."""
    start_empty_file(fps)
    ((obj, source),) = run(adding_takes(bpy.context, [resample(clip, fps)], "Take"))
    body, frames, rows = body_map(clip.skeleton), whole_frames(obj), []
    legs = [*(body.legs or ()), *((body.arms or ()) if body.four_legged else ())]
    feet = [joint for leg in legs for joint in clip.skeleton.subtree(leg.end)]
    wanted = heads_and_tails(obj, frames, clip.skeleton.names)
    down = planted(wanted[:, feet], fps)

    def errors() -> Any:
        return 100 * np.linalg.norm(
            heads_and_tails(obj, frames, clip.skeleton.names) - wanted, axis=-1
        )

    for tolerance in TOLERANCES:
        assign_action(obj, source)
        bpy.ops.motionloom.reduce_keys(tolerance=tolerance)
        ours, keys = errors(), key_count(obj)
        figures = [len(frames) / fps, len(columns(obj)), ours.max()]
        figures.append(ours[:, feet][down].max(initial=0))
        assign_action(obj, source)
        decimate(obj, keys)
        rows.append([*figures, len(columns(obj)), errors().max(), key_count(obj) / keys])
    return rows


def accuracy(sets: dict[str, tuple[str, int]] = SETS, rates: tuple[int, ...] = (24, 30)) -> None:
    ours = ("key poses a second", "worst joint", "planted feet")
    theirs = (
        "Decimate: keys, of ours",
        "keyed frames a second",
        "worst joint, median take (worst)",
    )
    table("takes", "fps", "tolerance", *ours, *theirs)
    for name, (pattern, every) in sets.items():
        for fps in rates:
            with quiet():
                figures = np.array([measure(clip, fps) for clip in takes(pattern)[::every]])
            for tolerance, of_takes in zip(TOLERANCES, figures.transpose(1, 2, 0), strict=True):
                seconds, poses, worst, feet, their_frames, their_worst, share = of_takes
                row(
                    f"{name} ({len(seconds)})",
                    fps,
                    f"{tolerance:g} cm",
                    f"{poses.sum() / seconds.sum():.1f}",
                    f"{worst.max():.2f} cm",
                    f"{feet.max():.2f} cm",
                    f"{share.mean():.0%}",
                    f"{their_frames.sum() / seconds.sum():.0f}",
                    f"{np.median(their_worst):.1f} cm ({their_worst.max():.0f})",
                )


def saved_bytes(action: Any) -> int:
    with tempfile.TemporaryDirectory() as folder:
        bpy.data.libraries.write(str(path := Path(folder) / "action.blend"), {action})
        return path.stat().st_size


def speed() -> None:
    table("on the mannequin", "length", "Reduce Keys", "key poses a second", "saved action")
    dance = takes("lafan/dance*.bvh")[0]
    motions = [("everyday activities", resample(max(takes("cmu/long/*.bvh"), key=len), 24)[1:], 60)]
    motions += [("a dance", dance, seconds) for seconds in (30, 60, 120)]
    for name, motion, seconds in motions:
        with quiet():
            rig = Rig(load(files("rigs/mannequin/*.gltf")[0]))
            bpy.context.scene.render.fps = round(motion.fps)
            bpy.context.view_layer.objects.active = rig.obj
            example = rest_clip(rig.skeleton, rig.obj.name)
            clip = run(retargeting(motion[: round(seconds * motion.fps)], example))
            source, times = bake(rig, clip), []
            for _ in range(3):
                assign_action(rig.obj, source)
                start = time.process_time()
                bpy.ops.motionloom.reduce_keys()
                times.append(time.process_time() - start)
        before, after = saved_bytes(source), saved_bytes(rig.obj.animation_data.action)
        row(
            f"{name}, {motion.fps:.0f} fps",
            f"{clip.seconds:.0f} s",
            f"{np.median(times):.1f} s",
            f"{len(columns(rig.obj)) / clip.seconds:.1f}",
            f"{before / 2**20:.1f} to {after / 2**20:.1f} MB, {before / after:.1f} times smaller",
        )


if __name__ == "__main__":
    with registered():
        accuracy()
        speed()
    leave(0)
