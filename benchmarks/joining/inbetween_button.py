"""How long the In-between button takes, from reading the keys to the baked action."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import bpy
import numpy as np
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.bake import set_pose
from motionloom.addon.bridge.files import load, start_empty_file
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.common.takes import add_take
from motionloom.addon.edit import examples
from motionloom.addon.edit.operators import inbetween
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.jobs import Job, run
from motionloom.core.motion import Clip

from ..data import files, takes
from ..tables import row, table

FPS, RUNS = 24, 5
POSES = (1, 31, 61, 91, 121)  # Frames.


def some_minutes(minutes: float) -> tuple[list[Clip], Clip]:
    """Takes to learn from, and another to take the poses from."""
    posed, *others = sorted(takes("cmu/turns/*.bvh"), key=len, reverse=True)
    chosen: list[Clip] = []
    for take in (*others, *takes("cmu/styles/*.bvh"), *takes("cmu/long/*.bvh")):
        if (missing := 60 * minutes - sum(clip.seconds for clip in chosen)) > 1:
            chosen.append(take[: round(missing * take.fps)])
    return chosen, posed[48:]


def key_poses(obj: Any, clip: Clip) -> Any:
    """As an animator keys the whole character."""
    assign_action(obj, None)
    rig = Rig(obj)
    for frame in POSES:
        set_pose(rig, clip[frame - 1 :])
        for bone in rig.bones:
            bone.keyframe_insert("location", frame=frame)
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    return obj.animation_data.action


def measure(name: str, minutes: float, character: str = "") -> None:
    clips, posed = some_minutes(minutes)
    with quiet():
        start_empty_file(FPS)
        obj = load(files(character)[0]) if character else None
        bpy.context.scene.render.fps = FPS
        for teacher, action in run(adding_takes(bpy.context, clips, "Takes")):
            add_take(teacher, action, "walk")
        if obj is None:
            obj = teacher
        else:
            obj.motionloom.inbetween.takes_from = teacher
            posed = run(retargeting(posed[: POSES[-1]], rest_clip(Rig(obj).skeleton, obj.name)))
        bpy.context.view_layer.objects.active = obj
        source = key_poses(obj, posed)

        def move_key() -> None:
            bpy.ops.motionloom.show_source()
            for curve in curves_of(source, obj):
                curve.keyframe_points[2].co_ui.x += 1
            bpy.context.view_layer.update()

        def move_character() -> None:
            obj.location.x += 1
            obj.rotation_euler.z += 0.3
            bpy.context.view_layer.update()

        bpy.context.view_layer.update()
        times = [press()]
        for move in (move_key, move_character):
            times.append(np.median([press(move) for _ in range(RUNS)], axis=0))
    row(name, f"{minutes:g} min", *(f"{whole:.2f} s ({core:.2f})" for whole, core in times))


def press(before: Callable[[], None] = lambda: None) -> tuple[float, float]:
    """The processor's seconds for the button, and those of them that are spent in the core."""
    spent = []

    def timed(job: Callable[..., Job[Any]]) -> Callable[..., Job[Any]]:
        def timed_job(*given: Any, **named: Any) -> Job[Any]:
            start = time.process_time()
            result = yield from job(*given, **named)
            spent.append(time.process_time() - start)
            return result

        return timed_job

    before()
    with (
        patch.object(examples, "building_examples", timed(examples.building_examples)),
        patch.object(inbetween, "inbetweening", timed(inbetween.inbetweening)),
    ):
        start = time.process_time()
        bpy.ops.motionloom.inbetween()
        return time.process_time() - start, sum(spent)


if __name__ == "__main__":
    table("character", "takes", "first fill", "after moving a key", "after moving the character")
    with registered():
        measure("the takes' own armature", 10)
        measure("the takes' own armature", 1)
        measure("the skinned mannequin", 10, "rigs/mannequin/*.gltf")
    leave(0)
