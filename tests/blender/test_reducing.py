import bpy
import numpy as np
import pytest
from helpers import mocap, samples
from in_blender import contents
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.cli.main import main
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import body_map
from reduced_keys import (
    columns,
    heads_and_tails,
    key_count,
    move_column,
    playing_curves,
    whole_frames,
)

ops = bpy.ops.motionloom
WALK = samples()["walk"][0][:75]
NAMES = WALK.skeleton.names
BODY = body_map(WALK.skeleton)


@pytest.fixture
def figure(scene):
    scene.render.fps = round(WALK.fps)
    return run(adding_takes(bpy.context, [WALK], "Figure"))[0][0]


def reduced_error(obj, names=None, **settings):
    """In centimetres."""
    frames = whole_frames(obj)
    wanted = heads_and_tails(obj, frames, names)
    assert ops.reduce_keys(**settings) == {"FINISHED"}
    return 100 * np.linalg.norm(heads_and_tails(obj, frames, names) - wanted, axis=-1).max()


def keys(curve):
    return [(*key.co, key.interpolation) for key in curve.keyframe_points]


def test_the_result_is_a_new_action_in_clean_columns(figure):
    source = figure.animation_data.action
    before = [keys(curve) for curve in playing_curves(figure)]
    assert 0.5 < reduced_error(figure) <= 2
    assert figure.animation_data.action.name == f"{source.name} (reduced)"
    assert [keys(curve) for curve in curves_of(source, figure)] == before
    frames = columns(figure)
    assert len(frames) < 6.5 * WALK.seconds and all(frame % 1 == 0 for frame in frames)
    assert {len(curve.keyframe_points) for curve in playing_curves(figure)} == {1, len(frames)}
    shapes = {
        (key.interpolation, key.handle_left_type, key.handle_right_type)
        for curve in playing_curves(figure)
        for key in curve.keyframe_points
    }
    assert shapes == {("BEZIER", "ALIGNED", "ALIGNED")}


@pytest.mark.parametrize("mode", ["ZXY", "AXIS_ANGLE"])
def test_other_rotation_modes_on_a_scaled_object_and_keys_on_subframes(figure, mode):
    for bone in figure.pose.bones:
        bone.rotation_mode = mode
    assign_action(figure, bake(Rig(figure), WALK, 1, 0.4))
    figure.scale, figure.rotation_euler.z = (3, 3, 3), 1
    bpy.context.view_layer.update()
    assert reduced_error(figure) <= 2
    assert all(frame % 1 == 0 for frame in columns(figure))


def test_travel_on_the_object_and_scale_count():
    ops.load_samples()
    figure = bpy.context.active_object
    ops.generate(seconds=2, travel_on="OBJECT")
    spine = figure.pose.bones[NAMES[BODY.spine[0]]]
    for frame in whole_frames(figure):
        spine.scale.y = 1 + 0.2 * np.sin(frame / 4)
        spine.keyframe_insert("scale", frame=frame)
    assert reduced_error(figure, tolerance=1) <= 1
    assert len(columns(figure)) < 22


def test_a_face_a_switch_and_a_hand_keyed_bone_play_as_before(figure):
    head = figure.pose.bones[NAMES[BODY.head]]
    for frame in range(1, 76):
        head["smile"], head["hat"] = float(np.sin(frame)), int(frame > 30)
        for name in ("smile", "hat"):
            head.keyframe_insert(f'["{name}"]', frame=frame)
    for frame, size in ((1, 1), (20, 1.2), (41, 1)):
        head.scale = (size,) * 3
        head.keyframe_insert("scale", frame=frame)

    def own():
        curves = [c for c in playing_curves(figure) if c.data_path.endswith(('"]', "scale"))]
        return [[curve.evaluate(frame / 2) for frame in range(152)] for curve in curves]

    before = own()
    assert reduced_error(figure) <= 2
    assert len(before) == 5 and own() == before


def test_few_keys_are_left_as_they_are(figure):
    ops.reduce_keys(tolerance=5)
    frames = columns(figure)
    assert reduced_error(figure, tolerance=0.5) == 0
    assert columns(figure) == frames


def test_a_loop_of_a_game_pack_keeps_its_length_and_its_ends():
    bpy.ops.import_scene.gltf(filepath=str(mocap("packs/mannequiny.glb")[0]))
    obj = next(obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    bpy.context.view_layer.objects.active = obj
    assign_action(obj, source := next(a for a in bpy.data.actions if a.name.startswith("run")))
    span = source.frame_range[:]
    wanted = heads_and_tails(obj, span)
    ops.reduce_keys()
    assert np.allclose(obj.animation_data.action.frame_range, span, atol=1e-3)
    assert np.abs(heads_and_tails(obj, span) - wanted).max() < 1e-3


def test_a_closed_loop_leaves_its_last_key_as_it_enters_its_first(figure):
    ops.edit_clip(loop=True, reduce_keys=True)
    assert len(columns(figure)) > 3
    for curve in playing_curves(figure):
        ends = curve.keyframe_points[0], curve.keyframe_points[-1]
        slopes = [abs(np.divide(*(key.handle_right - key.co).yx)) for key in ends]
        assert slopes[0] == pytest.approx(slopes[1], abs=1e-4)


def test_a_planted_foot_on_an_ik_control_is_flat_between_two_keys(figure):
    frames, feet = whole_frames(figure), [NAMES[leg.end] for leg in BODY.legs]
    matrices = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        matrices.append([figure.pose.bones[foot].matrix.copy() for foot in feet])
    bpy.ops.object.mode_set(mode="EDIT")
    for foot in feet:
        figure.data.edit_bones.new(f"{foot} IK").tail.y = 0.1
    bpy.ops.object.mode_set(mode="OBJECT")
    for side, foot in enumerate(feet):
        bone, control = (figure.pose.bones[name] for name in (foot, f"{foot} IK"))
        for owner, kind in ((bone, "COPY_ROTATION"), (bone.parent, "IK")):
            constraint = owner.constraints.new(kind)
            constraint.target, constraint.subtarget = figure, control.name
        constraint.chain_count = 2
        for frame, pair in zip(frames, matrices, strict=True):
            control.matrix_basis = pair[side]
            for name in ("location", "rotation_quaternion"):
                control.keyframe_insert(name, frame=frame)
    assert reduced_error(figure, NAMES) <= 2
    path = f'pose.bones["{feet[0]} IK"].location'
    travel = next(c for c in playing_curves(figure) if (c.data_path, c.array_index) == (path, 1))
    points = list(travel.keyframe_points)
    flat = [
        last.co.x - first.co.x
        for first, last in zip(points, points[1:], strict=False)  # noqa: RUF007
        if np.ptp([first.co.y, first.handle_right.y, last.handle_left.y, last.co.y]) < 1e-6
    ]
    assert len(flat) >= 2 and max(flat) >= 6
    assert len(columns(figure)) < 10 * WALK.seconds


def test_a_tool_reduces_its_result_and_a_new_try_still_replaces_it():
    ops.load_samples()
    figure = bpy.context.active_object
    ops.generate(seconds=2, seed=1)
    dense = key_count(figure)
    figure.motionloom.reduce.reduce_keys = True
    ops.generate(seconds=2, seed=1, replace=True)
    assert key_count(figure) < dense / 3
    before = contents()
    ops.generate(seconds=2, seed=1, replace=True, reduce_keys=False)
    assert (key_count(figure), contents()) == (dense, before)


def test_in_between_makes_anew_only_the_spans_beside_a_moved_pose():
    ops.load_samples()
    figure = bpy.context.active_object
    ops.generate(seconds=3, reduce_keys=True)
    poses, frames = columns(figure), np.array(whole_frames(figure))
    moved = 1 + int(np.diff(poses)[1:-1].argmax())
    move_column(figure, poses[moved], 1)
    edited = heads_and_tails(figure, frames.tolist())
    ops.inbetween()
    apart = np.abs(heads_and_tails(figure, frames.tolist()) - edited).max(axis=(1, 2, 3))
    beside = (frames > poses[moved - 1]) & (frames < poses[moved + 1])
    assert apart[~beside | (frames == poses[moved] + 1)].max() < 1e-4
    assert 1e-3 < apart[beside].max() < 0.15


def test_the_command_and_the_flag(tmp_path, capsys):
    write_bvh(WALK, source := tmp_path / "walk.bvh")
    dense, first, second = (str(tmp_path / f"{name}.blend") for name in ("dense", "a", "b"))
    assert main(["convert", str(source), "-o", dense]) == 0
    for words in (
        ["reduce", str(source), "-o", first, "--tolerance", "1", "--fps", "24"],
        ["reduce", dense, "-o", second],
        ["convert", str(source), "-o", dense, "--reduce"],
    ):
        assert main(words) == 0
        bpy.ops.wm.open_mainfile(filepath=words[3])
        assert 5 < len(columns(bpy.data.objects[0])) < 10 * WALK.seconds
    for words in (["reduce"], ["convert", "--reduce", "1"]):
        assert main([*words, str(source), "-o", str(tmp_path / "out.glb")]) == 2
        assert "End its name in .blend" in capsys.readouterr().err
