"""Fix Pose, Pin and Look At, as Blender plays them."""

import bpy
import numpy as np
import pytest
from fixing_in_blender import (
    all_keys,
    gap,
    go_to,
    heads_on,
    joints_now,
    joints_on,
    key,
    shift,
    turn,
)
from helpers import ROOT, samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import assign_action, curves_of, shown_action
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.nla import add_strip
from motionloom.addon.bridge.rig import Rig, create_armature
from motionloom.addon.bridge.shot.scenery import new_mark, new_path
from motionloom.addon.edit.fixes import auto_refresh
from motionloom.addon.edit.fixes.lists import fix_list_of, fix_rows, unfixed_and_fixed
from motionloom.core.body.resampling import resample

ops = bpy.ops.motionloom
FRAMES = range(1, 73)
EXACT = 1e-4  # Metres.


def add_walker(fps=24, **details):
    clip = resample(samples()["walk"][0], fps)[: 3 * fps]
    hero = create_armature(bpy.context, clip.skeleton, "Hero")
    assign_action(hero, bake(Rig(hero), clip, step=24 / fps, **details))
    hero.location = 1, 2, 0
    return hero


@pytest.fixture
def hero():
    return add_walker()


def rows():
    return fix_rows(bpy.context)


def nod(hero, frame, angle=0.6):
    """Returns the pose that was fixed."""
    go_to(frame)
    turn(hero, "Head", angle)
    posed = joints_now(hero)
    ops.fix_pose()
    return posed


def outside(row):
    first, last = row.frame - row.fade_in, max(row.frame, row.until) + row.fade_out
    return [frame for frame in FRAMES if not first < frame < last]


def hand_key(hero, every=12):
    for curve in curves_of(hero.animation_data.action, hero):
        keys = keys_of(curve)[::every]
        curve.keyframe_points.clear()
        for frame, value in keys:
            curve.keyframe_points.insert(frame, value)


def to_eulers(hero):
    clip = resample(samples()["walk"][0], 24)[:72]
    for bone in hero.pose.bones:
        bone.rotation_mode = "ZXY"
    assign_action(hero, bake(Rig(hero, placed=False), clip))


def into_strip(hero):
    strip = add_strip(hero, hero.animation_data.action)
    strip.scale, strip.frame_start_ui = 1.3, 4.5


def source_of_kind(kind):
    moves = np.c_[np.linspace(0, 2, 72), np.zeros(72), np.linspace(0, 1, 72)]
    hero = add_walker(
        60 if kind == "subframes" else 24, object_moves=moves if kind == "travel" else None
    )
    {"sparse": hand_key, "euler": to_eulers, "strip": into_strip}.get(kind, id)(hero)
    return hero


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "sparse", "euler", "subframes", "strip", "travel"])
def test_a_pose_is_met_and_all_else_stays(kind):
    hero = source_of_kind(kind)
    source, before = shown_action(hero), contents()
    keys, halves = all_keys(source, hero), np.arange(1, 72, 0.5)
    unfixed = heads_on(hero, halves)
    go_to(36)
    turn(hero, "RightArm", 0.9), turn(hero, "Head", 0.5)
    hero.pose.bones["LeftHand"].scale = 1.5, 1.5, 1.5
    posed = joints_now(hero)
    ops.fix_pose()
    (row,) = rows()
    assert gap(joints_on(hero, [1, 36])[1], posed) < EXACT
    changes = np.linalg.norm(heads_on(hero, halves) - unfixed, axis=2).max(axis=1)
    assert changes[(halves <= 36 - row.fade_in) | (halves >= 36 + row.fade_out)].max() < 1e-5
    assert np.abs(np.diff(changes)).max() < 0.2 * changes.max()
    assert unfixed_and_fixed(hero) == (source, shown_action(hero))
    assert all_keys(source, hero) == keys
    if kind == "sparse":
        arm = all_keys(shown_action(hero), hero)['pose.bones["RightArm"].rotation_quaternion', 1]
        assert [frame for frame, _ in arm[0] if frame < 36 - row.fade_in] in (
            [1],
            [1, 13],
            [1, 13, 25],
        )
    ops.remove_fix()
    assert shown_action(hero) == source
    assert contents() == before
    assert gap(heads_on(hero, halves), unfixed) < 1e-5


def test_lowered_hips_crouch_and_a_pulled_hand_is_reached(hero):
    names = ["Hips", "RightHand", "LeftFoot", "RightFoot"]
    before = played(hero, [30], names)[0]
    shift(hero, "Hips", (0, 0, -0.15)), shift(hero, "RightHand", (0, 0, 0.3))
    ops.fix_pose()
    moves = played(hero, [30], names)[0] - before
    assert moves[:, 2] == pytest.approx([-0.15, 0.15, 0, 0], abs=1e-3)
    assert hero.pose.bones["RightHand"].location.length < 1e-5
    rows()[0].plant_feet = False
    assert (played(hero, [30], names)[0] - before)[2:, 2] == pytest.approx([-0.15] * 2, abs=1e-3)


def test_rows_are_revised_moved_muted_and_applied(hero):
    unfixed = joints_on(hero, FRAMES)
    nod(hero, 30)
    second = nod(hero, 36, -0.5)
    first = nod(hero, 30, 0.2)
    assert len(rows()) == 2
    assert gap(joints_on(hero, [30]), first) < EXACT
    ops.remove_fix(index=1), ops.remove_fix()
    second = nod(hero, 36, -0.5)
    (row,) = rows()
    row.fade_in, row.fade_out, row.frame = 5, 8, 55
    changes = np.linalg.norm(joints_on(hero, FRAMES) - unfixed, axis=3).max(axis=(1, 2))
    assert (np.flatnonzero(changes > 1e-5) + 1).tolist() == list(range(51, 63))
    row.mute = True
    assert gap(joints_on(hero, FRAMES), unfixed) < 1e-6
    row.mute, row.frame = False, 36
    ops.apply_fixes()
    assert not rows()
    assert not [name for name in shown_action(hero).keys() if name.startswith("motionloom")]  # noqa: SIM118
    assert gap(joints_on(hero, [36]), second) < EXACT


def test_a_later_pose_leaves_an_earlier_one_exact(hero):
    hero.pose.bones["Head"]["smile"] = 0.0
    go_to(30)
    hero.pose.bones["Head"]["smile"] = 1.0
    first = nod_here(hero)
    go_to(35)
    hero.pose.bones["Head"]["smile"] = 0.1
    second = nod_here(hero)
    for frame, pose, smile in ((30, first, 1.0), (35, second, 0.1)):
        assert gap(joints_on(hero, [frame]), pose) < EXACT
        assert hero.pose.bones["Head"]["smile"] == pytest.approx(smile, abs=1e-5)
    go_to(1)
    assert hero.pose.bones["Head"]["smile"] == 0


def nod_here(hero):
    turn(hero, "Head", 0.4)
    posed = joints_now(hero)
    ops.fix_pose()
    return posed


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "sparse", "subframes"])
def test_with_auto_keying_the_source_gets_its_key_back(kind):
    hero = source_of_kind(kind)
    source, unfixed = shown_action(hero), joints_on(hero, FRAMES)
    for frame in (30, 49):
        go_to(frame)
        turn(hero, "Head", 0.5), key(hero, "Head")
        hero.pose.bones["Head"].scale.x = 1.2
        hero.pose.bones["Head"].keyframe_insert("scale")
        posed = joints_now(hero)
        ops.fix_pose()
        assert gap(joints_on(hero, [1, frame])[1], posed) < EXACT
    assert [row.frame for row in rows()] == [30, 49]
    ops.remove_fix(), ops.remove_fix()
    assert shown_action(hero) == source
    assert gap(joints_on(hero, FRAMES), unfixed) < 1e-5


def test_a_bone_without_keys_is_fixed_only_in_the_range(hero):
    action = shown_action(hero)
    for curve in curves_of(action, hero):
        curve.mute = '"Head"' in curve.data_path
    unfixed = joints_on(hero, FRAMES)
    posed = nod(hero, 30)
    assert gap(joints_on(hero, [1, 30, 70]), [unfixed[0], posed, unfixed[69]]) < EXACT
    go_to(30)
    ops.remove_fix()
    assert gap(joints_on(hero, FRAMES), unfixed) < 1e-6


def test_what_cannot_be_fixed_says_why_and_keeps_the_pose(hero):
    before = contents()
    go_to(30)
    with pytest.raises(RuntimeError, match="Nothing is posed on frame 30"):
        ops.fix_pose()
    go_to(300)
    turn(hero, "Head", 0.5)
    posed = joints_now(hero)
    with pytest.raises(RuntimeError, match="this is frame 300"):
        ops.fix_pose()
    assert gap(joints_now(hero), posed) == 0
    go_to(30)
    for press, words in (
        (ops.look_at, "nothing to look at"),
        (lambda: ops.pin(part="OTHER", joint="Head"), "no part of an arm or a leg"),
        (lambda: ops.pin(part="LEFT_HAND", object="Door"), "no object 'Door'"),
        (lambda: ops.pin(part="LEFT_HAND", until=10), "before frame 30"),
    ):
        with pytest.raises(RuntimeError, match=words):
            press()
    assert contents() == before
    assert not hero.motionloom.fix_lists


def test_a_fix_follows_its_strip_and_a_renamed_bone(hero):
    strip = add_strip(hero, hero.animation_data.action)
    posed = nod(hero, 30)
    strip.frame_start_ui += 10
    hero.pose.bones["Head"].name = "Skull"
    auto_refresh.refresh_stale()
    assert [row.frame for row in rows()] == [40]
    assert gap(joints_on(hero, [40]), posed) < EXACT


def test_a_pose_past_a_cycle_is_fixed_once(hero):
    for curve in curves_of(shown_action(hero), hero):
        curve.modifiers.new("CYCLES")
    unfixed = joints_on(hero, [29, 171])
    posed = nod(hero, 100)
    assert gap(joints_on(hero, [29, 171, 100]), [*unfixed, posed]) < EXACT


def hand_on(hero, frames):
    return played(hero, frames, ["RightHand"])[:, 0]


def test_a_pin_follows_its_object_until_that_is_deleted(hero):
    held, unfixed = range(30, 37), hand_on(hero, FRAMES)
    handle = new_mark(bpy.context, "Handle", unfixed[32] + (0, 0, 0.2))
    handle.select_set(True)
    hero.data.bones.active = hero.data.bones["RightForeArm"]
    ops.pin(frame=30, until=36)
    (row,) = rows()
    assert (row.part, row.object, row.notes) == ("RIGHT_HAND", handle, "")
    assert gap(hand_on(hero, held), np.array(handle.location)) < 1e-3
    for frame, rise in ((30, 0.0), (36, 0.1)):
        handle.location.z += rise
        handle.keyframe_insert("location", frame=frame)
    auto_refresh.refresh_stale()
    path = np.array([(go_to(frame), handle.location[:])[1] for frame in held])
    assert gap(hand_on(hero, held), path) < 1e-3
    row.offset.z = 3
    assert "reach" in row.notes
    bpy.data.objects.remove(handle)
    auto_refresh.refresh_stale()
    assert "'Handle' was deleted" in row.notes
    assert gap(hand_on(hero, FRAMES), unfixed) < 1e-6


def test_a_hand_holds_a_rail_slides_along_it_or_stays(hero):
    held, unfixed = range(30, 37), hand_on(hero, FRAMES)
    height = unfixed[32, 2] + 0.15
    new_path(bpy.context, "Rail", unfixed[[0, -1], :2], height)
    ops.pin(part="RIGHT_HAND", object="Rail", frame=30, until=36)
    hand = hand_on(hero, held)
    assert gap(hand, hand[0]) < 1e-3
    assert hand[:, 2] == pytest.approx(height, abs=1e-3)
    rows()[0].hold = "SLIDE"
    hand = hand_on(hero, held)
    assert gap(hand, hand[0]) > 0.05
    assert hand[:, 2] == pytest.approx(height, abs=1e-3)
    rows()[0].until, rows()[0].object = 32, None
    assert gap(hand_on(hero, range(30, 33)), unfixed[29]) < 1e-3


def test_a_hand_is_pinned_to_another_characters_bone_and_the_head_looks(hero):
    other = add_walker()
    apart = np.subtract(*played(hero, [30], ["RightHand", "LeftHand"])[0])
    other.location = np.array(other.location) + apart + np.array([0, 0, 0.1])
    bpy.context.view_layer.objects.active = hero
    ops.pin(part="RIGHT_HAND", object=other.name, bone="LeftHand", frame=28, until=32)
    held = range(28, 33)
    assert gap(hand_on(hero, held), played(other, held, ["LeftHand"])[:, 0]) < 1e-3
    unfixed = joints_on(hero, [60])
    ops.look_at(object=other.name, bone="LeftFoot", frame=55, until=65)
    assert gap(joints_on(hero, [60]), unfixed) > 0.05


def test_a_duplicate_has_fixes_of_its_own(hero):
    posed = nod(hero, 30)
    bpy.ops.object.duplicate()
    twin = bpy.context.active_object
    auto_refresh.refresh_stale()
    rows()[0].frame = 50
    assert shown_action(twin) != shown_action(hero)
    assert gap(joints_on(hero, [30]), posed) < EXACT < gap(joints_on(twin, [30]), posed)


def keyed_nod(hero, frame, angle=0.6):
    go_to(frame)
    turn(hero, "Head", angle), key(hero, "Head")
    return joints_now(hero)


def head_curve(hero):
    curves = curves_of(shown_action(hero), hero)
    return [curve for curve in curves if curve.data_path.endswith('"Head"].rotation_quaternion')][1]


def test_keys_on_the_fixed_action_become_fixes(hero, tmp_path):
    nod(hero, 20)
    keyed_nod(hero, 40)
    for frame in (55, 56, 57):
        head_curve(hero).keyframe_points[frame - 1].co.y += 0.05 * (frame - 53)
    frames = [40, 55, 56, 57]
    keyed = joints_on(hero, frames)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "keyed.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    hero = bpy.data.objects["Hero"]
    rows()[0].fade_in = 4
    assert [(row.frame, row.until) for row in rows()] == [(20, 0), (40, 0), (55, 57)]
    assert "frames 40, 55, 56, 57 became 2 fixes" in fix_list_of(hero).notes
    assert gap(joints_on(hero, frames), keyed) < EXACT
    assert np.abs(np.diff(keys_of(head_curve(hero))[30:, 1])).max() < 0.07


def head_turn(hero, frame):
    go_to(frame)
    return hero.pose.bones["Head"].rotation_quaternion.copy()


@pytest.mark.parametrize("then", ["slide", "bake", "remove"])
def test_a_key_on_a_live_style_becomes_a_fix(hero, then):
    source = shown_action(hero)
    keys = all_keys(source, hero)
    ops.add_style(preset="tired")
    bpy.context.scene.motionloom.stacks[0].styles[0].weight = 0.8
    keyed_nod(hero, 30)
    keyed = hero.pose.bones["Head"].rotation_quaternion.copy()
    if then == "slide":
        bpy.context.scene.motionloom.stacks[0].styles[0].weight *= 0.9
    else:
        {"bake": ops.bake_style, "remove": ops.remove_style}[then]()
    assert [row.frame for row in rows()] == [30]
    assert head_turn(hero, 30).rotation_difference(keyed).angle < 0.01
    assert head_turn(hero, 31).rotation_difference(keyed).angle < 0.1
    assert all_keys(source, hero) == keys


@pytest.mark.parametrize("over", ["fixes", "a style"])
def test_new_curves_stay_animation_and_outlive_what_they_were_keyed_over(hero, over):
    source = shown_action(hero)
    if over == "fixes":
        go_to(10), turn(hero, "Head", 0.5), ops.fix_pose()
    else:
        ops.add_style(preset="sad")
        bpy.context.scene.motionloom.stacks[0].keep_timing = True
    hero["glow"] = 1.0
    hero.keyframe_insert('["glow"]', frame=1)
    for frame, hero.location.x in ((1, 0.0), (40, 1.3)):
        hero.keyframe_insert("location", frame=frame)
    seen = joints_on(hero, range(1, 41, 3))
    (ops.show_fixes if over == "fixes" else ops.show_style)()
    assert gap(joints_on(hero, range(1, 41, 3)), seen) < (EXACT if over == "fixes" else 0.1)
    assert len(rows()) == (over == "fixes")
    (ops.remove_fix if over == "fixes" else ops.remove_style)()
    assert shown_action(hero) == source
    assert {"location", '["glow"]'} <= {curve.data_path for curve in curves_of(source, hero)}


def test_a_bone_that_is_renamed_under_the_last_fix_still_moves(hero):
    unfixed = joints_on(hero, [20])
    go_to(10), turn(hero, "Head", 0.5), ops.fix_pose()
    hero.data.bones["LeftArm"].name = "Arm"
    ops.remove_fix()
    assert gap(joints_on(hero, [20]), unfixed) < EXACT


def test_a_style_goes_under_the_fixes_and_neither_is_lost(hero):
    source, unfixed = shown_action(hero), heads_on(hero, [5])
    posed = nod(hero, 40)
    turned, before = head_turn(hero, 40), contents()
    ops.add_style(preset="tired")
    assert len(rows()) == 1
    assert gap(heads_on(hero, [5]), unfixed) > 0.02
    assert head_turn(hero, 40).rotation_difference(turned).angle < 0.01
    ops.remove_style()
    assert unfixed_and_fixed(hero)[0] == source
    assert gap(joints_on(hero, [40]), posed) < EXACT
    assert contents() == before


def test_the_stored_fixes_open_and_are_made_again():
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/stored/fixes_1.blend"))
    hero = bpy.data.objects["Hero"]
    saved = joints_on(hero, range(1, 73, 3))
    assert [row.kind for row in rows()] == ["POSE", "PIN", "LOOK"]
    for mute in (True, False):
        for row in rows():
            row.mute = mute
        for index in (5, 14):  # The pose and the pin.
            assert (gap(joints_on(hero, [1 + 3 * index]), saved[index]) > 0.05) == mute
    assert gap(joints_on(hero, [16]), saved[5]) < EXACT
    assert gap(hand_on(hero, [44]), np.array(bpy.data.objects["Handle"].location)) < 1e-3
