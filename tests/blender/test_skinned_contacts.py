from functools import cache

import bpy
import numpy as np
import pytest
from ground_work import takes_of
from helpers import mocap, real_takes
from kept_contacts import arm_pop_ratio, gap_errors, ground_misses
from motionloom.addon.bridge.files import read_rig
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.target_rig import skin_of
from motionloom.cli.main import main
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run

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


def test_the_command_keeps_the_knights_face_out_of_the_floor(tmp_path):
    write_bvh(takes_of("crawl")[0][:90], crawl := tmp_path / "crawl.bvh")
    knight, out = str(mocap(KNIGHT)[0]), str(tmp_path / "out.blend")
    assert main(["retarget", str(crawl), "--up", "Y", "--to", knight, "-o", out]) == 0
    for frame in (10, 45, 80):
        bpy.context.scene.frame_set(frame)
        assert min(v.z for name in ("Knight_Head", "Knight_Helmet") for v in vertices(name)) > -0.04
        assert -0.08 < min(v.z for v in vertices("Knight_Body")) < 0.05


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
