"""A result that is made from a character file is that character."""

import json
import shutil
from dataclasses import replace

import bpy
import numpy as np
import pytest
from characters import add_hero, belongings, bone_axes, export, gltf_content, write_heroes
from helpers import samples, shared
from in_blender import played
from motionloom.addon.bridge.files import load, read_clips, start_empty_file
from motionloom.cli.main import main
from motionloom.core.body.body_map import body_map
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.formats.gltf import Gltf
from motionloom.core.motion import mirror, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose


@pytest.fixture(scope="module")
def heroes(extension, tmp_path_factory):
    write_heroes(folder := tmp_path_factory.mktemp("heroes"))
    return folder


@pytest.fixture
def loom(tmp_path, capsys):
    def loom(*words):
        capsys.readouterr()
        code = main([str(word) for word in words])
        out, errors = capsys.readouterr()
        assert code == 0, errors
        return out, errors

    return loom


def first_clip(path, choice=""):
    return read_clips(path, choice, False)[0]


def walk_in(path):
    load(path)
    return next(action.name for action in bpy.data.actions if "Walk" in action.name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "ending"),
    [
        *(("glb", ending) for ending in ("glb", "fbx", "blend")),
        ("gltf", "glb"),
        ("fbx", "fbx"),
        ("fbx", "glb"),
        ("blend", "blend"),
        ("blend", "glb"),
    ],
)
def test_the_result_has_the_meshes_textures_and_bone_axes(heroes, tmp_path, loom, source, ending):
    hero, out = heroes / f"hero.{source}", tmp_path / "made" / f"out.{ending}"
    action = walk_in(hero)
    loom("convert", f"{hero}#{action}", "--mirror", "-o", out)
    assert [file.name for file in out.parent.iterdir()] == [out.name]
    assert {("pixels", 4, 4), ("materials", "Cloth")} <= belongings(out)
    assert any(obj.find_armature() for obj in bpy.data.objects)
    head = load(out).pose.bones["Head"]
    bpy.context.scene.frame_set(80)
    assert head.scale[0] == pytest.approx(1.3, abs=0.01)
    np.testing.assert_allclose(bone_axes(out), bone_axes(hero), atol=2e-3)
    wanted, made = mirror(first_clip(hero, action)), first_clip(out)
    order = [made.skeleton.names.index(name) for name in wanted.skeleton.names]
    np.testing.assert_allclose(world_positions(made, order), world_positions(wanted), atol=1e-3)


@pytest.mark.parametrize("name", ["rigs/cesium-man/CesiumMan.glb", "packs/fox.glb"])
def test_a_real_gltf_changes_in_nothing_but_its_animations(tmp_path, loom, name):
    source = shared(f"mocap/{name}")
    (path := tmp_path / "hero.glb").write_bytes(source.read_bytes())
    loom("convert", path, "--fps", "12.5", "-o", path)
    before, after = gltf_content(source), gltf_content(path)
    assert [after[key] for key in ("nodes", "materials")] == [before["nodes"], before["materials"]]
    assert len(after["animations"]) == len(before["animations"]) + 1
    result, *others = read_clips(path, "", False)
    originals = read_clips(source, "", False)
    assert result.fps == pytest.approx(12.5)
    starts = (world_positions(clip[:1]) for clip in (result, originals[0]))
    np.testing.assert_allclose(*starts, atol=1e-3 * originals[0].skeleton.reach.max())
    assert sorted(map(len, others)) == sorted(map(len, originals))


@pytest.mark.parametrize("ending", ["blend", "glb", "fbx"])
@pytest.mark.parametrize("fps", [30000 / 1001, 24000 / 1001, 12.5])
def test_an_odd_rate_is_written_and_read_as_it_is(tmp_path, loom, ending, fps):
    write_bvh(replace(samples()["walk"][0][:40], fps=fps), tmp_path / "in.bvh")
    loom("convert", tmp_path / "in.bvh", "-o", out := tmp_path / f"out.{ending}")
    facts = json.loads(loom("info", out, "--json")[0])
    assert (facts["frames"], facts["fps"]) == (40, pytest.approx(fps, rel=1e-4))
    if ending == "glb":
        content = gltf_content(out)
        inputs = {sampler["input"] for sampler in content["animations"][0]["samplers"]}
        assert max(content["accessors"][i]["max"][0] for i in inputs) == pytest.approx(
            39 / fps, 1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["blend", "glb", "fbx"])
@pytest.mark.parametrize("prefix", ["größe_" * 11, "é" * 40], ids=["cut between", "cut within"])
def test_long_names_come_back_whole(tmp_path, loom, ending, prefix):
    walk = samples()["walk"][0][:10]
    names = tuple(f"{prefix}:{name}" for name in walk.skeleton.names)
    write_bvh(replace(walk, skeleton=replace(walk.skeleton, names=names)), tmp_path / "in.bvh")
    loom("convert", tmp_path / "in.bvh", "-o", first := tmp_path / f"first.{ending}")
    loom("convert", first, "-o", second := tmp_path / f"second.{ending}")
    loom("convert", second, "-o", tmp_path / "back.bvh")
    back = read_bvh(tmp_path / "back.bvh")
    order = [back.skeleton.names.index(name) for name in names]
    np.testing.assert_allclose(world_positions(back, order), world_positions(walk), atol=1e-3)


def test_a_head_stays_upright_in_a_mirror_whatever_way_its_bone_points():
    clip = first_clip(shared("mocap/rigs/cesium-man/CesiumMan.glb"))
    turns = world_pose(mirror(clip), [body_map(clip.skeleton).head])[0]
    assert quat.rotate(turns, np.array([0.0, 0, 1]))[..., 2].min() > 0.9


def test_a_vrm_is_read_and_its_extensions_stay(heroes, tmp_path, loom):
    shutil.copy(heroes / "hero.glb", vrm := tmp_path / "avatar.vrm")
    assert json.loads(loom("info", f"{vrm}#Hero Run", "--json")[0])["frames"] == 20
    write_bvh(samples()["walk"][1][:30], tmp_path / "walk.bvh")
    loom("retarget", tmp_path / "walk.bvh", "--to", vrm, "-o", tmp_path / "out.glb")
    assert gltf_content(tmp_path / "out.glb")["nodes"] == gltf_content(heroes / "hero.glb")["nodes"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["blend", "glb"])
def test_one_of_two_armatures_is_picked(tmp_path, loom, ending):
    start_empty_file(30)
    add_hero("Ann", 40)
    add_hero("Bo", 50).location.x = 3
    export(path := tmp_path / f"two.{ending}")
    assert f"2 armatures; used 'Ann'. Pick another like two.{ending}#Bo" in loom("info", path)[1]
    for choice, frames in (("Ann:Ann Walk", 40), ("Bo:Bo Walk", 50)):
        out, errors = loom("info", f"{path}#{choice}", "--json")
        assert (json.loads(out)["frames"], errors) == (frames, "")
    assert main(["info", f"{path}#Cy"]) == 1

    write_bvh(samples()["run"][0][:12], tmp_path / "run.bvh")
    loom(
        "retarget",
        tmp_path / "run.bvh",
        "--to",
        f"{path}#Bo",
        "-o",
        out := tmp_path / f"o.{ending}",
    )
    hips = played(load(out, "Bo"), [1, 11], ["Hips"])[:, 0]
    assert abs(hips[0, 0] - 3) < 0.5 < np.linalg.norm(hips[1] - hips[0])
    assert "Ann" in bpy.data.objects


def test_an_fbx_with_a_moving_camera_is_not_changed_in_place(tmp_path, capsys):
    start_empty_file(30)
    add_hero()
    bpy.ops.object.camera_add()
    for frame in (1, 30):
        bpy.context.object.location.x = frame
        bpy.context.object.keyframe_insert("location", frame=frame)
    export(path := tmp_path / "shot.fbx")
    before = path.read_bytes()
    assert main(["convert", str(path), "--mirror", "-o", str(path)]) == 1
    assert "cannot be changed in place" in capsys.readouterr().err and path.read_bytes() == before


def test_a_placed_character_in_rest_position_in_another_scene(tmp_path, loom):
    start_empty_file(30)
    hero = add_hero()
    hero.location.x, hero.data.pose_position = 2, "REST"
    bpy.context.window_manager.windows[0].scene = bpy.data.scenes.new("Empty")
    export(path := tmp_path / "shot.blend")
    assert "Pose Position" in loom("convert", f"{path}#Hero Walk", "--mirror", "-o", path)[1]
    hips = played(load(path), [1, 60], ["Hips"])[:, 0]
    assert np.abs(hips[:, 0] - 2).max() < 0.1 and np.ptp(hips[:, 1]) > 1


def test_a_result_keeps_in_step_with_the_rest_of_a_gltf(heroes, tmp_path, loom):
    source = walk_in(heroes / "hero.glb")
    start = bpy.data.actions[source].frame_range[0]
    content = Gltf(heroes / "hero.glb")
    content.scale_times(2)  # So that it does not start where a scene does.
    (path := tmp_path / "slow.glb").write_bytes(content.to_bytes())
    loom("convert", f"{path}#{source}", "-o", tmp_path / "out.blend")
    result = load(tmp_path / "out.blend").animation_data.action
    assert result.frame_range[:] == pytest.approx(bpy.data.actions[source].frame_range[:], abs=1e-3)
    assert result.frame_range[0] == pytest.approx(2 * start)


def test_what_an_input_links_is_not_replaced_and_another_scene_is_kept(heroes, tmp_path, loom):
    shutil.copy(heroes / "hero.blend", library := tmp_path / "library.blend")
    start_empty_file(30)
    add_hero("Ann")
    with bpy.data.libraries.load(str(library), link=True) as (_, linked):
        linked.objects = ["Plane"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    export(shot := tmp_path / "shot.blend")
    before = library.read_bytes()
    assert main(["convert", str(shot), "-o", str(library)]) == 1
    loom("convert", heroes / "hero.glb", "-o", library)
    assert library.with_suffix(".blend1").read_bytes() == before != library.read_bytes()


def test_a_clip_with_an_exporters_name_is_named_after_its_file(tmp_path):
    start_empty_file(30)
    add_hero()
    bpy.data.actions.remove(bpy.data.actions["Hero Run"])
    bpy.data.actions["Hero Walk"].name = "mixamo.com|Layer0"
    for name in ("Sneak.fbx", "Strut.blend"):
        export(tmp_path / name)
    assert [first_clip(tmp_path / name).name for name in ("Sneak.fbx", "Strut.blend")] == [
        "Sneak",
        "Strut",
    ]
