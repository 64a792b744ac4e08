"""The tools and the commands in scenes with other units, moving parents, an NLA or hidden parts."""

import bpy
import numpy as np
import pytest
from fixing_in_blender import gap
from helpers import samples
from linking import activated
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.dummy import add_dummy
from motionloom.addon.bridge.files import load, read_clips, start_empty_file
from motionloom.addon.bridge.files.reading import read_triangles
from motionloom.addon.bridge.media.cameras import add_camera, camera_of, set_camera
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.scene.units import TO_SCALE
from motionloom.addon.bridge.shot.scenery import new_mark, new_path
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.shot.properties import last_shot
from motionloom.cli.main import main
from motionloom.core.body.resampling import resample
from motionloom.core.errors import reporting_warnings
from motionloom.core.formats import read_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions
from scene_traits import (
    CARRIERS,
    carry,
    empty,
    hidden,
    push,
    seen,
    set_units,
    stack,
    stretch_time,
    unit,
)

ops = bpy.ops.motionloom
BONES, FRAMES = ["Hips", "LeftFoot", "RightHand", "Head"], range(1, 37, 5)


def walks():
    return [resample(clip, 24) for clip in samples()["walk"][:2]]


def walker(frames=None):
    for obj, action in run(adding_takes(bpy.context, [w[:frames] for w in walks()], "Hero")):
        add_take(obj, action, "walk")
    return obj


def points(clip):
    return world_positions(clip, [clip.skeleton.names.index(name) for name in BONES])


def exported(folder):
    ops.export_bvh(filepath=str(folder / "out.bvh"))
    return points(read_bvh(folder / "out.bvh"))


def shown(obj, frames=FRAMES):
    return seen(obj, frames, BONES)


def command(*words):
    assert main([str(word) for word in words]) == 0


def saved(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


def a_days_work(folder):
    """What is seen after each tool, in metres."""
    context, hero, steps = bpy.context, walker(), {}
    hero.location = np.divide((1, 2, 0), unit())
    state, steps["import"] = hero.motionloom, shown(hero)
    ops.check(floor=0.1 / unit())
    steps["check"] = np.array([[fault.size, 0, 0] for fault in state.check.faults])
    path = new_path(context, "Way", np.array([(1, 2), (1, 0), (2, -1.0)]), 0, unit())
    bpy.ops.mesh.primitive_plane_add(size=20 / unit(), rotation=(-0.1, 0, 0))
    state.synthesize.ground, state.synthesize.path = context.object, path
    activated("Hero"), ops.generate()
    steps["generate"] = shown(hero)
    context.scene.frame_set(16)
    ops.drag_limb(part="right_hand", offset=(0, 0, 0.2 / unit()))
    steps["drag"] = shown(hero)
    new_mark(context, "Rail", steps["drag"][6, 2] + (0, 0, 0.1), unit=unit())
    ops.pin(part="RIGHT_HAND", object="Rail", frame=30, until=32)
    steps["pin"] = shown(hero)
    ops.apply_fixes(), ops.reduce_keys(tolerance=1)
    assert 0.002 < gap(shown(hero), steps["pin"]) < 0.0105
    assign_action(hero, state.takes[0].action)
    path.select_set(True), context.scene.frame_set(1)
    ops.add_beat(kind="GO"), path.select_set(False), ops.update_performance()
    ops.add_beat(kind="GO"), ops.update_performance()
    ops.pin(part="RIGHT_HAND", object="Rail", frame=30, until=32)
    steps["perform"] = shown(hero, range(1, 120, 9))
    steps["drawing"] = last_shot(hero).trajectory[::9] * [unit(), unit(), 1]
    ops.save_performance(filepath=str(folder / "shot.toml"))
    bpy.data.batch_remove([obj for obj in context.scene.objects if obj.type in ("EMPTY", "CURVE")])
    ops.load_performance(filepath=str(folder / "shot.toml")), ops.update_performance()
    steps["load"], steps["export"] = shown(hero), exported(folder)
    return steps


@pytest.mark.slow
def test_a_centimetre_scene_gives_what_a_metre_scene_does(tmp_path):
    in_metres = a_days_work(tmp_path)
    start_empty_file(24)
    bpy.context.scene.unit_settings.scale_length = 0.01
    for step, result in a_days_work(tmp_path).items():
        assert gap(result, in_metres[step]) < 0.003, step
    assert 140 < bpy.data.objects["Hero"].dimensions.z < 200


def test_samples_pairs_and_cameras_have_their_size_in_a_centimetre_scene():
    answers = []
    for scale in (1, 0.01):
        start_empty_file(24)
        (scene := bpy.context.scene).unit_settings.scale_length = scale
        ops.load_samples()
        state = scene.motionloom.interact
        state.partner.location.x += 0.2 / scale
        ops.respond()
        answers.append(np.r_[shown(state.leader), shown(state.partner)])
    assert gap(*answers) < 0.003
    (camera := add_camera(scene, "Camera")).location = 0, -500, 150
    bpy.context.view_layer.update()
    lens = camera_of(camera, (64, 64), 0.01)
    assert lens.centre == pytest.approx((0, -5, 1.5))
    set_camera(camera, lens, (64, 64), 0.01)
    assert camera.location[:] == pytest.approx((0, -500, 150))


@pytest.mark.parametrize("enlarged", [False, True])
def test_a_figure_from_an_older_centimetre_file_exports_at_its_size(enlarged, scene, tmp_path):
    hero = walker(20)
    del hero.data[TO_SCALE]
    scene.unit_settings.scale_length, hero.scale = 0.01, (100 if enlarged else 1,) * 3
    bpy.context.view_layer.update()
    assert gap(exported(tmp_path), points(walks()[0][:20])) < 1e-3


@pytest.mark.parametrize("ending", ["bvh", "blend", "glb", "fbx"])
def test_commands_read_and_write_a_centimetre_file(ending, tmp_path):
    set_units(hero := walker(20), "scaled_centimetres")
    add_dummy(Rig(hero))
    bpy.ops.mesh.primitive_plane_add(size=200)
    wanted, source = shown(hero, range(1, 21)), saved(tmp_path / "in.blend")
    command("convert", source, "-o", out := tmp_path / f"out.{ending}")
    clip = read_bvh(out) if ending == "bvh" else read_clips(out, "", False)[0]
    assert gap(points(clip)[[0, -1]], wanted[[0, -1]]) < 0.01
    assert read_triangles(source, "").max() == pytest.approx(1)


def test_tools_leave_a_carried_character_where_it_plays(scene):
    carry(hero := walker(40), "turning_grandparent")
    take, before = hero.animation_data.action, shown(hero)
    scene.frame_set(21)
    ops.add_style(preset="sad")
    (styles,) = scene.motionloom.stacks
    styles.keep_timing, styles.styles[0].weight = True, 0.02
    ops.bake_style()
    assert 0 < gap(shown(hero), before) < 0.03
    assign_action(hero, take), ops.reduce_keys(tolerance=1)
    assert gap(shown(hero), before) < 0.0105
    assign_action(hero, take), ops.pin(part="RIGHT_HAND", frame=16, until=18)
    assert np.ptp(pinned := shown(hero, [16, 17, 18]), axis=0)[2].max() < 0.002
    ops.layer_fixes()
    assert gap(shown(hero, [16, 17, 18]), pinned) < 0.002


@pytest.mark.parametrize(
    "traits", [["shifted"], ["object_travel"], ["object_travel", "action_on_top"]]
)
def test_a_pin_holds_where_the_nla_and_a_parent_put_the_hand(traits):
    carry(hero := walker(40), "moving_parent")
    stack(hero, traits, *(take.action for take in hero.motionloom.takes))
    hand = shown(hero, [20])[0, 2]
    ops.pin(part="RIGHT_HAND", frame=20, until=21)
    assert gap(shown(hero, [20, 21])[:, 2], hand) < 0.002


def test_a_pose_that_is_half_another_action_s_is_not_fixed():
    stack(hero := walker(20), ["half_action"], *(take.action for take in hero.motionloom.takes))
    with pytest.raises(RuntimeError, match="mixed with the NLA strips"):
        ops.drag_limb(part="right_hand", offset=(0, 0, 0.1))


@pytest.mark.parametrize("tool", ["generate", "perform"])
def test_a_carried_character_keeps_to_its_path_from_any_frame(tool, scene):
    walker().name = "Takes"
    hero = bpy.data.objects.new("Hero", bpy.context.object.data)
    scene.collection.objects.link(hero)
    carry(activated("Hero"), "moving_parent")
    new_path(bpy.context, "Way", np.array([(0, 0), (0, -2.0)]), 0).select_set(True)
    if tool == "perform":
        ops.add_beat(kind="GO")
    results = []
    for frame in (1, 40):
        scene.frame_set(frame)
        ops.generate() if tool == "generate" else ops.update_performance()
        results.append(shown(hero, range(1, int(hero.animation_data.action.frame_range[1]), 3)))
    assert gap(*results) < 1e-3 and np.abs(results[0][:, 0, 0]).max() < 0.15
    assert results[0][-1, 0, 1] == pytest.approx(-2, abs=0.2) and results[0][:, 1, 2].max() < 0.35


@pytest.mark.parametrize(
    "traits", [["constrained_parent", "slowed"], ["object_travel", "excluded_collection"]]
)
def test_an_exported_character_plays_as_its_scene_did(traits, scene, tmp_path):
    scene.render.fps, hero = 30, walker(20)
    add_dummy(Rig(hero))
    for trait in set(traits) & set(CARRIERS):
        carry(hero, trait)
    stack(hero, traits, *(take.action for take in hero.motionloom.takes))
    stretch_time(traits)
    wanted = shown(hero, range(1, 21))
    with hidden(hero, traits):
        source = saved(tmp_path / "in.blend")
    for ending in ("glb", "fbx"):
        command("convert", source, "-o", out := tmp_path / f"out.{ending}")
        assert gap(points(read_clips(out, "", True)[0]), wanted) < 0.01, ending


def with_two_ways(path):
    """A file whose armature hangs from a node that goes along X in one animation, Y in another."""
    hero, wanted = walker(20), {}
    add_dummy(Rig(hero))
    hero.parent = node = empty("Node")
    for take, name, axis in zip(hero.motionloom.takes, ("East", "North"), (0, 1), strict=True):
        assign_action(hero, take.action)
        node.location = 0, 0, 0
        for frame, node.location[axis] in ((20, 3), (1, 0)):
            node.keyframe_insert("location", frame=frame)
        wanted[name] = shown(hero, [1, 20])
        for obj in (hero, node):
            push(obj, obj.animation_data.action)
            obj.animation_data.nla_tracks[-1].name = name
            obj.animation_data.nla_tracks[-1].mute = True
    for track in (*hero.animation_data.nla_tracks, *node.animation_data.nla_tracks):
        track.mute = False
    bpy.context.scene.render.fps = 30
    bpy.ops.export_scene.gltf(
        filepath=str(path), export_animation_mode="NLA_TRACKS", export_anim_slide_to_zero=True
    )
    return wanted


def test_each_animation_of_a_gltf_has_its_node_s_motion(tmp_path):
    for name, wanted in with_two_ways(source := tmp_path / "in.glb").items():
        assert gap(points(read_clips(source, name, True)[0])[[0, -1]], wanted) < 1e-3
    for ending in ("glb", "fbx", "blend"):
        command("convert", f"{source}#North", "-o", out := tmp_path / f"out.{ending}")
        with reporting_warnings(lambda _: None):
            assert gap(points(read_clips(out, "", True)[0])[[0, -1]], wanted) < 1e-3, ending


@pytest.mark.parametrize(
    ("traits", "last"),
    [
        (["scaled", "repeated", "muted_strip"], 58),
        (["solo", "action_on_top", "trimmed"], 9),
        (["other_slot", "muted_track"], 20),
        (["reversed", "next_strip", "combine_layer"], 42),
    ],
)
def test_export_the_tools_and_the_commands_read_the_nla(traits, last, tmp_path):
    stack(hero := walker(20), traits, *(take.action for take in hero.motionloom.takes))
    wanted = shown(hero, frames := range(1, last + 1))
    assert gap(exported(tmp_path), wanted) < 1e-3
    source = saved(tmp_path / "in.blend")
    ops.check()
    if "solo" not in traits:  # A style on one strip alone is on its whole action.
        ops.add_style(preset="sad")
        bpy.context.scene.motionloom.stacks[0].styles[0].weight = 0
        ops.bake_style()
        assert gap(shown(hero, frames), wanted) < 1e-3
    command("convert", source, "-o", tmp_path / "out.blend")
    assert gap(shown(load(tmp_path / "out.blend"), frames), wanted) < 1e-3


def test_making_room_for_a_result_changes_little_and_says_so():
    hero = walker(20)
    first, second = (take.action for take in hero.motionloom.takes)
    hero.animation_data.action = None
    hero.keyframe_insert("scale", frame=1)
    for action in (hero.animation_data.action, second, first, second):
        push(hero, action)
    data = hero.animation_data
    data.nla_tracks[2].is_solo, data.action_influence = True, 0.25
    with reporting_warnings((said := []).append):
        assign_action(hero, second)
    assert [track.mute for track in data.nla_tracks] == [True, False, False, True]
    assert all(words in said[0] for words in ("no longer solo", "muted", "Influence (it was 0.25)"))
    assert gap(shown(hero, range(1, 21)), points(walks()[1][:20])) < 1e-4


def test_takes_and_paths_in_an_excluded_collection_count_after_reopening(tmp_path):
    hero = walker()
    hero.location, hero.rotation_euler.z = (3, 0, 0), 1
    hero.pose.bones["Head"].constraints.new("LIMIT_SCALE")
    path = new_path(bpy.context, "Way", np.eye(2) * [0, -2], 0)
    path.location.x = 5
    with hidden(hero, ["excluded_collection"]), hidden(path, ["disabled_collection"]):
        source = saved(tmp_path / "in.blend")
    wanted = shown(hero)
    assert gap(points(read_clips(source, "", False)[0])[:36:5], wanted) < 1e-3
    takes, way = bpy.data.objects["Hero"], bpy.data.objects["Way"]
    bpy.context.scene.collection.objects.link(hero := bpy.data.objects.new("Star", takes.data))
    activated("Star").motionloom.synthesize.path = way
    ops.generate()
    assert shown(hero, [1])[0, 0, :2] == pytest.approx((5, 0), abs=0.2)
    assert shown(hero, [200])[0, 0, :2] == pytest.approx((5, -2), abs=0.2)


def test_whatever_changes_how_a_take_plays_renews_the_model(scene):
    hero = walker(70)
    hero.motionloom.takes[0].use = False
    curve = curves_of(hero.motionloom.takes[1].action, hero)[3]
    key, head = curve.keyframe_points[5], hero.pose.bones["Head"]
    changes = [
        lambda: None,
        lambda: setattr(curve.modifiers.new("NOISE"), "strength", 0.01),
        lambda: setattr(curve.modifiers[0], "scale", 9),
        lambda: setattr(key, "interpolation", "BEZIER"),
        lambda: setattr(key, "handle_right", (key.co[0] + 0.3, 0.5)),
        lambda: head.constraints.new("LIMIT_ROTATION"),
        lambda: setattr(head.constraints[0], "use_limit_x", True),
        lambda: setattr(hero, "parent", empty(location=(0.1, 0, 0))),
        lambda: hero.parent.keyframe_insert("location", frame=30),
    ]
    models = []
    for change in changes:
        change(), ops.generate(seconds=0.5, raw=True)
        models.append(hero.motionloom.graph.fingerprint)
    assert len(set(models)) == len(changes)
    scene.frame_set(17), ops.generate(seconds=0.5, raw=True)
    assert hero.motionloom.graph.fingerprint == models[-1]
