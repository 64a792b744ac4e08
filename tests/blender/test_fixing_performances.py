"""The fixes of a performance, and the keys that an animator sets on one."""

import bpy
import numpy as np
import pytest
from fixing_in_blender import all_keys, gap, go_to, joints_now, joints_on, key, shift, turn
from helpers import ROOT, samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import curves_of, shown_action
from motionloom.addon.bridge.fixes.written import forget_written
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import create_armature
from motionloom.addon.bridge.shot.scenery import new_mark, new_path
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.shot import auto_update
from motionloom.addon.edit.fixes.lists import fix_rows
from motionloom.core.jobs import run
from reduced_keys import columns, heads_and_tails, key_count, move_column

ops = bpy.ops.motionloom
EXACT = 1e-4  # Metres.


@pytest.fixture
def hero():
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][:3], "Takes")):
        add_take(obj, action, "walk")
    hero = create_armature(bpy.context, samples()["walk"][0].skeleton, "Hero")
    hero.location = 1, 2, 0
    path = new_path(bpy.context, "Way", np.array([(1, 2), (1, 0), (2, -2.0)]), 0)
    path.select_set(True)
    ops.add_beat(kind="GO")
    path.select_set(False)
    ops.update_performance()
    return hero


def rows():
    return fix_rows(bpy.context)


def crouch(hero, frame):
    go_to(frame)
    shift(hero, "Hips", (0, 0, -0.15)), turn(hero, "Head", 0.5)
    hero.pose.bones["Head"].scale = 1.3, 1.3, 1.3
    ops.fix_pose()
    return joints_now(hero)


def hips_height(obj, frame):
    return played(obj, [frame], ["Hips"])[0, 0, 2]


@pytest.mark.slow
def test_fixes_outlive_updates_and_leave_nothing_behind(hero):
    performance = hero.motionloom.performance
    action, before, unfixed = performance.action, contents(), joints_on(hero, [5, 40])
    keys, low = all_keys(action, hero), hips_height(hero, 40) - 0.15
    posed = crouch(hero, 40)
    ops.update_performance()
    assert shown_action(hero) == performance.action == action
    assert gap(joints_on(hero, [5, 40]), [unfixed[0], posed]) < EXACT
    ops.copy_performance()
    copy = bpy.data.actions["Hero performance (copy)"]
    assert all_keys(copy, hero) == all_keys(action, hero)
    bpy.data.actions.remove(copy)
    ops.remove_fix()
    left = all_keys(action, hero)
    assert left.keys() == keys.keys()
    for channel, (points, *_) in left.items():
        np.testing.assert_allclose(points, keys[channel][0], atol=1e-6)
    assert contents() == before

    crouch(hero, 40)
    hero.location.x, hero.rotation_euler.z, performance.auto_update = 1.5, 0.4, True
    bpy.context.view_layer.update()
    auto_update.update_stale()
    assert gap(joints_on(hero, [5]), unfixed[0]) > 0.2
    assert hips_height(hero, 40) == pytest.approx(low, abs=0.04)
    assert hero.pose.bones["Head"].scale.x == pytest.approx(1.3)
    go_to(5)
    assert hero.pose.bones["Head"].scale.x == 1

    bpy.ops.object.duplicate()
    twin = bpy.context.active_object
    rows()[0].mute = True
    assert hips_height(twin, 40) - hips_height(hero, 40) == pytest.approx(0.15, abs=1e-3)
    twin.motionloom.performance.seed = 3
    posed = joints_on(hero, [40])
    ops.update_performance()
    assert gap(joints_on(hero, [40]), posed) == 0


@pytest.mark.slow
@pytest.mark.parametrize("saved_by", ["us", "the release", "the release, then reseeded"])
def test_a_key_on_the_performance_becomes_a_fix(hero, saved_by, capfd):
    performance = hero.motionloom.performance
    go_to(40)
    turn(hero, "Head", 0.6), key(hero, "Head")
    hero.pose.bones["LeftHand"].scale = 1, 2, 1
    hero.pose.bones["LeftHand"].keyframe_insert("scale")
    keyed = hero.pose.bones["Head"].rotation_quaternion.copy()
    if saved_by != "us":
        forget_written(performance.action)
    performance.seed += "reseeded" in saved_by
    ops.update_performance()
    assert "keys on frame 40 became a fix" in capfd.readouterr().out
    assert ("Hero performance (as saved)" in bpy.data.actions) == ("reseeded" in saved_by)
    for frame, limit in ((40, 1e-3), (41, 0.1)):
        go_to(frame)
        assert hero.pose.bones["Head"].rotation_quaternion.rotation_difference(keyed).angle < limit
    hero.pose.bones["LeftHand"].keyframe_insert("scale", frame=50)
    ops.update_performance()
    assert [row.frame for row in rows()] == [40]
    scales = [c for c in curves_of(performance.action, hero) if c.data_path.endswith("scale")]
    assert [[key.co[:] for key in c.keyframe_points] for c in scales][1] == [(40, 2), (50, 2)]


def test_a_key_on_a_reduced_performance_becomes_a_fix_and_applies_exactly(hero):
    dense = key_count(hero)
    hero.motionloom.reduce.reduce_keys = True
    ops.update_performance()
    ops.update_performance()
    assert key_count(hero) < dense / 3 and not rows()
    go_to(frame := next(frame for frame in range(40, 50) if frame not in columns(hero)))
    turn(hero, "Head", 0.6)
    for bone in hero.pose.bones:
        key(hero, bone.name)
    keyed = heads_and_tails(hero, [frame])
    ops.update_performance()
    assert [(row.frame, row.poses) for row in rows()] == [(frame, 1)]
    assert np.abs(heads_and_tails(hero, [frame]) - keyed).max() < 1e-3
    fixed = len(columns(hero))
    ops.apply_fixes()
    assert len(columns(hero)) < fixed
    assert np.abs(heads_and_tails(hero, [frame]) - keyed).max() < 1e-3


def test_a_column_that_is_moved_on_a_reduced_performance_stays_moved(hero):
    hero.motionloom.reduce.reduce_keys = True
    ops.update_performance()
    move_column(hero, columns(hero)[8], 1)
    seen = heads_and_tails(hero, range(1, 90))
    ops.update_performance()
    assert len(rows()) == 1
    assert np.abs(heads_and_tails(hero, range(1, 90)) - seen).max() < 0.002


def test_the_takes_follow_a_renamed_bone(hero):
    takes = bpy.data.objects["Takes"]
    for obj in (hero, takes):
        obj.data.bones["LeftHand"].name = "Hand_L"
    ops.update_performance()
    for take in takes.motionloom.takes:
        assert any("Hand_L" in curve.data_path for curve in curves_of(take.action, takes))


@pytest.mark.slow
def test_fixes_are_saved_and_loaded(hero, tmp_path):
    crouch(hero, 20)
    rows()[0].fade_out = 7
    hand = played(hero, [50], ["RightHand"])[0, 0]
    handle = new_mark(bpy.context, "Handle", hand + np.array([0, 0, 0.2]))
    handle.keyframe_insert("location", frame=48)
    handle.location.y -= 0.1
    handle.keyframe_insert("location", frame=52)
    ops.pin(part="RIGHT_HAND", object="Handle", frame=48, until=52)
    ops.look_at(object="Way", frame=70, until=75)
    rows()[2].mute = True
    frames, path = range(1, 80, 3), str(tmp_path / "shot.toml")
    fixed = joints_on(hero, frames)
    ops.save_performance(filepath=path)
    for has_handle in (True, False):
        if not has_handle:
            bpy.data.objects.remove(handle)
            bpy.data.actions.remove(hero.motionloom.performance.action)
        ops.load_performance(filepath=path)
        ops.update_performance()
        assert [(row.kind, row.mute) for row in rows()] == [("POSE", 0), ("PIN", 0), ("LOOK", 1)]
        assert gap(joints_on(hero, frames), fixed) < 1e-3


def test_a_stored_pose_loads_with_its_controls(hero):
    upright = hips_height(hero, 20)
    ops.load_performance(filepath=str(ROOT / "tests/stored/performance_1_pose.toml"))
    ops.update_performance()
    assert upright - hips_height(hero, 20) == pytest.approx(0.15, abs=0.01)
    assert hero.pose.bones["Head"].scale[:] == pytest.approx((1.3,) * 3)
