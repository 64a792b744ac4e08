"""Export for Engine: what comes back from the file is what the scene played, and no more."""

import bpy
import numpy as np
import pytest
from characters import add_hero, gltf_content
from helpers import mocap, samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import assign_action, shown_action
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.files import load
from motionloom.addon.bridge.files.opening import chosen_actions
from motionloom.addon.bridge.nla import add_strip
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.target_rig import move_to_rig
from motionloom.cli.main import main
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, retarget

ops = bpy.ops.motionloom
ENDINGS = pytest.mark.parametrize("ending", [".glb", ".fbx"])
WITHIN = 0.001


def walking(obj, frames=30):
    rig = Rig(obj)
    walk = move_to_rig(rig, retarget(samples()["walk"][0][:frames], rig.skeleton))
    assign_action(obj, action := bake(rig, walk))
    bpy.context.view_layer.objects.active = obj
    return action


def frame_at(obj, seconds):
    """Our loader reads a .glb into a scene of its own rate."""
    return shown_action(obj).frame_range[0] + seconds * bpy.context.scene.render.fps


def seen(obj, names):
    """Six times a second, which is on whole frames at 24 and at 30."""
    frames = frame_at(obj, np.arange(0, 10, 1 / 6))
    return played(obj, frames[frames < shown_action(obj).frame_range[1] - 0.9], names)


def skin_centres(obj):
    """Of each mesh's box, which splitting vertices at their seams does not change."""
    bpy.context.scene.frame_set(round(frame_at(obj, 1 / 3)))
    centres = {}
    for part in bpy.context.scene.objects:
        if part.type == "MESH" and part.parent:
            shown = part.evaluated_get(bpy.context.evaluated_depsgraph_get())
            points = np.array([shown.matrix_world @ vertex.co for vertex in shown.data.vertices])
            centres[part.name] = (points.min(axis=0) + points.max(axis=0)) / 2
    return centres


@pytest.mark.slow
@ENDINGS
def test_the_knight_comes_back_with_the_chosen_results_alone(ending, tmp_path):
    obj = load(mocap("packs/knight.glb")[0])
    obj.location, obj.rotation_mode, obj.rotation_euler.z = (2, 1, 0), "XYZ", 0.7
    obj.scale.x = -1 if ending == ".glb" else 1
    bpy.context.view_layer.update()
    other = next(action for action in bpy.data.actions if action.name.startswith("Cheer"))
    action, names = walking(obj), list(obj.data.bones.keys())
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.view_layer.objects.active = obj
    wanted, skin, before = seen(obj, names), skin_centres(obj), contents()
    results = [{"name": name, "use": name != "Gone"} for name in (action.name, other.name, "Gone")]
    name, fps = action.name, bpy.context.scene.render.fps
    ops.export_for_engine(filepath=str(path := tmp_path / f"shot{ending}"), results=results)
    assert contents() == before and bpy.context.scene.frame_current == frame_at(obj, 1 / 3)

    back = load(path)
    assign_action(back, chosen_actions(path, Rig(back), name, True)[0])
    assert len(chosen_actions(path, Rig(back), "", False)) == 2
    assert "Cube" not in bpy.data.objects and bpy.context.scene.render.fps == fps
    assert np.abs(seen(back, names) - wanted).max() < WITHIN
    centres = skin_centres(back)
    assert centres.keys() == skin.keys()
    assert max(np.abs(centres[part] - skin[part]).max() for part in skin) < WITHIN


@ENDINGS
def test_constraints_strips_squash_and_the_object_s_own_motion_are_kept(ending, tmp_path):
    ((obj, action),) = run(adding_takes(bpy.context, [samples()["walk"][0][:40]], "Walker"))
    names, head = list(obj.data.bones.keys()), obj.pose.bones["Head"]
    bpy.context.scene.collection.objects.link(target := bpy.data.objects.new("Look", None))
    head.constraints.new("DAMPED_TRACK").target = target
    obj.pose.bones["Spine"].scale = (0.8, 1.3, 0.8)
    for frame in (1, 30):
        obj.location.x = frame / 20
        obj.keyframe_insert("location", frame=frame)
    add_strip(obj, action).scale = 1.5
    wanted = played(obj, range(1, 42, 4), names)
    ops.export_for_engine(filepath=str(path := tmp_path / f"shot{ending}"))
    assert np.abs(seen(load(path), names)[: len(wanted)] - wanted).max() < WITHIN


@pytest.mark.parametrize(("travel", "ending"), [("root", ".glb"), ("in_place", ".fbx")])
def test_travel_goes_onto_a_new_root_or_is_taken_out(travel, ending, tmp_path):
    ((obj, _),) = run(adding_takes(bpy.context, [samples()["walk"][0][:70]], "Walker"))
    obj.location, obj.rotation_euler.z = (3, 4, 0), 1.0
    wanted = seen(obj, ["Hips", "Head"])
    way = np.linalg.norm(wanted[-1, 0] - wanted[0, 0])
    path = tmp_path / f"walk{ending}"
    ops.export_for_engine(filepath=str(path), travel=travel, from_origin=True)
    root, hips, head = seen(load(path), ["root", "Hips", "Head"]).swapaxes(0, 1)
    assert np.abs(head[:, 2] - wanted[:, 1, 2]).max() < WITHIN
    assert np.abs(root[:, :2] - hips[:, :2]).max() < 0.12 and np.abs(root[0]).max() < WITHIN
    assert np.allclose(root[-1], [0, -way * (travel == "root"), 0], atol=0.1 * way) and way > 1


@pytest.mark.once
def test_rigify_is_exported_as_one_tree_of_deforming_bones(tmp_path):
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_basic_human_metarig_add()
    bpy.ops.pose.rigify_generate()
    walking(obj := bpy.data.objects["rig"], 12)
    names = [bone.name for bone in obj.data.bones if bone.use_deform]
    wanted = seen(obj, names)
    ops.export_for_engine(filepath=str(path := tmp_path / "rig.glb"), travel="root")
    back = load(path)
    assert set(back.data.bones.keys()) == {"root", *names}
    assert np.abs(seen(back, names) - wanted).max() < WITHIN
    assert body_map(Rig(back).skeleton).arms is not None


def test_bad_requests_name_the_remedy_and_write_nothing(tmp_path):
    add_hero()
    for path, results, words in (
        ("a.obj", [], "End its name"),
        ("a.glb", [{"name": "Nothing", "use": True}], "no action 'Nothing'"),
        ("a.glb", [{"name": "Nothing", "use": False}], "Tick at least one"),
    ):
        with pytest.raises(RuntimeError, match=words):
            ops.export_for_engine(filepath=str(tmp_path / path), results=results)
    assert not list(tmp_path.iterdir())


def test_the_command(tmp_path):
    fox, out = mocap("packs/fox.glb")[0], tmp_path / "fox.glb"
    assert main(["export", str(fox), "--action", "Walk", "Run", "-o", str(out)]) == 0
    names = [animation["name"] for animation in gltf_content(out)["animations"]]
    assert [name.split("_")[0] for name in names] == ["Walk", "Run"]
    assert main(["export", str(out), "-o", str(out)]) != 0
