"""A performance on a character: its beats, its one action, and what it survives."""

from unittest.mock import patch

import bpy
import numpy as np
import pytest
from helpers import ROOT, samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.files import start_empty_file
from motionloom.addon.bridge.keyed_weights import weight_curve
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig, create_armature
from motionloom.addon.bridge.shot.scenery import new_mark, new_path
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.shot import auto_update, repertoires
from motionloom.addon.direct.shot.properties import last_shot
from motionloom.core.body.resampling import resample
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run
from motionloom.core.playback.planning.labels import label_in

ops = bpy.ops.motionloom
BONES = ["Hips", "LeftFoot", "RightHand", "Head"]


def add_hero():
    """In its rest pose, away from the origin. Its takes lie on another armature."""
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][:3], "Takes")):
        add_take(obj, action, "walk")
    hero = create_armature(bpy.context, samples()["walk"][0].skeleton, "Hero")
    hero.location = 1, 2, 0
    return hero


def add_walk(hero):
    """It stands, and on frame 25 sets off along a path, to face the door at its end."""
    path = new_path(bpy.context, "Way", np.array([(1, 2), (1, 0), (2, -2.0)]), 0)
    door = new_mark(bpy.context, "Door", (4, -2, 0))
    ops.add_beat(kind="STAY")
    bpy.context.scene.frame_set(25)
    path.select_set(True), door.select_set(True)
    ops.add_beat(kind="GO")
    path.select_set(False), door.select_set(False)
    return hero.motionloom.performance


@pytest.fixture
def hero():
    return add_hero()


@pytest.fixture
def walk(hero):
    performance = add_walk(hero)
    ops.update_performance()
    return performance


def keys(action, obj):
    return [keys_of(curve).tolist() for curve in curves_of(action, obj)]


def last_frame(hero):
    return round(hero.animation_data.action.frame_range[1])


def end_of(hero):
    return played(hero, [last_frame(hero)], ["LeftUpLeg", "RightUpLeg"])[0, :, :2]


def move_end(by):
    bpy.data.objects["Way"].data.splines[0].points[2].co.y += by


def own_walk(hero):
    """A second of a walk from where it stands, in which the head has no keys."""
    clip = resample(samples()["walk"][1], 24)[:24]
    action = bake(Rig(hero, placed=False), clip)
    for curve in curves_of(action, hero):
        curve.mute = '"Head"' in curve.data_path
    hero.pose.bones["Neck"]["smile"] = 0.5
    assign_action(hero, action)
    hero.pose.bones["Neck"].keyframe_insert('["smile"]', frame=1)
    return action


def test_the_selection_and_the_playhead_fill_in_a_walk(hero, walk):
    go = walk.beats[1]
    assert (go.path.name, go.face.name, go.frame) == ("Way", "Door", 25)
    assert np.allclose(played(hero, [1, 24], ["Hips"])[:, 0, :2], (1, 2), atol=0.05)
    left, right = end_of(hero)
    assert np.allclose((left + right) / 2, (2, -2), atol=0.05)
    assert abs((left - right)[0]) < 0.2 * (left - right)[1], "it faces the door, along +X"
    shot = last_shot(hero)
    assert shot.played[go.key].first == 25
    assert np.allclose(shot.trajectory[-1, :2], (2, -2), atol=0.05)


def test_an_update_remakes_the_one_action_and_moving_builds_no_model(hero, walk):
    before, standing = contents(), played(hero, [1, 20], BONES)
    move_end(-1)
    ops.update_performance()
    assert np.allclose(end_of(hero).mean(axis=0), (2, -3), atol=0.05)
    assert np.allclose(played(hero, [1, 20], BONES), standing, atol=1e-4)
    hero.location.x += 0.5
    with patch.object(repertoires, "Repertoire") as repertoire:
        ops.update_performance()
    assert not repertoire.called and contents() == before
    assert np.allclose(played(hero, [1, 20], BONES), np.add(standing, (0.5, 0, 0)), atol=1e-3)
    assert np.allclose(end_of(hero).mean(axis=0), (2, -3), atol=0.05)


def test_a_copy_and_the_beats_before_outlive_another_seed(hero, walk):
    ops.copy_performance()
    copy, standing = bpy.data.actions["Hero performance (copy)"], played(hero, [20], BONES)
    before = keys(walk.action, hero)
    ops.reseed_beat(index=1)
    assert keys(copy, hero) == before != keys(walk.action, hero) and not copy.keys()
    assert np.allclose(played(hero, [20], BONES), standing, atol=1e-4)


def test_a_style_joins_the_performance_and_outlives_updates(scene, hero, walk):
    plain, frames = played(hero, range(1, 20), BONES), last_frame(hero)
    ops.add_style(preset="tired")
    (style,) = scene.motionloom.stacks[0].styles
    style.from_frame = 40
    ops.update_performance()
    assert hero.animation_data.action == walk.action and last_frame(hero) > frames
    assert np.allclose(played(hero, range(1, 20), BONES), plain, atol=1e-4)
    assert np.allclose(end_of(hero).mean(axis=0), (2, -2), atol=0.05)
    style.weight = 0
    style.keyframe_insert("weight", frame=1)
    style.weight = 1  # The key counts, and not the slider.
    ops.update_performance()
    assert last_frame(hero) == frames
    with pytest.raises(RuntimeError, match="Keep a Copy"):
        ops.bake_style()
    ops.remove_style()
    assert not scene.motionloom.stacks and hero.animation_data.action == walk.action


def test_own_frames_are_kept_and_never_read_back_from_the_result(scene, hero):
    action = own_walk(hero)
    own, before = played(hero, range(1, 25), BONES), keys(action, hero)
    ops.add_beat(kind="KEEP")
    ops.add_beat(kind="STAY", label="walk")
    for _ in range(2):
        ops.update_performance()
        assert np.allclose(played(hero, range(1, 25), BONES), own, atol=1e-3)
        scene.frame_set(50)
    assert keys(action, hero) == before and last_frame(hero) > 50
    assert any("smile" in c.data_path for c in curves_of(hero.animation_data.action, hero))
    ops.show_own_action()
    assert hero.animation_data.action == action


def test_a_pose_is_hit_on_another_frame_than_its_own(scene, hero):
    own_walk(hero)
    pose = played(hero, [20], BONES)
    ops.add_beat(kind="HIT")
    hero.motionloom.performance.beats[0].frame = 50
    ops.update_performance()
    assert np.allclose(played(hero, [50], BONES), pose, atol=1e-3)


def key(bone, path, values):
    for frame, value in values.items():
        if path.startswith("["):
            bone[path[2:-2]] = value
        else:
            setattr(bone, path, value)
        bone.keyframe_insert(path, frame=frame)


def test_scale_and_properties_come_along_to_another_time_and_go_with_their_beat(scene, hero):
    own_walk(hero)
    arm, neck = hero.pose.bones["RightArm"], hero.pose.bones["Neck"]
    key(arm, "scale", {1: (1, 1, 1), 20: (1.2, 1.5, 1.2)})
    key(neck, '["smile"]', {20: 1.0, 24: 0.0})
    key(neck, '["mouth"]', {1: 0, 20: 4})
    pose, performance = played(hero, [20], BONES), hero.motionloom.performance
    ops.add_beat(kind="HIT")
    performance.beats[0].frame = 50
    ops.add_beat(kind="STAY", label="walk")
    ops.update_performance()
    assert np.allclose(played(hero, [50], BONES), pose, atol=5e-4)
    assert (arm.scale.y, neck["smile"], neck["mouth"]) == (1.5, 1, 4)
    scene.frame_set(25)
    assert (arm.scale.y, neck["mouth"]) == (1, 0) and 0.6 < neck["smile"] < 0.9
    scene.frame_set(50)
    performance.beats.remove(0)
    performance.start_from = "PLACE"
    ops.update_performance()
    assert not [c for c in curves_of(performance.action, hero) if c.data_path[-2:] in ('"]', "le")]
    assert (arm.scale.y, neck["smile"]) == (1, 0.5)


@pytest.mark.slow
def test_a_keep_on_rigify_holds_every_control(scene, hero):
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    bpy.ops.object.mode_set(mode="OBJECT")
    rig = bpy.context.active_object
    bones, performance = rig.pose.bones, rig.motionloom.performance
    for name in ("jaw_master", "forearm_tweak.L", "tweak_spine.002", "chest", "hand_ik.L"):
        key(bones[name], "location", {1: (0, 0, 0), 12: (0.05, 0, 0.03)})
    key(bones["f_index.01_master.L"], "scale", {1: (1, 1, 1), 12: (1, 0.5, 1)})
    key(bones["torso"], '["head_follow"]', {1: 0.0, 12: 1.0})
    key(bones["upper_arm_parent.R"], '["IK_FK"]', {1: 0.0, 12: 1.0})
    for name in ("upper_arm_fk.R", "neck"):
        key(bones[name], "rotation_quaternion", {1: (1, 0, 0, 0), 12: (0.95, 0.3, 0, 0)})
    skin = [bone.name for bone in bones if bone.name.startswith("DEF")]
    own = played(rig, range(1, 13), skin)
    ops.add_beat(kind="KEEP")
    ops.add_beat(kind="STAY", label="walk")
    performance.active_beat, results = 0, []
    for shown in (1, 12):
        ops.show_own_action()
        scene.frame_set(shown)
        ops.update_performance()
        results.append(played(rig, [*range(1, 13), 15, 30], skin))
    assert np.abs(results[0][:12] - own).max() < 5e-4
    assert np.abs(results[0] - results[1]).max() < 5e-4
    assert bones["f_index.01_master.L"].scale.y == 1, "or the finger would curl twice"
    ops.show_own_action()
    key(bones["upper_arm_parent.L"], '["IK_parent"]', {1: 4})
    own, performance.root_motion = played(rig, range(1, 13), skin), True
    ops.update_performance()
    assert np.abs(played(rig, range(1, 13), skin) - own).max() < 5e-4


def test_a_strip_of_the_whole_action_follows_its_length_and_a_trimmed_one_does_not(hero, walk):
    tracks, before = hero.animation_data.nla_tracks, last_frame(hero)
    whole, trimmed = (tracks.new().strips.new("Shot", 11, walk.action) for _ in range(2))
    trimmed.action_frame_end = 30
    for by in (-2, 1):
        move_end(by)
        ops.update_performance()
        assert before != last_frame(hero) == whole.action_frame_end == whole.frame_end - 10
        assert trimmed.action_frame_end == 30


def test_it_starts_in_the_pose_that_it_had(scene, hero):
    hero.pose.bones["RightArm"].rotation_quaternion = 0.9, 0.4, 0, 0
    posed = played(hero, [1], BONES)
    ops.add_beat(kind="GO")
    assert hero.motionloom.performance.beats[0].mark.name == "Mark"
    for _ in range(2):
        ops.update_performance()
        assert np.allclose(played(hero, [1], BONES), posed, atol=1e-3)
        scene.frame_set(50)


def unlink_path(walk):
    bpy.context.scene.collection.objects.unlink(walk.beats[1].path)


def delete_take(walk):
    ops.add_beat(kind="DO", action=bpy.data.actions["walk_slow"].copy().name)
    bpy.data.actions.remove(walk.beats[2].action)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "beat", "message"),
    [
        (unlink_path, 2, "its curve 'Way' was deleted"),
        (lambda walk: bpy.data.objects.remove(walk.beats[1].face), 2, "'Door' was deleted"),
        (delete_take, 3, "'walk_slow.001' was deleted"),
        (lambda walk: setattr(walk.beats[0], "until", 60), 2, "would work"),
        (lambda walk: setattr(walk.beats[1], "label", "crawl"), 2, "crawl"),
    ],
)
def test_an_error_names_its_beat_and_the_last_action_stays(hero, walk, spoil, beat, message):
    before = keys(walk.action, hero)
    spoil(walk)
    with pytest.raises(RuntimeError, match=rf"Beat {beat} \(.*{message}"):
        ops.update_performance()
    assert keys(hero.animation_data.action, hero) == before
    assert walk.error_key == walk.beats[beat - 1].key and message in walk.error


def test_auto_update_follows_a_point_in_edit_mode_and_then_rests(hero, walk):
    bpy.context.view_layer.objects.active = walk.beats[1].path
    bpy.ops.object.mode_set(mode="EDIT")
    auto_update.update_stale()
    assert not auto_update.stale
    move_end(-1)
    auto_update.update_stale()
    assert auto_update.stale == {hero.session_uid}
    walk.auto_update = True
    auto_update.update_stale()
    assert np.allclose(end_of(hero).mean(axis=0), (2, -3), atol=0.05)
    walk.beats[1].until = 26
    auto_update.update_stale()
    assert walk.error.startswith("Beat 2")
    with patch.object(auto_update, "updating") as updating:
        auto_update.update_stale()
        walk.beats[1].until = 0
        auto_update.update_stale()
    assert not (updating.called or walk.error) and bpy.context.mode == "EDIT_CURVE"


@pytest.mark.slow
def test_duplicates_are_a_crowd_with_one_repertoire(scene, hero, walk):
    ops.add_style(preset="sad")
    scene.motionloom.stacks[0].styles[0].keyframe_insert("weight", frame=30)
    bpy.ops.object.duplicate(linked=True)
    other = bpy.context.active_object
    other.location.x += 1
    hero.select_set(True)
    with patch.object(repertoires, "Repertoire") as repertoire:
        ops.update_performance()
    before = contents()
    ops.update_performance()
    assert not repertoire.called and contents() == before
    assert sum("performance" in action.name for action in bpy.data.actions) == 2
    first, second = scene.motionloom.stacks
    assert (first.rig, second.rig, second.styles[0].name) == (hero, other, "sad")
    assert keys_of(weight_curve(second.styles[0]))[0, 0] == 30
    starts = [played(obj, [1], ["Hips"])[0, 0, 0] for obj in (hero, other)]
    assert np.allclose(starts, (1, 2), atol=0.05)


def test_reopened_it_is_up_to_date_and_gives_the_same_keys(hero, walk, tmp_path):
    frames = range(1, last_frame(hero), 9)
    before = played(hero, frames, BONES)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    auto_update.update_stale()
    assert not auto_update.stale
    ops.update_performance()
    assert np.allclose(played(bpy.data.objects["Hero"], frames, BONES), before, atol=1e-3)


def test_a_saved_file_gives_the_same_shot_in_another_scene(scene, hero, walk, tmp_path):
    ops.add_style(preset="tired")
    ops.add_style(preset="sad")
    tired, changed = scene.motionloom.stacks[0].styles
    tired.from_frame, changed.tempo = 40, 1.1
    ops.update_performance()
    frames = range(1, last_frame(hero), 9)
    before = played(hero, frames, BONES)
    ops.save_performance(filepath=str(tmp_path / "shot.toml"))
    assert sorted(file.name for file in tmp_path.iterdir()) == ["shot.style2.toml", "shot.toml"]
    start_empty_file(24)
    hero = add_hero()
    hero.location = 0, 0, 0
    ops.load_performance(filepath=str(tmp_path / "shot.toml"))
    ops.update_performance()
    assert np.allclose(played(hero, frames, BONES), before, atol=5e-3)


def test_a_file_brings_its_takes_and_a_bad_one_changes_nothing(tmp_path):
    walk = samples()["walk"][0]
    hero = create_armature(bpy.context, walk.skeleton, "Hero")
    write_bvh(walk, tmp_path / "walk.bvh")
    text = (
        'format = 1\nspace = "blender"\n[takes]\nwalk = "walk.bvh"\n'
        '[[beat]]\nkeep = { file = "walk.bvh", frames = [1, 30] }\nframe = 1\n'
        '[[beat]]\ngo = "walk"\nto = [1, -5]\nfacing = 0\n'
    )
    (tmp_path / "bad.toml").write_text(text + '[[style]]\npreset = "tierd"\n')
    (tmp_path / "good.toml").write_text(text)
    before = contents()
    with pytest.raises(RuntimeError, match="Did you mean 'tired'"):
        ops.load_performance(filepath=str(tmp_path / "bad.toml"))
    assert contents() == before
    ops.load_performance(filepath=str(tmp_path / "good.toml"))
    ops.update_performance()
    left, right = end_of(hero)
    assert np.allclose((left + right) / 2, (1, -5), atol=0.05) and left[1] > right[1]


def test_a_pack_s_names_give_its_labels():
    names = ("Idle_Loop", "Armature|Walk2", "16_11", "ArmatureAction.001", "Take 001")
    assert [label_in(name) for name in names] == ["idle", "walk", "", "", ""]


def test_a_stored_performance_opens_whole():
    """Saved by Blender 4.3 from the samples. Add a file for a new format; replace none."""
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/stored/performance_1.blend"), load_ui=False)
    hero = bpy.data.objects["Hero"]
    performance = hero.motionloom.performance
    keep, go, do, stay = performance.beats
    assert [beat.kind for beat in performance.beats] == ["KEEP", "GO", "DO", "STAY"]
    assert (keep.action, keep.frame, keep.until) == (performance.source, 1, 12)
    assert (go.label, go.path.name, go.face.name, go.seed) == ("walk", "Way", "Door", 2)
    assert (do.action.name, stay.length, performance.start_from) == ("walk_slow", 10, "ACTION")
    (style,) = bpy.context.scene.motionloom.stacks[0].styles
    assert (style.name, style.from_frame) == ("tired", 30)
    assert last_shot(hero).played[go.key].first == 13 and last_shot(hero).footprints
    before = contents()
    ops.update_performance()
    arrival = last_shot(hero).played[go.key].moment
    assert np.allclose(played(hero, [arrival], ["Hips"])[0, 0, :2], (1, -3), atol=0.06)
    assert contents() == before
