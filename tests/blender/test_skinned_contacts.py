from functools import cache

import bpy
import numpy as np
import pytest
from ground_work import takes_of
from helpers import mocap, real_takes
from kept_contacts import arm_pop_ratio, gap_errors, ground_misses
from motionloom.addon.bridge.files import read_clips, read_rig
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.target_rig import skin_of
from motionloom.cli.main import main
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose

MANNEQUIN, KNIGHT, CESIUM = "rigs/mannequin/*.gltf", "packs/knight.glb", "rigs/cesium-man/*.glb"


@cache
def character(pattern):
    example, rig = read_rig(mocap(pattern)[0])
    return example, skin_of(rig)


def onto(clip, pattern):
    example, skin = character(pattern)
    return run(retargeting(clip, example, skin=skin))


def vertices(name):
    obj = bpy.data.objects[name].evaluated_get(bpy.context.evaluated_depsgraph_get())
    return [obj.matrix_world @ vertex.co for vertex in obj.data.vertices]


@pytest.mark.slow
@pytest.mark.parametrize("rig", [MANNEQUIN, KNIGHT, CESIUM])
def test_crawls_on_characters(rig):
    for clip in takes_of("crawl") + takes_of("belly crawl"):
        assert ground_misses(onto(clip, rig), clip) == {}


DRAGS = pytest.mark.xfail(reason="Lying on its back, the stout knight drags its hands.")


@pytest.mark.filterwarnings("ignore:ground2_subject2")  # Single faults are left, and reported.
@pytest.mark.parametrize("rig", [MANNEQUIN, pytest.param(KNIGHT, marks=DRAGS), CESIUM])
def test_rolling_over_on_characters(rig):
    clip = takes_of("other ground work")[0][2400:2900]
    assert ground_misses(onto(clip, rig), clip) == {}


@pytest.mark.filterwarnings("ignore:.*a hand is in the body")
@pytest.mark.parametrize("rig", [MANNEQUIN, KNIGHT])
def test_wrists_keep_their_gap_on_characters(rig):
    for clip in real_takes("actions/punch.bvh") + real_takes("cmu/salsa/6[01]_05*"):
        result = onto(clip, rig)
        assert max(gap_errors(result, clip)) < 5
        assert arm_pop_ratio(result, clip) < 1.5


@cache
def knight_takes():
    return {clip.name: clip for clip in read_clips(mocap(KNIGHT)[0], "", first_only=False)}


def knight_take(name):
    """Before Blender 4.4, the armature's name follows the action's."""
    return next(clip for key, clip in knight_takes().items() if key in (name, f"{name}_Rig"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Sit_Floor_Down", "Death_A", "Death_B", "Lie_Idle"])
def test_a_slim_body_rests_on_the_floor_where_a_stout_one_does(name):
    result, skin = onto(knight_take(name), MANNEQUIN), character(MANNEQUIN)[1]
    rotations, positions = world_pose(result)
    posed = positions[:, skin.joints] + quat.rotate(rotations[:, skin.joints], skin.offsets)
    heights, bones = posed[..., 2], np.array(result.skeleton.names)[skin.joints]
    assert heights.min() > -0.05
    assert heights[-1, bones == "DEF-hips"].min() < 0.08
    if name.startswith("Death"):  # In the other two it sits, or has an arm under its chest.
        chest = ["DEF-spine.002", "DEF-spine.003", "DEF-shoulder.L", "DEF-shoulder.R"]
        assert heights[-1, np.isin(bones, chest)].min() < 0.08


def test_a_stout_body_on_a_chair_is_not_put_on_the_floor():
    assert hip_centres(onto(knight_take("Sit_Chair_Idle"), MANNEQUIN))[:, 2].min() > 0.4


@pytest.mark.slow
def test_the_command_keeps_the_knights_face_out_of_the_floor(tmp_path):
    write_bvh(takes_of("crawl")[0][:90], crawl := tmp_path / "crawl.bvh")
    knight, out = str(mocap(KNIGHT)[0]), str(tmp_path / "out.blend")
    assert main(["retarget", str(crawl), "--up", "Y", "--to", knight, "-o", out]) == 0
    for frame in (10, 45, 80):
        bpy.context.scene.frame_set(frame)
        assert min(v.z for name in ("Knight_Head", "Knight_Helmet") for v in vertices(name)) > -0.04
        assert -0.08 < min(v.z for v in vertices("Knight_Body")) < 0.05


@pytest.mark.slow
def test_the_skin_is_read_at_rest_however_the_rig_is_posed_and_placed():
    obj = read_rig(mocap(KNIGHT)[0])[1].obj
    before = skin_of(Rig(obj))
    obj.animation_data_clear()
    obj.rotation_mode, obj.pose.bones["head"].rotation_quaternion = "XYZ", (0.8, 0.6, 0, 0)
    obj.location, obj.rotation_euler.z, obj.scale = (3, 1, 0), 1.0, 2 * obj.scale
    bpy.context.view_layer.update()
    after = skin_of(Rig(obj))
    assert np.array_equal(before.joints, after.joints)
    assert np.allclose(2 * before.offsets, after.offsets, atol=1e-4)
