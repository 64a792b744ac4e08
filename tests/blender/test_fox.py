"""The dog's capture on the skinned fox, and the fox's own clips on the dog's skeleton."""

import bpy
import numpy as np
import pytest
from creatures import paw_misses
from helpers import mocap, real_takes
from motionloom.addon.bridge import files
from motionloom.addon.bridge.read import reading
from motionloom.addon.bridge.rig import Rig
from motionloom.cli.main import main
from motionloom.core.body.body_map import body_map, plan_of
from motionloom.core.body.travel import travel_from_feet
from motionloom.core.formats import read_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import mirror, world_positions

ops = bpy.ops.motionloom


def fox():
    bpy.ops.import_scene.gltf(filepath=str(mocap("packs/fox.glb")[0]))
    return next(obj for obj in bpy.context.selected_objects if obj.type == "ARMATURE")


def lowest_skin(obj, frame):
    bpy.context.scene.frame_set(frame)
    mesh = next(child for child in obj.children if child.type == "MESH")
    posed = mesh.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return min((posed.matrix_world @ vertex.co).z for vertex in posed.data.vertices)


@pytest.mark.parametrize("name", ["walk/007", "trot/009a", "run/010b", "sit_walk_sit"])
def test_the_button_puts_the_dog_on_the_fox(name):
    bpy.context.scene.render.fps = 60
    target = fox()
    ops.import_bvh(filepath=str(mocap(f"dog/{name}.bvh")[0]))
    bpy.context.active_object.motionloom.target = target
    assert ops.retarget() == {"FINISHED"}
    result = run(reading(bpy.context, Rig(target), target.animation_data.action))
    assert paw_misses(result, real_takes(f"dog/{name}.bvh")[0]) == {}
    lowest = [lowest_skin(target, frame) for frame in range(1, len(result), len(result) // 8)]
    assert -0.1 < min(lowest) / body_map(result.skeleton).size < 0.02


def test_the_command_puts_the_fox_s_walk_on_the_dog_and_it_still_loops(tmp_path):
    path, dog = mocap("packs/fox.glb")[0], mocap("dog/stand/001.bvh")[0]
    assert main(["retarget", f"{path}#Walk", "--to", str(dog), "-o", str(tmp_path / "o.bvh")]) == 0
    result, (walk,) = read_bvh(tmp_path / "o.bvh"), files.read_clips(path, "Walk", True)
    assert paw_misses(result, walk, read_bvh(dog), in_place=True) == {}
    points = world_positions(result)
    assert np.abs(points[0] - points[-1]).max() < 0.003
    assert np.ptp(points[:, 0, :2], axis=0).max() < 0.05


def test_the_mirrored_fox_is_its_reflection():
    for clip in files.read_clips(mocap("packs/fox.glb")[0], "", False):
        body = body_map(clip.skeleton)
        reflection = world_positions(clip)[:, list(body.twins)] * [-1, 1, 1]
        assert body.four_legged
        assert np.abs(world_positions(mirror(clip)) - reflection).max() < 0.005 * body.size


def test_a_human_is_refused_and_the_plan_can_be_set_saved_and_loaded(tmp_path):
    target = fox()
    ops.load_samples()
    bpy.context.active_object.motionloom.target = target
    with pytest.raises(RuntimeError, match=f"{target.name} is four-legged"):
        ops.retarget()
    target.motionloom.body.plan = "two_legs"
    assert not body_map(Rig(target).skeleton).four_legged
    ops.save_body_map(filepath=(path := str(tmp_path / "fox.toml")), rig=target.name)
    target.motionloom.body.plan = "auto"
    ops.load_body_map(filepath=path, rig=target.name)
    assert plan_of(Rig(target).skeleton) == "two_legs"


@pytest.mark.parametrize(
    ("animal", "fore"),
    [("wolf", "front_thigh.L"), ("cat", "upper_arm.L"), ("horse", "upper_arm.L")],
)
def test_rigify_s_animals(animal, fore):
    bpy.ops.preferences.addon_enable(module="rigify")
    getattr(bpy.ops.object, f"armature_{animal}_metarig_add")()
    skeleton = Rig(bpy.context.active_object).skeleton
    body = body_map(skeleton)
    assert body.four_legged
    assert [skeleton.names[p[0].upper] for p in (body.legs, body.arms)] == ["thigh.L", fore]
    assert np.allclose(skeleton.rest[list(body.twins)] * [-1, 1, 1], skeleton.rest, atol=0.01)


def test_the_fox_s_cycles_get_their_travel_back_forwards():
    clips = {clip.name: clip for clip in files.read_clips(mocap("packs/fox.glb")[0], "", False)}
    for name in (name for name in clips if name.startswith(("Walk", "Run"))):
        legs_a_second = travel_from_feet(clips[name])[-1, 1] / clips[name].seconds
        assert legs_a_second / body_map(clips[name].skeleton).size < -1.5
