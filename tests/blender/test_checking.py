import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import played
from motionloom.addon.bridge.markers import set_fault_markers, user_markers
from motionloom.addon.bridge.nla import add_strip
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.formats import write_bvh

ops = bpy.ops.motionloom


@pytest.fixture
def figure(scene, tmp_path):
    walk = samples()["walk"][0]
    scene.render.fps, scene.frame_start = round(walk.fps), 101
    write_bvh(move_root(walk, lift=0.1 * (np.arange(len(walk)) == 40)), tmp_path / "bad.bvh")
    ops.import_bvh(filepath=str(tmp_path / "bad.bvh"))
    return bpy.context.active_object


def test_check_marks_faults_and_mend_makes_a_new_action(scene, figure):
    source, state = figure.animation_data.action, figure.motionloom.check
    source.pose_markers.new("Pop").frame = 110
    for _ in range(2):
        assert ops.check() == {"FINISHED"}
    ours = [marker for marker in source.pose_markers if marker.name != "Pop"]
    assert [(marker.name[:10], marker.frame) for marker in ours] == [("Pop: Hips ", 141)]
    assert user_markers(source) == [("Pop", 110)]
    assert scene.frame_current != 141
    state.active_fault = 0
    assert scene.frame_current == 141

    before = played(figure, [105, 141], ["Hips"])
    assert ops.mend() == {"FINISHED"}
    mended = figure.animation_data.action
    assert mended.name == f"{source.name} (mended)"
    lowered = (before - played(figure, [105, 141], ["Hips"]))[:, 0, 2]
    assert lowered == pytest.approx([0, 0.1], abs=0.01)
    assert [marker.name for marker in mended.pose_markers] == ["Pop"]
    assert (state.action, len(state.faults), len(source.pose_markers)) == (mended, 0, 2)
    ops.mend()
    assert figure.animation_data.action == mended


def test_a_row_leads_to_where_its_strip_shows_it(scene, figure):
    add_strip(figure, figure.animation_data.action)
    figure.animation_data.action = None
    figure.animation_data.nla_tracks[-1].strips[0].frame_start_ui += 50
    ops.check()
    figure.motionloom.check.active_fault = 0
    assert scene.frame_current == 191


def test_a_long_bone_name_leaves_a_marker_ours(figure):
    action = figure.animation_data.action
    set_fault_markers(action, [("penetration", "ü" * 31, "4.5 cm", 3)])
    assert action.pose_markers[0].name.endswith("ü 4.5 cm")
    assert user_markers(action) == []
