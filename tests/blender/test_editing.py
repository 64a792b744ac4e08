import bpy
import numpy as np
import pytest
from blocking import FEET, all_keys, assert_steps, block, fill_keeping, key_move
from helpers import samples
from in_blender import contents, played, played_matrices
from mathutils import Quaternion
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.fcurves import by_channel
from motionloom.addon.bridge.nla import add_strip
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.addon.edit import examples
from motionloom.addon.edit.operators import inbetween
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions

ops = bpy.ops.motionloom


@pytest.fixture
def figure():
    """With three walks as its takes, and no action."""
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][:3], "Figure")):
        add_take(obj, action, "walk")
    bpy.context.scene.frame_set(1)
    assign_action(obj, None)
    return obj


@pytest.fixture
def builds(monkeypatch):
    """The takes of each time that examples are built."""
    calls, build = [], examples.building_examples
    examples._forget()
    monkeypatch.setattr(
        examples, "building_examples", lambda *given: calls.append(given[0]) or build(*given)
    )
    return calls


def set_interpolation(obj, kind):
    for curve in curves_of(obj.animation_data.action, obj):
        for key in curve.keyframe_points:
            key.interpolation = kind


@pytest.mark.parametrize("kind", ["BEZIER", "CONSTANT"])
@pytest.mark.parametrize("carrier", ["hips", "object"])
def test_keys_are_kept_and_the_figure_steps_between_them(figure, carrier, kind):
    poses = ((1, 0), (40.4, 1.6), (80, 3.2))
    figure.delta_location, figure.rotation_euler.z = (3, 1, 2), 0.1
    block(figure, poses, on=figure if carrier == "object" else None)
    set_interpolation(figure, kind)
    fill_keeping(figure, [frame for frame, _ in poses])
    assert_steps(figure, np.arange(1, 80, 0.5))
    assert np.allclose(figure.delta_location, (3, 1, 2))


def test_it_works_without_takes_and_with_another_armature_s(figure, builds):
    other = figure.copy()
    bpy.context.collection.objects.link(other)
    figure.motionloom.takes.clear()
    for take in other.motionloom.takes:
        take.rig = None
    figure.motionloom.inbetween.takes_from = figure  # Its own list, which is empty.
    block(figure, ((1, 0), (25, 0.5)))
    fill_keeping(figure, [1, 25])
    assert builds == []
    figure.motionloom.inbetween.takes_from = other
    ops.inbetween()
    assert [len(takes) for takes in builds] == [3]


def test_a_key_on_a_tail_or_an_arm_does_not_pin_the_body(figure):
    bpy.ops.object.mode_set(mode="EDIT")
    tail = figure.data.edit_bones.new("Tail")
    tail.parent = figure.data.edit_bones["Hips"]
    tail.head, tail.tail = (np.add(tail.parent.head, (0, back, 0)) for back in (0.1, 0.3))
    bpy.ops.object.mode_set(mode="OBJECT")
    source = block(figure)
    ops.inbetween()
    feet = played(figure, range(1, 50), FEET)
    ops.show_source()
    for name in ("Tail", "LeftForeArm"):
        bone = figure.pose.bones[name]
        posed = bone.rotation_quaternion.copy()
        for frame, angle in ((1, 0), (12, 0.6), (30.5, -0.6), (49, 0)):
            bone.rotation_quaternion = posed @ Quaternion((1, 0, 0), angle)
            bone.keyframe_insert("rotation_quaternion", frame=frame)

    def turns():
        for frame in (5, 12, 20, 30.5, 40):
            bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
            yield [figure.pose.bones[name].matrix_basis.copy() for name in ("Tail", "LeftForeArm")]

    before = np.array(list(turns()))
    fill_keeping(figure, [1, 49])
    assert np.abs(np.array(list(turns())) - before).max() < 1e-3
    assert np.abs(played(figure, range(1, 50), FEET) - feet).max() < 1e-3
    channel = 'pose.bones["Tail"].rotation_quaternion', 1
    assert (
        all_keys(figure.animation_data.action, figure)[channel] == all_keys(source, figure)[channel]
    )


def test_a_hold_stays_still(figure):
    block(figure, ((1, 0), (30, 1), (50, 1), (80, 2)))
    fill_keeping(figure, [1, *range(30, 51, 4), 80])
    assert np.ptp(played(figure, range(30, 51), ["Hips", *FEET]), axis=0).max() < 1e-3


def test_only_selected_keys_are_kept_and_the_rest_plays_as_before(figure):
    source = block(figure, ((1, 0), (10, 0.2), (30, 1), (58, 2), (70, 2.2)))
    key_move(figure.pose.bones["Hips"], 30, 1, sideways=1)
    with pytest.raises(RuntimeError, match="Fewer than two poses"):
        select(source, figure, [10])
        ops.inbetween(fill="SELECTED")
    select(source, figure, [10, 58])
    fill_keeping(figure, [1, 5, 10, 58, 64, 70], fill="SELECTED")
    assert abs(np.diff(played(figure, [10, 30], ["Hips"])[:, 0, 0])) < 0.3


def select(action, obj, frames):
    for curve in curves_of(action, obj):
        for key in curve.keyframe_points:
            key.select_control_point = key.co.x in frames


@pytest.mark.parametrize("way_back", ["button", "action editor", "none"])
def test_moving_a_key_remakes_the_one_result_and_rebuilds_nothing(figure, builds, way_back):
    source = block(figure)
    start = played_matrices(figure, [1])
    ops.inbetween()
    first = contents()
    bpy.context.scene.frame_set(20)  # Bones without keys are now in the middle of a step.
    if way_back == "button":
        ops.show_source()
    elif way_back == "action editor":
        assign_action(figure, source)
    for curve in curves_of(source, figure):
        curve.keyframe_points[1].co_ui.x = 55
    figure.location.x = 5
    ops.inbetween()
    figure.location.x = 0
    assert (contents(), len(builds)) == (first, 1)
    assert figure.animation_data.action.frame_range[1] == 55
    assert np.abs(played_matrices(figure, [1]) - start).max() < 1e-3


def test_an_edited_take_is_learned_again(figure, builds):
    block(figure)
    ops.inbetween()
    curves_of(figure.motionloom.takes[1].action, figure)[0].keyframe_points[1].co.y += 0.001
    ops.inbetween()
    figure.motionloom.takes[1].use = False
    ops.inbetween()
    assert [len(takes) for takes in builds] == [3, 3, 2]


def test_a_result_that_was_renamed_or_edited_stays(figure, capfd):
    block(figure)
    count = len(bpy.data.actions)
    ops.inbetween()
    figure.animation_data.action.name = "Good"
    ops.inbetween(seed=1)
    curves_of(figure.animation_data.action, figure)[0].keyframe_points[1].co.y += 0.1
    for seed in (2, 3):
        ops.inbetween(seed=seed)
    assert len(bpy.data.actions) == count + 3
    assert "".join(capfd.readouterr()).count("were not used") == 1


def test_ranges_of_a_take_are_made_anew_one_after_another(figure, builds):
    assign_action(figure, take := figure.motionloom.takes[0].action)
    with pytest.raises(RuntimeError, match="Set First Frame and Last Frame"):
        ops.inbetween()
    with pytest.raises(RuntimeError, match="nothing to make anew in frames 900 to 910"):
        ops.inbetween(first=900, last=910)
    for curve in curves_of(take, figure):
        for key in curve.keyframe_points:
            key.co.y += 0.5 * (curve.data_path.endswith('"Hips"].location') and 25 < key.co.x < 30)
    count = len(bpy.data.actions)
    fill_keeping(figure, [1, 9, 18, 38, 60], first=20, last=36)
    assert_steps(figure, np.arange(15, 40, 0.5))
    assert sum(map(len, builds[0])) < sum(map(len, samples()["walk"][:3])) - 16
    mended = played_matrices(figure, [22, 27, 33])
    ops.inbetween(first=50, last=60)
    assert np.abs(played_matrices(figure, [22, 27, 33]) - mended).max() < 1e-3
    assert len(bpy.data.actions) == count + 1


def test_a_range_of_hand_set_keys_leaves_the_other_frames_as_they_play(figure):
    block(figure, ((1.3, 0), (12.5, 0.5), (60, 2.5), (70.6, 2.6)))
    before = played(figure, range(20, 56), FEET)
    fill_keeping(figure, [1.3, 2, 7, 12, 12.5, 13, 58, 66, 70.6], fill="RANGE", first=20, last=55)
    assert np.abs(played(figure, range(20, 56), FEET) - before).max() > 0.05


def test_squash_and_stretch_stay(figure):
    source, spine = block(figure), figure.pose.bones["Spine"]
    for frame, scale in ((1, (1, 1, 1)), (49, (0.8, 1.3, 0.8))):
        spine.scale = scale
        spine.keyframe_insert("scale", frame=frame)
    fill_keeping(figure, [1, 49])
    channel = spine.path_from_id("scale"), 1
    assert (
        all_keys(figure.animation_data.action, figure)[channel] == all_keys(source, figure)[channel]
    )


def test_a_constraint_that_holds_a_foot_back_is_reported(figure, capfd):
    bpy.context.collection.objects.link(goal := bpy.data.objects.new("Goal", None))
    block(figure)
    block(goal, on=goal)
    ik = figure.pose.bones["LeftLeg"].constraints.new("IK")
    ik.target, ik.chain_count = goal, 2
    fill_keeping(figure, [1, 49])
    assert "off the motion in frame 25" in "".join(capfd.readouterr())


def test_a_strip_keeps_its_place(figure):
    strip = add_strip(figure, block(figure))
    strip.frame_start_ui = 101
    before = played_matrices(figure, [101, 149])
    ops.inbetween()
    assert strip.action.name == "Blocking (in-between)"
    assert np.abs(played_matrices(figure, [101, 149]) - before).max() < 1e-3
    assert_steps(figure, range(101, 150))


def test_ik_targets_and_poles_follow_the_feet(figure, monkeypatch):
    made, copy = [], inbetween.filled_copy
    monkeypatch.setattr(
        inbetween, "filled_copy", lambda *given: made.append(given[2]) or copy(*given)
    )
    figure.motionloom.inbetween.takes_from = teacher = figure.copy()
    teacher.data = figure.data.copy()
    bpy.context.collection.objects.link(teacher)
    for bone in figure.pose.bones:
        bone.matrix_basis.identity()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = figure.data.edit_bones
    for side in ("Left", "Right"):
        for name, at, ahead in (("Goal", "Foot", 0), ("Pole", "Leg", 0.5)):
            control = bones.new(f"{name}{side}")
            control.head = np.add(bones[side + at].head, (0, -ahead, 0))
            control.tail = np.add(control.head, (0, 0.1, 0))
    bpy.ops.object.mode_set(mode="OBJECT")
    for side in ("Left", "Right"):
        ik = figure.pose.bones[f"{side}Leg"].constraints.new("IK")
        ik.target, ik.subtarget, ik.chain_count = figure, f"Goal{side}", 2
        ik.pole_target, ik.pole_subtarget, ik.pole_angle = figure, f"Pole{side}", -np.pi / 2
    for name in ("Hips", "GoalLeft", "GoalRight", "PoleLeft", "PoleRight"):
        block(figure, on=figure.pose.bones[name])
    fill_keeping(figure, [1, 49])
    joints = [made[0].skeleton.names.index(name) for name in FEET]
    assert (
        np.abs(played(figure, range(1, 50), FEET) - world_positions(made[0], joints)).max() < 0.01
    )


@pytest.mark.parametrize(
    ("poses", "warning"),
    [
        (((7, 1),), "Only frame 7 is kept"),
        (((-3, 0), (20, 1), (21, 2), (40, 2.5)), "leaps in frames 20 to 21"),
        (((101, 0), (125, 10)), "In frames 101 to 125 the body has 10.0 m to cover in 1 s"),
    ],
)
def test_bad_keys_are_kept_and_named(figure, capfd, poses, warning):
    block(figure, poses)
    fill_keeping(figure, [frame for frame, _ in poses])
    assert warning in "".join(capfd.readouterr())


def test_warnings_count_the_scene_s_frames_whatever_the_rate_of_the_take(figure, capfd):
    assign_action(figure, take := figure.motionloom.takes[0].action.copy())
    sideways = by_channel(curves_of(take, figure))['pose.bones["Hips"].location', 0]
    for key in sideways.keyframe_points:
        key.co.y += 9 * (key.co.x > 50)
    ops.inbetween(first=42, last=60)
    # The nearest keys that are kept lie at 41.8 and 60.2.
    assert "In frames 42 to 60 the body has" in "".join(capfd.readouterr())


def hip_steps(obj, last):
    """Metres from each frame to the next, as Blender plays them."""
    places = []
    for frame in range(1, last + 1):
        bpy.context.scene.frame_set(frame)
        places.append(np.array(obj.matrix_world @ obj.pose.bones[0].head))
    return np.linalg.norm(np.diff(places, axis=0), axis=1)


def test_listed_actions_are_joined_in_their_order(figure):
    first, second, third = (row.action for row in figure.motionloom.takes)
    assert not ops.join.poll()
    for action in (first, third, second):
        ops.add_to_join(action=action.name)
    ops.move_in_join()
    ops.remove_from_join(index=2)
    figure.motionloom.join.clips[0].times = 2
    ops.join()
    result = figure.animation_data.action
    assert [marker.name for marker in result.pose_markers] == [first.name] * 2 + [second.name]
    assert hip_steps(figure, int(result.frame_range[1])).max() * bpy.context.scene.render.fps < 2.2


def test_selected_strips_give_way_to_one_that_goes_on_from_each(figure):
    strips = [add_strip(figure, row.action) for row in figure.motionloom.takes[:2]]
    for strip, start in zip(strips, (60, 11), strict=True):
        strip.action_frame_end, strip.frame_start_ui, strip.select = 40, start, True
    ops.join(strips=True)
    joined = figure.animation_data.nla_tracks[-1].strips[0]
    assert [strip.mute for strip in (*strips, joined)] == [True, True, False]
    assert [marker.name for marker in joined.action.pose_markers] == [s.name for s in strips[::-1]]
    assert joined.frame_start == 11
    assert 80 < joined.frame_end - 11 < 120
    assert hip_steps(figure, int(joined.frame_end)).max() * bpy.context.scene.render.fps < 2.2


def test_a_loop_that_ends_between_two_frames_stays_closed(figure):
    arm = figure.pose.bones["LeftForeArm"]
    for frame, angle in ((1, 0), (9, 1), (20, -1), (24.7, 0)):
        arm.rotation_quaternion = Quaternion((1, 0, 0), angle)
        arm.keyframe_insert("rotation_quaternion", frame=frame)
    ops.edit_clip(mirror=True)
    first, last = played_matrices(figure, figure.animation_data.action.frame_range)
    assert np.abs(last - first).max() < 1e-4


def test_a_strip_that_plays_part_of_a_loop_in_place_travels(figure):
    assign_action(figure, figure.motionloom.takes[0].action)
    ops.edit_clip(loop=True, in_place=True)
    loop = figure.animation_data.action
    strips = [add_strip(figure, loop) for _ in range(2)]
    strips[0].action_frame_end = 13
    for strip, start in zip(strips, (1, 100), strict=True):
        strip.frame_start_ui, strip.select = start, True
    ops.join(strips=True)
    assert hip_steps(figure, 40).min() * bpy.context.scene.render.fps > 0.5
