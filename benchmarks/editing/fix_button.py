"""How long dragging a fix takes on a minute of walking, beside baking the action again."""

from itertools import cycle
from typing import Any

import bpy
from fixing_in_blender import go_to, shift, turn
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.files import load, start_empty_file
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.edit.fixes.lists import fix_list_of
from motionloom.addon.edit.fixes.workbench import benches
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core.body.resampling import resample
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.jobs import run
from motionloom.core.motion import Clip

from ..data import files, takes
from ..tables import row, table
from ..timing import seconds

FPS, FRAME, OTHER_FIXES = 30, 900, 9
ops = bpy.ops.motionloom


def mannequin() -> tuple[Any, str, str]:
    """The character, and the bones that carry its hips and its right hand."""
    character = load(files("rigs/mannequin/*.gltf")[0])
    character.animation_data_clear()
    bpy.data.batch_remove(list(bpy.data.actions))
    return character, "DEF-hips", "DEF-upper_arm.R"


def rigify() -> tuple[Any, str, str]:
    start_empty_file(FPS)
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    bpy.data.objects.remove(bpy.data.objects["metarig"])
    return bpy.data.objects["rig"], "torso", "hand_ik.R"


def figures(walk: Clip, character: Any, hips: str, arm: str) -> list[float]:
    bpy.context.scene.render.fps = FPS
    ((teacher, _),) = run(adding_takes(bpy.context, [walk], "Takes"))
    teacher.motionloom.target = character
    ops.retarget()
    bpy.data.objects.remove(teacher)
    bpy.context.view_layer.objects.active = character

    def fix(frame: int) -> float:
        go_to(frame)
        shift(character, hips, (0, 0, -0.15))
        turn(character, arm, 0.8)
        return seconds(ops.fix_pose, runs=1)

    first, frames = fix(FRAME), iter(cycle(range(FRAME + 1, FRAME + 100)))

    def drag() -> None:
        fix_list_of(character).rows[0].frame = next(frames)

    def drag_and_pose() -> None:
        drag()
        bpy.context.view_layer.update()

    alone, posed = seconds(drag, runs=21), seconds(drag_and_pose, runs=21)
    later = min(fix(80 * number) for number in range(1, OTHER_FIXES + 1))
    among = seconds(drag_and_pose, runs=21)
    clip = list(benches.values())[-1].motion.clip
    return [first, later, alone, posed, among, seconds(lambda: bake(Rig(character), clip), runs=3)]


if __name__ == "__main__":
    minute = resample(generate(build_graph(takes("cmu/walk/*")), GenerateSettings(seconds=60)), FPS)
    table(
        "rig",
        "first Fix Pose",
        "a later one",
        "drag",
        "with the rig posed",
        "among ten fixes",
        "baking it all",
    )
    for name, make in (("mannequin", mannequin), ("Rigify in IK", rigify)):
        with registered(), quiet():
            times = figures(minute, *make())
        row(name, *(f"{1000 * time:.0f} ms" for time in times))
    leave(0)
