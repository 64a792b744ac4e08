from pathlib import Path

import bpy
import numpy as np
import pytest
from helpers import mocap, samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.user_folders import preset_folder
from motionloom.addon.style import auto_refresh
from motionloom.addon.style.painting import sketch
from motionloom.core.motion import body_map, world_positions
from motionloom.core.style import Feature, StyleSettings, apply_style, load_preset

ops = bpy.ops.motionloom
WALK = samples()["walk"][0]
NAMES = WALK.skeleton.names


@pytest.fixture
def figure(scene):
    scene.render.fps = 30
    ops.load_samples()
    return bpy.context.active_object


def keys(obj):
    curves = curves_of(obj.animation_data.action, obj)
    return {(curve.data_path, curve.array_index): keys_of(curve).tolist() for curve in curves}


def values(obj, bone, name, index, frames):
    path = obj.pose.bones[bone].path_from_id(name)
    curves = curves_of(obj.animation_data.action, obj)
    curve = next(c for c in curves if (c.data_path, c.array_index) == (path, index))
    return np.array([curve.evaluate(frame) for frame in frames])


def shows(obj, clip):
    return np.abs(played(obj, range(1, len(clip), 7), NAMES) - world_positions(clip)[:-1:7]).max()


def test_the_viewport_follows_the_slider_and_the_source_comes_back(scene, figure):
    before, things = keys(figure), contents()
    ops.add_style(preset="tired")
    assert shows(figure, apply_style(WALK, load_preset("tired"), StyleSettings(raw=True))) < 0.02
    row = scene.motionloom.stacks[0].styles[0]
    heights = []
    for row.weight in (0.3, 1.2):
        bpy.context.view_layer.update()
        heights.append(figure.pose.bones["Head"].head.z)
    assert heights[1] < heights[0] - 0.04
    row.weight = 0
    assert keys(figure) == before
    row.weight, row.mute = 1, True
    assert keys(figure) == before
    row.mute = False
    ops.remove_style()
    assert (keys(figure), contents(), len(scene.motionloom.stacks)) == (before, things, 0)


def test_bake_is_what_the_command_makes_and_the_stack_stays(scene, figure):
    ops.add_style(preset="happy")
    ops.add_style(preset="masculine")
    ops.bake_style()
    assert figure.animation_data.action.name == "walk_straight (happy, masculine)"
    assert (
        shows(figure, apply_style(WALK, [load_preset("happy"), load_preset("masculine")])) < 0.002
    )
    ops.show_take(index=0)
    ops.show_style()
    assert figure.animation_data.action.name == "walk_straight (live style)"


def test_a_keyed_stack_survives_saving_without_its_presets(scene, figure, tmp_path):
    ops.add_style(preset="sad")
    row = scene.motionloom.stacks[0].styles[0]
    for frame, row.weight in ((20, 0), (60, 1)):
        row.keyframe_insert("weight", frame=frame)
    auto_refresh.refresh_stale()
    heads = (
        played(figure, [10, 80], ["Head"])[:, 0, 2]
        - world_positions(WALK)[9, NAMES.index("Head"), 2]
    )
    assert (abs(heads[0]) < 1e-4, heads[1] < -0.03) == (True, True)
    before = keys(figure)
    row.preset = "gone"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert keys(bpy.context.active_object) == before
    ops.show_style()
    assert keys(bpy.context.active_object) == before


@pytest.mark.slow
@pytest.mark.parametrize("repeat", [False, True])
def test_painted_saved_and_applied_gives_the_same_curves(scene, figure, repeat):
    frames, channel = np.arange(1, 100), ("LeftArm", "rotation_quaternion", 1)
    source, others = values(figure, *channel, frames), keys(figure)
    ops.add_feature(
        bone="LeftArm", channel="quaternion_x", amount=0.2, frame=40, repeat=repeat, mirror=True
    )
    added = values(figure, *channel, frames) - source
    assert added[[39, 42]] == pytest.approx([0.2, 0.2 * np.exp(-0.5)], abs=0.01)
    assert (added[60:].max() > 0.15) == repeat
    painted, hands = keys(figure), played(figure, range(1, 100, 7), NAMES)
    assert len([channel for channel in painted if painted[channel] != others[channel]]) == 2
    ops.save_preset(name="../my wave")
    ops.remove_style()
    ops.add_style(preset="my wave")
    assert all(
        np.allclose(values, painted[channel], atol=1e-5) for channel, values in keys(figure).items()
    )
    in_core = apply_style(WALK, load_preset("my wave", preset_folder()))
    assert np.abs(world_positions(in_core)[:99:7] - hands).max() < 0.01


def test_a_nod_painted_on_one_character_works_on_another(scene, figure):
    def nod(obj):
        bone = obj.pose.bones[Rig(obj).skeleton.names[body_map(Rig(obj).skeleton).head]]
        scene.frame_set(40)
        return (obj.matrix_world @ bone.matrix).to_quaternion()

    before = nod(figure)
    ops.add_feature(bone="Head", channel="quaternion_x", amount=0.2, frame=40)
    turn = nod(figure) @ before.inverted()
    ops.save_preset(name="nod")
    ops.remove_style()
    bpy.ops.import_scene.gltf(filepath=str(mocap("rigs/cesium-man/*.glb")[0]))
    figure.motionloom.target = other = next(o for o in bpy.data.objects if o.pose and o != figure)
    bpy.context.view_layer.objects.active = figure
    ops.retarget()
    before = nod(other)
    ops.add_style(preset="nod")
    assert abs(turn.dot(nod(other) @ before.inverted())) > 0.998
    assert turn.angle > 0.3


def test_hand_keyed_euler_curves_and_a_sketch(scene):
    bpy.ops.object.armature_add()
    obj = bpy.context.active_object
    bone = obj.pose.bones[0]
    bone.name, bone.rotation_mode, bone.location.y = 'a "b"\\', "ZXY", 0.5
    for frame, bone.rotation_euler.x in ((1, 0), (30, 1), (60, 0)):
        bone.keyframe_insert("rotation_euler", frame=frame)
    frames, before = np.arange(1, 61.0), keys(obj)
    source = values(obj, bone.name, "rotation_euler", 0, frames)
    ops.add_feature(bone=bone.name, channel="location_y", amount=0.25, frame=10)
    assert values(obj, bone.name, "location", 1, [10, 50]) == pytest.approx([0.75, 0.5])
    drawn = 0.4 * np.exp(-(((frames - 20) / 4) ** 2)) - 0.2 * np.exp(-(((frames - 40) / 6) ** 2))
    like = Feature(bone=bone.name, channel="euler_x", shape="bump", amount=0, repeat=False)
    assert sketch(bpy.context, scene.motionloom.stacks[0], like, frames, drawn, 0.005) == 2
    assert np.abs(values(obj, bone.name, "rotation_euler", 0, frames) - source - drawn).max() < 0.02
    scene.frame_set(10)
    ops.remove_style()
    assert (keys(obj), bone.location.y) == (before, 0.5)


def test_a_renamed_bone_and_a_copy_of_the_rig_lose_nothing(scene, figure):
    before = played(figure, [20], ["LeftHand"])
    ops.add_style(preset="tired")
    figure.data.bones["LeftArm"].name = "upper_arm.L"
    scene.motionloom.stacks[0].styles[0].weight = 0.9
    scene.collection.objects.link(copy := figure.copy())
    ops.remove_style()
    assert np.allclose(played(figure, [20], ["LeftHand"]), before, atol=1e-5)
    assert copy.animation_data.action is not None


def test_travel_on_the_object_is_not_doubled(figure):
    ops.generate(seconds=4, travel_on="OBJECT")
    before = played(figure, [1, 100], ["Hips"])
    ops.add_style(preset="feminine", only="arms")
    assert np.abs(played(figure, [1, 100], ["Hips"]) - before).max() < 0.001


def test_the_library(scene, figure, tmp_path):
    ops.add_style(preset="sad")
    ops.edit_preset()
    path = Path(bpy.data.texts["sad.toml"].filepath)
    path.write_text(path.read_text().replace("tempo = 0.82", "tempo = 0.5"))
    ops.reload_preset()
    assert (scene.motionloom.stacks[0].styles[0].tempo, load_preset("sad").tempo) == (0.5, 0.82)
    ops.export_preset(filepath=str(tmp_path / "slow.toml"))
    ops.import_preset(filepath=str(tmp_path / "slow.toml"))
    before = contents()
    with pytest.raises(RuntimeError, match="preset 'slow' already"):
        ops.save_preset(name="slow")
    with pytest.raises(RuntimeError, match="Did you mean 'slow'"):
        ops.add_style(preset="slw")
    with pytest.raises(RuntimeError, match="Did you mean 'Head'"):
        ops.add_feature(bone="Haed", channel="location_x")
    assert (contents(), len(scene.motionloom.stacks[0].styles)) == (before, 1)
