"""Rigs as people build them, judged by where Blender puts their bones."""

import bpy
import numpy as np
import pytest
from blocking import fill_keeping
from helpers import mocap, samples
from in_blender import played, played_matrices
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.bake import bake, set_pose
from motionloom.addon.bridge.fcurves import split_path
from motionloom.addon.bridge.nla import add_strip
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.common.takes import add_take
from motionloom.cli.main import main
from motionloom.core.body.body_map import named_parts
from motionloom.core.body.resampling import resample
from motionloom.core.body.retarget.retargeting import retarget
from motionloom.core.errors import reporting_warnings
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions
from rig_traits import BODY, TRAITS, bone_of, constrain, humanoid, played_parts, random_traits

ops = bpy.ops.motionloom
FRAMES = range(1, 30, 4)
CLOSE = 0.03  # Metres.


def short(label):
    return resample(samples()[label][0], 24)[:36]


def performer(label="walk"):
    ((obj, _),) = run(adding_takes(bpy.context, [short(label)], "Takes"))
    return obj


def onto(source, target, **settings):
    """The target's body as it plays the source's action."""
    bpy.context.view_layer.objects.active, source.motionloom.target = source, target
    assert ops.retarget(**settings) == {"FINISHED"}
    return played_parts(target, FRAMES)


def farthest(a, b):
    return np.linalg.norm(a - b, axis=-1).max()


def baked_with_warnings(obj):
    rig, warnings = Rig(obj), []
    clip = retarget(short("walk"), rig.skeleton)
    with reporting_warnings(warnings.append):
        assign_action(obj, bake(rig, clip))
    return clip, warnings


def playing_error(obj):
    clip, warnings = baked_with_warnings(obj)
    names = [bone_of(obj, part).name for part in BODY]
    wanted = world_positions(clip[np.array(FRAMES) - 1], [*map(clip.skeleton.names.index, names)])
    assert not warnings
    return farthest(played(obj, FRAMES, names), wanted)


def keyed_bones(obj, action=None):
    return {split_path(c.data_path)[0] for c in curves_of(action or obj.animation_data.action, obj)}


@pytest.mark.slow
@pytest.mark.parametrize("label", ["walk", "run"])
def test_each_trait_plays_as_the_plain_rig(label):
    source = performer(label)
    plain = onto(source, humanoid())
    misses = {}
    for trait in TRAITS:
        misses[trait] = farthest(onto(source, obj := humanoid(trait)), plain)
        bpy.data.objects.remove(obj)
    assert {trait: miss for trait, miss in misses.items() if miss > CLOSE} == {}


@pytest.mark.slow
def test_traits_combine():
    source, random = performer(), np.random.default_rng(0)
    plain = onto(source, humanoid())
    hard = [[names, "twists"] for names in ("japanese_names", "odd_names", "no_names")]
    hard += [["no_names", "arm_ik", "fingers", "foot_roll"], ["tilted", "origin_at_hips"]]
    for number, traits in enumerate(hard + [random_traits(random) for _ in range(12)]):
        travel_on = ("HIPS", "OBJECT", "HIPS" if "no_root" in traits else "ROOT")[number % 3]
        obj = humanoid(*traits)
        assert farthest(onto(source, obj, travel_on=travel_on), plain) < CLOSE, traits
        bpy.data.objects.remove(obj)


@pytest.mark.parametrize("angle", [-2.0, 0.0, 1.2])
@pytest.mark.parametrize("count", [2, 3, 0])
def test_ik_of_any_pole_angle_and_length_is_left_nothing_to_do(angle, count):
    obj = humanoid("foot_roll", "rolled", "no_root")
    ik = bone_of(obj, "shin.L").constraints[0]
    ik.pole_angle, ik.chain_count = angle, count
    bone_of(obj, "shin.R").constraints[0].mute = count != 2  # Blender has one pole for a tree.
    assert playing_error(obj) < 0.002


@pytest.mark.parametrize(
    ("part", "kind", "settings"),
    [
        ("foot.L", "IK", {"use_tail": False, "chain_count": 2}),
        ("foot.L", "IK", {"use_rotation": True, "chain_count": 3}),
        ("hand.R", "COPY_ROTATION", {"owner_space": "LOCAL", "target_space": "LOCAL"}),
        ("hips", "COPY_LOCATION", {"head_tail": 1}),
        ("head", "DAMPED_TRACK", {"track_axis": "TRACK_NEGATIVE_Z"}),
    ],
)
def test_any_bone_that_a_constraint_follows_is_keyed(part, kind, settings):
    obj = humanoid("leg_ik_poles", "rolled")
    for bone in obj.pose.bones:
        for constraint in list(bone.constraints):
            bone.constraints.remove(constraint)
    constrain(obj, part, kind, "knee_pole.L", **settings)
    assert playing_error(obj) < 0.002


def test_a_foot_control_carries_its_roll_and_a_pole_stays_before_its_knee():
    obj = humanoid("foot_roll")
    baked_with_warnings(obj)
    parts = ["foot.L", "foot_ctrl.L", "shin.L", "knee_pole.L"]
    ankle, control, knee, pole = played_parts(obj, FRAMES, parts).swapaxes(0, 1)
    assert np.ptp(np.linalg.norm(control - ankle, axis=1)) < 1e-3
    assert (pole[:, 1] < knee[:, 1] - 0.2).all()


def test_a_game_engine_s_helpers_follow_their_limbs():
    obj = humanoid("ik_helpers")
    onto(performer(), obj)
    limbs = ["foot.L", "foot.R", "hand.L", "hand.R"]
    helpers = [f"ik_{part}" for part in limbs]
    assert farthest(played_parts(obj, FRAMES, helpers), played_parts(obj, FRAMES, limbs)) < 1e-3
    bpy.context.view_layer.objects.active = obj
    ops.add_style(preset="tired", weight=1)
    bpy.context.scene.motionloom.stacks[0].keep_timing = True
    assert farthest(played_parts(obj, FRAMES, helpers), played_parts(obj, FRAMES, limbs)) < 1e-3


def test_a_live_pose_places_the_controls_too():
    obj = humanoid("foot_roll", "connected_hips")
    clip = retarget(short("walk"), Rig(obj).skeleton)[20:]
    set_pose(Rig(obj), clip)
    wanted = world_positions(clip, [*map(clip.skeleton.names.index, BODY)])[0]
    assert farthest(played_parts(obj, [1])[0], wanted) < 0.002


@pytest.mark.parametrize("traits", [("foot_roll", "connected_hips"), ("loose_feet", "twists")])
def test_the_other_tools_play_as_on_the_plain_rig(traits):
    source, results = performer(), []
    add_take(
        source, run(adding_takes(bpy.context, samples()["walk"][:1], "", source))[0][1], "walk"
    )
    for obj in (humanoid(), humanoid(*traits, "origin_at_hips")):
        bpy.context.view_layer.objects.active, source.motionloom.target = source, obj
        ops.generate(seconds=2)
        bpy.context.view_layer.objects.active = obj
        ops.add_style(preset="tired", weight=1)
        results.append(played_parts(obj, FRAMES))
    assert farthest(*results) < CLOSE


@pytest.mark.parametrize("trait", ["foot_roll", "loose_feet"])
def test_in_betweening_keeps_the_poses_and_the_legs_whole(trait):
    source, obj = performer(), humanoid(trait, "connected_hips")
    add_take(
        source, run(adding_takes(bpy.context, samples()["walk"][:1], "", source))[0][1], "walk"
    )
    onto(source, obj)
    for curve in curves_of(obj.animation_data.action, obj):
        values = {frame: curve.evaluate(frame) for frame in (1, 33)}
        curve.keyframe_points.clear()
        for frame, value in values.items():
            curve.keyframe_points.insert(frame, value)
    bpy.context.view_layer.objects.active = obj
    fill_keeping(obj, [1, 33])
    knee, ankle = played_parts(obj, range(1, 34), ["shin.L", "foot.L"]).swapaxes(0, 1)
    assert np.ptp(np.linalg.norm(knee - ankle, axis=1)) < 0.005
    assert np.ptp(ankle[:, 2]) > 0.05


def test_a_capture_that_rests_sunk_in_the_floor_keeps_its_floor():
    obj = humanoid("origin_at_hips", "no_root")
    obj.location.z = 3
    bpy.context.view_layer.update()
    assert Rig(obj).floor == pytest.approx(3 - 0.94, abs=0.01)
    bone_of(obj, "hips").location.y = 0.9
    bone_of(obj, "hips").keyframe_insert("location")
    assert Rig(obj).floor == 3


def test_a_body_map_attaches_feet_that_no_name_gives_away(tmp_path):
    source, obj = performer(), humanoid("loose_feet", "no_names")
    plain = onto(source, reference := humanoid())
    for part, bone in named_parts(Rig(reference).skeleton).items():
        setattr(obj.motionloom.body, part, bone_of(obj, bone).name)
    assert farthest(onto(source, obj), plain) < CLOSE
    ops.save_body_map(filepath=str(tmp_path / "map.toml"), rig=obj.name)
    obj.property_unset("motionloom")
    bpy.data.batch_remove([source, reference])
    assert farthest(by_command(tmp_path, "--map", str(tmp_path / "map.toml")), plain) < CLOSE


def by_command(folder, *flags, parts=BODY):
    """The open file's rig as it plays the walk that the command has put on it."""
    write_bvh(short("walk"), folder / "walk.bvh")
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "rig.blend"), copy=True)
    files = [str(folder / name) for name in ("walk.bvh", "rig.blend", "out.blend")]
    assert main(["retarget", files[0], "--to", files[1], "-o", files[2], *flags]) == 0
    bpy.ops.wm.open_mainfile(filepath=files[2])
    return played_parts(bpy.data.objects["Hero"], FRAMES, parts)


def test_the_command_plays_a_hard_rig_as_the_panel_plays_the_plain_one(tmp_path):
    plain = onto(performer(), humanoid())
    bpy.data.batch_remove(list(bpy.data.objects))
    humanoid("mirrored", "leg_ik_poles", "origin_at_hips", "connected_hips", "stretch_names")
    assert farthest(by_command(tmp_path), plain) < CLOSE


def test_the_mannequiny_stands_on_its_soles():
    bpy.ops.import_scene.gltf(filepath=str(mocap("packs/mannequiny.glb")[0]))
    obj, source = bpy.data.objects["root"], performer()
    source.motionloom.target = obj
    ops.retarget()
    ankle, ball = played(obj, range(1, 36), ["foot.l", "ball.l"]).swapaxes(0, 1)
    down = ankle[:, 2] < ankle[:, 2].min() + 0.015
    # In the file's bind pose the ball is 9 cm below the ankle; in the tilted rest pose, 1 cm.
    assert np.median((ankle - ball)[down, 2]) == pytest.approx(0.09, abs=0.015)
    assert 0 < np.median(ball[down, 2]) < 0.05


def test_a_constraint_that_holds_the_body_back_is_named():
    obj = humanoid("leg_ik_poles")
    limits = {f"use_limit_{axis}": True for axis in "xyz"}
    constrain(obj, "thigh.R", "LIMIT_SCALE", name="Harmless")
    constrain(obj, "upper_arm.L", "LIMIT_ROTATION", name="Stiff", owner_space="LOCAL", **limits)
    (warning,) = baked_with_warnings(obj)[1]
    assert "Bone 'hand.L' of Hero" in warning and "'Stiff' on 'upper_arm.L'" in warning
    assert not any(c.mute for bone in obj.pose.bones for c in bone.constraints)


def test_an_ik_target_that_is_an_object_is_named():
    obj = humanoid("leg_ik")
    bpy.context.scene.collection.objects.link(empty := bpy.data.objects.new("Peg", None))
    bone_of(obj, "shin.R").constraints[0].target = empty
    (warning,) = baked_with_warnings(obj)[1]
    assert "'IK' on 'shin.R'" in warning and "Peg" in warning


def test_a_driver_that_holds_the_head_is_named():
    obj = humanoid()
    obj.animation_data_create()
    bone_of(obj, "head").driver_add("rotation_quaternion", 2).driver.expression = "1"
    (warning,) = baked_with_warnings(obj)[1]
    assert "degrees" in warning and "driver on the rotation_quaternion of 'head'" in warning


def wag(obj, part="tail_1"):
    bone = bone_of(obj, part)
    for frame, amount in ((1, 0.4), (15, -0.4), (30, 0.4)):
        bone.rotation_quaternion = 1, 0, 0, amount
        bone.keyframe_insert("rotation_quaternion", frame=frame)
    bpy.context.scene.frame_set(1)
    return obj.animation_data.action


def own_turns(obj, part):
    """(frames,): how far the bone is turned from its rest."""
    bone, names = bone_of(obj, part), obj.pose.bones.keys()
    matrices = played_matrices(obj, FRAMES)[..., :3, :3]
    rest = np.array(bone.parent.bone.matrix_local.inverted() @ bone.bone.matrix_local)[:3, :3]
    own = np.linalg.inv(matrices[:, names.index(bone.parent.name)] @ rest)
    traces = np.trace(own @ matrices[:, names.index(bone.name)], axis1=1, axis2=2)
    return np.degrees(np.arccos(np.clip((traces - 1) / 2, -1, 1)))


@pytest.mark.parametrize("output", ["ACTION", "STRIP"])
@pytest.mark.parametrize("part", ["tail_1", "index_2.L"])
def test_what_the_nla_animates_goes_on(output, part):
    obj = humanoid("tail", "fingers")
    add_strip(obj, wag(obj, part))
    wagging = own_turns(obj, part)
    onto(performer(), obj, output=output)
    assert np.allclose(own_turns(obj, part), wagging, atol=0.1) and np.ptp(wagging) > 20


def test_a_tail_that_is_read_in_mid_wag_is_not_frozen():
    obj = humanoid("tail")
    add_strip(obj, wag(obj))
    onto(performer(), obj)
    bpy.context.view_layer.objects.active = obj
    ops.edit_clip(mirror=True)
    assert np.ptp(own_turns(obj, "tail_1")) > 20


@pytest.mark.parametrize("output", ["ACTION", "STRIP"])
def test_what_the_last_action_posed_goes_back_to_rest_and_a_pose_by_hand_stays(output):
    obj = humanoid("tail")
    wag(obj)
    bone_of(obj, "tail_3").rotation_quaternion = 0.96, 0.28, 0, 0
    onto(performer(), obj, output=output)
    tracks = obj.animation_data.nla_tracks
    assert keyed_bones(obj, tracks[0].strips[0].action if tracks else None) == {"root", *BODY}
    assert own_turns(obj, "tail_1").max() < 0.1 < 30 < own_turns(obj, "tail_3").min()


def finger_depths(obj):
    """How far the index and ring fingers' last joints are on the palm's side, on both hands."""
    names = [f"{finger}_3.{side}" for finger in ("index", "ring") for side in "LR"]
    bpy.context.scene.frame_set(9)
    bones = [bone_of(obj, name) for name in names]
    hands = [bone.parent.parent.parent for bone in bones]
    tips = [
        hand.bone.matrix_local @ hand.matrix.inverted() @ bone.head
        for hand, bone in zip(hands, bones, strict=True)
    ]
    return np.array([1.39 - tip.z for tip in tips])


@pytest.mark.parametrize("traits", [(), ("mirrored", "rolled"), ("no_names",)])
def test_still_fingers_curl_towards_the_palm_as_picked(traits):
    source, obj, depths = performer(), humanoid("fingers", *traits), {}
    for pose in ("relaxed", "fist", "point", "untouched"):
        obj.motionloom.fingers = pose
        onto(source, obj)
        depths[pose] = finger_depths(obj)
    assert (depths["relaxed"] > 0.015).all() and (depths["fist"] > 0.025).all()
    assert (depths["point"][:2] < 0.01).all() and (depths["point"][2:] > 0.025).all()
    assert np.abs(depths["untouched"]).max() < 1e-4
    assert bone_of(obj, "index_1.L").name not in keyed_bones(obj)


def test_fingers_that_the_take_moves_stay_and_the_others_curl():
    source, obj = humanoid("fingers", name="Source"), humanoid("fingers")
    source.motionloom.fingers = "untouched"
    onto(performer(), source)
    wag(source, "index_2.L")
    onto(source, obj)
    assert np.allclose(own_turns(obj, "index_2.L"), own_turns(source, "index_2.L"), atol=0.5)
    assert own_turns(obj, "index_1.L").max() < 0.5 < 10 < own_turns(obj, "index_1.R").min()


def test_the_command_takes_a_pose_for_the_fingers(tmp_path):
    humanoid("fingers")
    by_command(tmp_path, "--fingers", "point")
    depths = finger_depths(bpy.data.objects["Hero"])
    assert (depths[:2] < 0.01).all() and (depths[2:] > 0.025).all()
