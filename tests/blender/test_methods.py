"""New Steps and Flow behind the Generate button."""

import bpy
import numpy as np
import pytest
from helpers import swaying_tail
from in_blender import contents, played
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct import models
from motionloom.core.jobs import run

ops = bpy.ops.motionloom


@pytest.fixture
def figure():
    ops.load_samples(pair=False)
    return bpy.context.active_object


def test_a_foot_is_on_its_mark_on_its_frame_after_save_and_reopen(figure, scene, tmp_path):
    figure.location, figure.rotation_euler.z = (2, 1, 0), 1
    figure.motionloom.synthesize.method = "primitives"
    scene.cursor.location = (5, 3, 0)
    ops.add_mark(part="right_foot", frame=73)
    ops.build_model()
    made_from = figure.motionloom.primitives.fingerprint
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    figure = bpy.context.active_object
    assert models.stored_model(figure, "primitives").labels == ("walk", "run")
    assert ops.generate() == {"FINISHED"}
    assert figure.motionloom.primitives.fingerprint == made_from
    assert played(figure, [73], ["RightFoot"])[0, 0, :2] == pytest.approx([5, 3], abs=0.02)
    ops.remove_mark()
    assert not figure.motionloom.marks


def test_a_take_ends_as_the_chosen_action_does(figure):
    figure.motionloom.synthesize.end_pose = bpy.data.actions["walk_start_stop"]
    ops.generate(method="primitives", seconds=4)
    feet = played(figure, [96], ["LeftFoot", "RightFoot"])[0]
    assert np.linalg.norm(feet[0] - feet[1]) < 0.3
    assert abs(feet[0, 2] - feet[1, 2]) < 0.01


def test_keyed_sliders_take_a_walk_into_a_run(figure, scene):
    ops.mix_labels()
    for frame, weights in ((48, (1, 0)), (96, (0, 1))):
        for row, weight in zip(scene.motionloom.mix, weights, strict=True):
            row.weight = weight
            row.keyframe_insert("weight", frame=frame)
    ops.generate(method="flow", seconds=6)
    hips = played(figure, [1, 25, 110, 134], ["Hips"])[:, 0]
    assert np.linalg.norm(hips[1] - hips[0]) < 1.6 < 2.2 < np.linalg.norm(hips[3] - hips[2])
    before = contents()
    with pytest.raises(RuntimeError, match="no label 'skip'"):
        ops.generate(method="flow", mix="skip:1")
    assert contents() == before
    ops.mix_labels(use=False)
    assert not scene.motionloom.mix


def test_markers_say_where_a_creature_is_cut():
    takes = run(adding_takes(bpy.context, [swaying_tail(12.4)], "Tail"))
    (tail, action), *_ = takes
    add_take(tail, action, "swim")
    with pytest.raises(RuntimeError, match="Mark a few keyframes"):
        ops.generate(method="primitives")
    with pytest.raises(RuntimeError, match="no take has a marker"):
        ops.build_model(method="primitives", cut_at_markers=True)
    action.pose_markers.new("flick").frame = 29
    ops.build_model(method="primitives", cut_at_markers=True)
    assert "flick to flick: 12 segments" in models.model_summary(tail, "primitives")[1]
