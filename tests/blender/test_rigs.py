import json

import bpy
import numpy as np
import pytest
from blocking import block, fill_keeping
from fixing_in_blender import gap, go_to, joints_now, joints_on, shift, turn
from helpers import limb_error, mocap, real_takes, retarget_misses, samples, slide, swaying_tail
from in_blender import contents, played
from mathutils import Quaternion
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.read import reading
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.shot.scenery import new_mark
from motionloom.cli.main import main
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, world_positions

ops = bpy.ops.motionloom
MANNEQUIN, CESIUM = "rigs/mannequin/*.gltf", "rigs/cesium-man/*.glb"
SOURCES = {
    "cmu/walk/16_58*": "cmu/walk/*",
    "bandai/normal/walk-turn-left_001*": "bandai/normal/walk*",
}
SWITCHES = [f"{limb}_parent.{side}" for limb in ("thigh", "upper_arm") for side in "LR"]


@pytest.fixture(scope="module")
def rigify_file(tmp_path_factory):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    bpy.data.objects.remove(bpy.data.objects["metarig"])
    bpy.ops.wm.save_as_mainfile(
        filepath=str(path := tmp_path_factory.mktemp("rig") / "rigify.blend")
    )
    return path


@pytest.fixture
def character(request):
    def character(name):
        if name == "rigify":
            bpy.ops.wm.open_mainfile(filepath=str(request.getfixturevalue("rigify_file")))
        else:
            bpy.ops.import_scene.gltf(filepath=str(mocap(name)[0]))
        return next(obj for obj in bpy.data.objects if obj.type == "ARMATURE")

    return character


def as_played(obj):
    return run(reading(bpy.context, Rig(obj), obj.animation_data.action))


def samples_onto(target):
    ops.load_samples()
    bpy.context.active_object.motionloom.target = target
    return bpy.context.active_object


@pytest.mark.slow
@pytest.mark.parametrize("take", SOURCES)
@pytest.mark.parametrize("name", [MANNEQUIN, CESIUM, "rigify"])
@pytest.mark.once
def test_real_walks_onto_characters(character, name, take):
    target, clip = character(name), real_takes(take)[0]
    bpy.context.scene.render.fps = round(clip.fps)
    ops.import_bvh(filepath=str(mocap(take)[0]))
    bpy.context.active_object.motionloom.target = target
    ops.retarget(raw=True)

    assert limb_error(as_played(target), clip) < 5
    ops.retarget()
    assert retarget_misses(as_played(target), SOURCES[take]) == {}


@pytest.mark.slow
def test_rigify_gives_one_pose_in_fk_in_ik_and_with_poles(character):
    rig = character("rigify")
    rig.location, rig.rotation_euler.z, rig.scale = (2, 1, 0), 1, (0.8, 0.8, 0.8)
    samples_onto(rig)
    ops.retarget(travel_on="ROOT")
    keyed = {curve.data_path.split('"')[1] for curve in curves_of(rig.animation_data.action, rig)}
    assert not [name for name in keyed if name.startswith(("ORG", "MCH", "DEF"))]
    in_ik = world_positions(as_played(rig))
    for name in SWITCHES:
        rig.pose.bones[name]["IK_FK"] = 1.0
    in_fk = world_positions(as_played(rig))
    for name in SWITCHES:
        rig.pose.bones[name]["IK_FK"], rig.pose.bones[name]["pole_vector"] = 0.0, True
    ops.retarget(travel_on="ROOT")
    # Rigify's stretchy IK gives a little at knees and elbows, and nowhere else.
    body = body_map(Rig(rig).skeleton)
    middles = [limb.middle for limb in body.legs + body.arms]
    for errors in (np.abs(in_ik - in_fk), np.abs(world_positions(as_played(rig)) - in_fk)):
        assert errors[:, middles].max() < 0.03
        assert np.delete(errors, middles, axis=1).max() < 0.002


@pytest.mark.slow
def test_a_rigify_action_on_ik_controls_is_a_take(character):
    rig = character("rigify")
    samples_onto(rig)
    ops.retarget()
    for curve in curves_of(rig.animation_data.action, rig):
        curve.mute = "_fk." in curve.data_path and "spine" not in curve.data_path
    bpy.context.view_layer.objects.active = rig
    ops.add_take()
    ops.generate(seconds=10)
    clip = as_played(rig)
    assert np.linalg.norm(np.diff(hip_centres(clip)[[0, -1]], axis=0)) > 12
    assert slide(clip) < 0.02


def test_a_cycle_of_the_mannequin_is_a_take(character):
    bpy.context.view_layer.objects.active = rig = character(MANNEQUIN)
    ops.add_take(action=next(a.name for a in bpy.data.actions if a.name.startswith("Walk_Loop")))
    ops.generate(seconds=10)
    clip = as_played(rig)
    assert 8 < np.linalg.norm(np.diff(hip_centres(clip)[[0, -1]], axis=0)) < 13
    assert slide(clip) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("travel_on", "carrier"), [("HIPS", None), ("ROOT", "root"), ("OBJECT", "")]
)
def test_every_tool_bakes_onto_the_target_with_travel_where_asked(character, travel_on, carrier):
    rig = character(MANNEQUIN)
    rig.location, rig.rotation_mode, rig.rotation_euler.z = (3, 0, 0), "XYZ", 2
    figure = samples_onto(rig)
    bpy.ops.curve.primitive_nurbs_path_add(radius=2, location=(0, 5, 0))
    ops.generate(travel_on=travel_on)
    assert figure.animation_data.action.name == "walk_straight"
    hips, root = played(rig, [rig.animation_data.action.frame_range[1]], ["DEF-hips", "root"])[0]
    assert np.allclose(hips[:2], (4, 5), atol=0.08)
    assert np.allclose(root, (3, 0, 0) if carrier is None else (4, 5, 0), atol=0.08)
    assert np.allclose(rig.location, (4, 5, 0) if carrier == "" else (3, 0, 0), atol=0.08)
    for tool, settings in (
        (ops.edit_clip, {"loop": True}),
        (ops.drive, {"commands": "[[1,0,0,0]]"}),
    ):
        before = rig.animation_data.action
        tool(**settings)
        assert rig.animation_data.action != before


@pytest.mark.slow
@pytest.mark.parametrize("name", [MANNEQUIN, CESIUM])
def test_the_walk_goes_the_same_way_whatever_carried_it_before(character, scene, name):
    samples_onto(rig := character(name))
    ends = []
    for travel_on in ("OBJECT", "OBJECT", "HIPS"):
        ops.retarget(travel_on=travel_on)
        scene.frame_set(100)
        ends.append(hip_centres(as_played(rig))[-1])
    assert np.allclose(ends, ends[0], atol=1e-3)
    assert ends[0][1] < -4 < -0.5 < ends[0][0] < 0.5


def test_a_take_of_another_armature_joins_the_list():
    ops.import_bvh(filepath=str(mocap("bandai/normal/walk_002.bvh")[0]))
    figure = samples_onto(None)
    ops.add_take(action="walk_002")
    figure.motionloom.takes[-1].label = "borrowed"
    ops.generate(plan="borrowed:6")
    assert slide(as_played(figure)) < 0.02


def test_missing_limbs_are_listed_and_the_map_mends_them(tmp_path):
    ((rig, _),) = run(adding_takes(bpy.context, samples()["run"][:1], "Hero"))
    rig.data.bones["LeftHand"].name = "Paw"
    bpy.context.view_layer.objects.active = None
    samples_onto(rig)
    before = contents()
    with pytest.raises(RuntimeError, match="Hero: cannot find its left upper arm, left forearm"):
        ops.generate()
    assert (rig.motionloom.show_map, contents()) == (True, before)
    body = rig.motionloom.body
    body.left_hand = "Paw"  # The rest of the arm follows from it.
    ops.save_body_map(filepath=str(tmp_path / "hero.toml"), rig="Hero")
    body.left_hand = ""
    ops.load_body_map(filepath=str(tmp_path / "hero.toml"), rig="Hero")
    assert ops.retarget() == {"FINISHED"}


@pytest.mark.parametrize("ending", ["blend", "glb", "fbx"])
def test_commands_read_what_blender_reads(tmp_path, ending):
    clip = samples()["run"][0]
    write_bvh(clip, tmp_path / "in.bvh")
    for source, result in (("in.bvh", f"between.{ending}"), (f"between.{ending}", "out.bvh")):
        assert main(["convert", str(tmp_path / source), "-o", str(tmp_path / result)]) == 0
    back = read_bvh(tmp_path / "out.bvh")
    order = [back.skeleton.names.index(name) for name in clip.skeleton.names]
    assert np.allclose(world_positions(back)[:, order], world_positions(clip), atol=1e-3)


@pytest.mark.slow
def test_retarget_keeps_the_skin_and_actions_can_be_named(tmp_path, capsys):
    source, out = f"{mocap(MANNEQUIN)[0]}", tmp_path / "out.glb"
    assert main(["info", f"{source}#Wlak_Loop"]) == 1
    assert "Walk_Loop" in capsys.readouterr().err
    cesium = str(mocap(CESIUM)[0])
    assert main(["retarget", f"{source}#Walk_Loop", "--to", cesium, "-o", str(out)]) == 0
    assert main(["info", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["seconds"] == pytest.approx(1.35, abs=0.1)
    assert any(obj.find_armature() for obj in bpy.data.objects)


@pytest.mark.parametrize("ending", ["blend", "glb", "fbx"])
def test_a_file_that_blender_cannot_read(tmp_path, capsys, ending):
    write_bvh(swaying_tail(), path := tmp_path / f"bad.{ending}")
    assert main(["info", str(path)]) == 1
    assert f"bad.{ending}: Blender could not read it" in capsys.readouterr().err


@pytest.mark.slow
def test_rigify_is_filled_in_on_its_ik_controls(character):
    figure = samples_onto(rig := character("rigify"))
    for take in figure.motionloom.takes[3:]:
        take.use = False
    bpy.context.view_layer.objects.active = rig
    bones = rig.pose.bones
    for name in ("torso", "foot_ik.L", "foot_ik.R", "hand_ik.L", "hand_ik.R"):
        block(rig, on=bones[name])
    for name, angle in (("foot_heel_ik.L", 0.4), ("chest", 0.3), ("hips", -0.2)):
        for frame, share in ((1, 0), (49, 1)):
            bones[name].matrix_basis = Quaternion((1, 0, 0), share * angle).to_matrix().to_4x4()
            for path in ("rotation_euler", "rotation_quaternion"):
                bones[name].keyframe_insert(path, frame=frame)
    fill_keeping(rig, [1, 49])
    assert (
        np.ptp(played(rig, range(1, 50), ["DEF-foot.L", "DEF-foot.R"])[..., 2], axis=0).min() > 0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("in_fk", [0.0, 1.0])
def test_rigify_s_limbs_are_dragged(character, in_fk):
    samples_onto(rig := character("rigify"))
    for name in SWITCHES:
        rig.pose.bones[name]["IK_FK"] = in_fk
    ops.retarget()
    bpy.context.view_layer.objects.active = rig
    rig.animation_data.action.use_frame_range = True
    rig.animation_data.action.frame_range = 1, 40
    names = ["DEF-hand.L", "DEF-spine", "DEF-foot.L", "DEF-foot.R"]
    before = played(rig, [20], names)[0]
    ops.drag_limb(part="torso", offset=(0, 0, -0.1))
    ops.drag_limb(part="hand_ik.L", offset=(0, -0.1, 0.3))
    moves = [(0, -0.1, 0.2), (0, 0, -0.1), (0, 0, 0), (0, 0, 0)]
    assert np.abs(played(rig, [20], names)[0] - before - moves).max() < 0.003


@pytest.mark.slow
def test_a_layer_on_rigify_keeps_the_source_s_spaces(character):
    samples_onto(rig := character("rigify"))
    ops.retarget()
    bpy.context.view_layer.objects.active = rig
    rig.animation_data.action.use_frame_range = True
    rig.animation_data.action.frame_range = 1, 40
    for curve in curves_of(rig.animation_data.action, rig):
        if curve.data_path.endswith('"hand_ik.L"].location'):
            curve.keyframe_points.clear()
    rig.pose.bones["hand_ik.L"].location = (-0.2, -0.2, 0)
    rig.pose.bones["upper_arm_parent.L"]["IK_parent"] = 2  # The hand goes with the torso.
    rig.pose.bones["upper_arm_parent.L"].keyframe_insert('["IK_parent"]', frame=1)
    names, frames = ["hand_ik.L", "DEF-hand.R", "DEF-foot.L", "DEF-spine.006"], [1, 20, 40]
    source = played(rig, frames, ["DEF-hand.L", *names[1:]])
    ops.add_style(preset="tired", weight=1)
    bpy.context.scene.motionloom.stacks[0].keep_timing = True
    result = played(rig, frames, names)
    ops.layer_style(raw=True)
    layer = rig.animation_data.nla_tracks[-1].strips[0]
    assert not [c for c in curves_of(layer.action, rig) if "_parent" in c.data_path]
    assert np.abs(played(rig, frames, names) - result).max() < 0.002
    layer.influence = 0
    assert np.abs(played(rig, frames, ["DEF-hand.L", *names[1:]]) - source).max() < 0.002


def test_rigify_s_fingers_hang_from_its_hands_and_make_a_fist(character):
    samples_onto(rig := character("rigify"))
    names = ["DEF-hand.L", "DEF-f_middle.03.L"]
    at_rest = np.linalg.norm(np.diff(played(rig, [1], names)[0], axis=0))
    rig.motionloom.fingers = "fist"
    ops.retarget()
    assert np.linalg.norm(np.diff(played(rig, [9], names)[0], axis=0)) < 0.75 * at_rest


def test_hand_keyed_rigify_is_fixed_and_pinned_on_its_own_controls(character):
    rig = character("rigify")
    bones, rig.location, rig.rotation_euler.z = rig.pose.bones, (1, 2, 0), 0.7
    bones["upper_arm_parent.R"]["IK_parent"] = 4  # The chest.
    for frame, share in ((1, 0.0), (40, 1.0)):
        bones["torso"].location = 0, -0.1 * share, -0.1
        bones["foot_heel_ik.L"].rotation_euler.x = 0.5 * share
        bones["hand_ik.R"].location = 0.25, -0.2, -0.2 * share
        for name in ("torso", "hand_ik.R"):
            bones[name].keyframe_insert("location", frame=frame)
        bones["foot_heel_ik.L"].keyframe_insert("rotation_euler", frame=frame)
    rig.update_tag()
    unfixed, feet = joints_on(rig, [40]), played(rig, [6, 10], ["ORG-foot.L", "ORG-foot.R"])
    shift(rig, "torso", (0, 0, -0.15)), shift(rig, "hand_ik.R", (0, 0, 0.3))
    turn(rig, "chest", 0.2), shift(rig, "forearm_tweak.L", (0, 0, 0.03))
    posed = joints_now(rig)
    ops.fix_pose()
    assert gap(joints_on(rig, [40, 10]), [unfixed[0], posed]) < 1e-3
    assert bones["forearm_tweak.L"].location.length == pytest.approx(0.03, abs=1e-3)
    assert gap(played(rig, [6, 10], ["ORG-foot.L", "ORG-foot.R"]), feet) < 1e-3
    point = played(rig, [36], ["ORG-hand.R"])[0, 0] + np.array([0.15, -0.15, -0.1])
    new_mark(bpy.context, "Handle", point)
    rig.data.bones.active = rig.data.bones["hand_ik.R"]
    go_to(34)
    ops.pin(object="Handle", until=38)
    assert gap(played(rig, range(34, 39), ["ORG-hand.R"]), point) < 5e-3
