"""Add as Layer, judged by what Blender plays."""

import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import contents, played, played_matrices
from mathutils import Quaternion
from motionloom.addon.bridge.actions import assign_action, curves_of, shown_action
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.layers.adding import add_layer
from motionloom.addon.bridge.nla import add_strip
from motionloom.addon.bridge.results import adding_takes, bake_travel
from motionloom.addon.bridge.rig import Rig
from motionloom.core.errors import MotionLoomWarning
from motionloom.core.jobs import run

ops = bpy.ops.motionloom
WALK = samples()["walk"][0][:61]
NAMES = WALK.skeleton.names
FRAMES = np.arange(1, 62, 6)


@pytest.fixture
def figure(scene):
    scene.render.fps = 30
    return run(adding_takes(bpy.context, [WALK], "Figure"))[0][0]


def keys(action, obj):
    return {(c.data_path, c.array_index): keys_of(c).tolist() for c in curves_of(action, obj)}


def strips(obj):
    return [strip for track in obj.animation_data.nla_tracks for strip in track.strips]


def gap(first, second):
    return np.linalg.norm(first - second, axis=-1).max()


def styled(preset="tired", **stack):
    ops.add_style(preset=preset, weight=1)
    for name, value in stack.items():
        setattr(bpy.context.scene.motionloom.stacks[-1], name, value)


def assert_blends(obj, strip, frames, source, result, names=NAMES):
    for strip.influence, wanted in ((0, source), (1, result)):
        assert gap(played(obj, frames, names), wanted) < 1e-3
    strip.influence = 0.5
    assert gap(played(obj, frames, names), (source + result) / 2) < 0.25 * gap(source, result)
    strip.influence = 1


@pytest.mark.parametrize(
    ("mode", "travel"), [("QUATERNION", "HIPS"), ("ZXY", "OBJECT"), ("AXIS_ANGLE", "HIPS")]
)
def test_the_influence_goes_from_the_source_to_the_style(figure, mode, travel):
    for bone in figure.pose.bones:
        bone.rotation_mode = mode
    turn = samples()["walk"][1][:61]
    assign_action(figure, action := bake_travel(Rig(figure), turn, travel, 1))
    before, source = keys(action, figure), played(figure, FRAMES, NAMES)
    styled(keep_timing=True)
    result = played(figure, FRAMES, NAMES)
    ops.layer_style(raw=True)
    under, layer = strips(figure)
    assert (under.action, layer.blend_type, keys(action, figure)) == (action, "COMBINE", before)
    assert gap(source, result) > 0.05 and figure.animation_data.action is None
    assert_blends(figure, layer, FRAMES, source, result)
    paths = {path for path, _ in keys(layer.action, figure)}
    assert [path for path in paths if "location" in path] == ['pose.bones["Hips"].location']


def test_a_layer_is_finished_as_a_bake_is_and_takes_its_tempo(figure):
    source = figure.animation_data.action
    styled()
    ops.bake_style()
    frames = np.arange(1, figure.animation_data.action.frame_range[1], 5)
    baked = played(figure, frames, NAMES)
    for _ in range(2):  # A second try takes the place of the first.
        assign_action(figure, source)
        ops.layer_style()
        assert gap(played(figure, frames, NAMES), baked) < 0.005  # A bake interpolates cubically.
    assert [strip.mute for strip in strips(figure)] == [True, True, False, False]
    assert strips(figure)[2].frame_end > 65 and source.frame_range[1] == 61


@pytest.mark.parametrize("keyed_weight", [False, True])
def test_a_layer_follows_a_moved_scaled_and_repeated_strip(scene, figure, keyed_weight):
    strip = add_strip(figure, figure.animation_data.action)
    strip.scale, strip.repeat, strip.frame_start_ui = 2, 1.5, 101
    figure.animation_data.nla_tracks[0].is_solo = True
    styled()
    row = scene.motionloom.stacks[0].styles[0]
    for frame, row.weight in ((1, 0.2), (60, 1.2)) * keyed_weight:
        row.keyframe_insert("weight", frame=frame)
    ops.show_style()
    period = figure.animation_data.action.frame_range[1] - 1
    figure.animation_data.nla_tracks[0].is_solo = False
    result = played(figure, frames := np.array([2, 9, 20]), NAMES)
    figure.animation_data.nla_tracks[0].is_solo = True
    ops.layer_style(raw=True)
    assert [strip.use_animated_time for strip in strips(figure)] == [keyed_weight] * 2
    for start in (101, 101 + 2 * period):
        assert gap(played(figure, start + 2 * (frames - 1), NAMES), result) < 0.003


def test_a_layer_stops_where_the_next_strip_begins(figure):
    source = figure.animation_data.action
    add_strip(figure, source)
    figure.animation_data.nla_tracks[0].strips.new("next", 80, source.copy())
    later = played(figure, [80, 100], NAMES)
    assign_action(figure, source)
    styled(keep_timing=True)
    held = played(figure, [70], NAMES)
    ops.layer_style(raw=True)
    assert gap(played(figure, [70, 80, 100], NAMES), np.r_[held, later]) < 1e-3


def test_a_second_layer_goes_on_the_first_as_it_is_set(scene, figure):
    styled("happy")
    ops.layer_style()
    strips(figure)[1].influence = 0.6
    first = played(figure, FRAMES[:-2], NAMES)
    styled(keep_timing=True)
    ops.remove_style()
    assert figure.animation_data.action is None
    styled()
    assert len(scene.motionloom.stacks) == 2
    both = played(figure, FRAMES[:-2], NAMES)
    ops.layer_style(raw=True)
    # At another tempo the preview lies between whole frames, where the strips have keys too.
    assert gap(played(figure, FRAMES[:-2], NAMES), both) < 0.015 < 0.1 < gap(first, both)
    assert [strip.blend_type for strip in strips(figure)] == ["REPLACE", "COMBINE", "COMBINE"]
    assert shown_action(figure).name == "walk_straight + happy + tired"


def test_scale_properties_and_unkeyed_poses_are_kept(figure):
    head, arm = figure.pose.bones["Head"], figure.pose.bones["LeftArm"]
    assign_action(figure, None)
    arm.rotation_quaternion, head.scale, head["smile"] = Quaternion((0, 1, 0), 1), (2, 2, 2), 0.5
    head.id_properties_ui("smile").update(default=0.25)
    for frame in (1, 11):
        head.keyframe_insert("location", frame=frame)
    source, before = figure.animation_data.action, played_matrices(figure, [6])
    assign_action(figure, result := source.copy())
    arm.rotation_quaternion, head.scale, head["smile"] = Quaternion((1, 0, 0), 1), (3, 2, 1), 0.9
    for owner, path in ((arm, "rotation_quaternion"), (head, "scale"), (head, '["smile"]')):
        owner.keyframe_insert(path, frame=1)
    after = played_matrices(figure, [6])
    assign_action(figure, source)
    arm.rotation_quaternion, head.scale, head["smile"] = Quaternion((0, 1, 0), 1), (2, 2, 2), 0.5
    add_layer(bpy.context, Rig(figure), source, result, "Change")
    for strips(figure)[-1].influence, wanted, smile in ((1, after, 0.9), (0, before, 0.5)):
        assert np.abs(played_matrices(figure, [6]) - wanted).max() < 1e-4
        assert head["smile"] == pytest.approx(smile)


def test_a_miss_is_told_and_no_change_is_no_layer(figure):
    source = figure.animation_data.action
    styled(keep_timing=True)
    result = figure.animation_data.action.copy()
    bpy.context.scene.motionloom.stacks[0].styles[0].weight = 0
    things = contents()
    with pytest.raises(RuntimeError, match="Nothing differs"):
        ops.layer_style()
    assert contents() == things and not strips(figure)
    add_strip(figure, source).blend_type = "SUBTRACT"
    with pytest.warns(MotionLoomWarning, match="misses the (source|result) by"):
        add_layer(bpy.context, Rig(figure), source, result, "Change")
