import subprocess
import sys

import bpy
import numpy as np
import pytest
from helpers import ROOT, samples
from in_blender import played
from motionloom.addon.bridge import user_folders
from motionloom.addon.bridge.files import start_empty_file
from motionloom.addon.bridge.keyed_weights import weight_curve
from motionloom.addon.direct.models import stored_model
from motionloom.cli.main import main
from motionloom.core.formats import write_bvh
from motionloom.core.formats.archive import from_bytes
from motionloom.core.motion import world_positions


@pytest.mark.parametrize("ending", ["blend", "glb", "fbx"])
def test_blender_finds_the_motion_in_what_we_write(tmp_path, ending):
    clip, path = samples()["run"][0], str(tmp_path / f"out.{ending}")
    write_bvh(clip, tmp_path / "in.bvh")
    assert main(["convert", str(tmp_path / "in.bvh"), "-o", path]) == 0
    assert sorted(file.name for file in tmp_path.iterdir()) == ["in.bvh", f"out.{ending}"]
    start_empty_file(30)
    openers = {"blend": "wm.open_mainfile", "glb": "import_scene.gltf", "fbx": "import_scene.fbx"}
    module, name = openers[ending].split(".")
    getattr(getattr(bpy.ops, module), name)(filepath=path)
    obj = next(obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    frames = round(obj.animation_data.action.frame_range[0]) + np.arange(0, len(clip), 7)
    assert np.allclose(
        played(obj, frames, clip.skeleton.names), world_positions(clip)[::7], 0, 1e-3
    )


def test_the_context_lets_go_of_a_closed_scene():
    for _ in range(3):
        assert bpy.context.layer_collection
        start_empty_file(30)
        owner = bpy.context.window and bpy.context.window.id_data
        assert owner in (None, bpy.context.scene, bpy.context.window_manager)


def test_a_stored_scene_opens_whole():
    """Saved by Blender 4.3 from the samples. Add a file for a new format; replace none."""
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/stored/scene_1.blend"), load_ui=False)
    scene, walker = bpy.context.scene, bpy.data.objects["Walker"]
    state, rig = scene.motionloom, walker.motionloom
    assert [(take.action.name, take.label) for take in rig.takes] == [
        ("walk_straight", "walk"),
        ("walk_slow", "walk"),
    ]
    assert (rig.synthesize.seed, rig.marks[0].part, rig.marks[0].frame) == (7, "left_foot", 20)
    assert (state.align.takes[1].weight, state.social.people[0].object) == (0.25, walker)
    tired, painted = state.stacks[0].styles
    assert (len(tired.features), painted.features[0].bone) == (14, "Head")
    assert weight_curve(tired).evaluate(1) == 0
    assert stored_model(walker, "graph").labels == ("walk",)
    assert from_bytes(state.interact["model"], "").header["pairs"] and state.interact.touches
    for name in ("bake_style", "generate", "blend", "respond"):
        assert getattr(bpy.ops.motionloom, name)() == {"FINISHED"}


def stored_values(group):
    """Each value that the file holds under `group`, beside what the property of that name reads."""
    for name, stored in group.items():
        if name == "model":  # An ID property alone.
            continue
        definition, read = group.bl_rna.properties[name], getattr(group, name)
        if definition.type == "COLLECTION":
            assert len(read) == len(stored)
            yield from (pair for row in read for pair in stored_values(row))
        elif isinstance(read, bpy.types.PropertyGroup):
            yield from stored_values(read)
        elif definition.type == "POINTER":
            yield stored or None, read  # A cleared one is stored as an empty group.
        elif definition.type == "ENUM":
            yield stored, definition.enum_items[read].value
        elif getattr(definition, "is_array", False):
            yield list(stored), list(read)
        else:
            yield stored, read


def test_every_setting_of_a_stored_scene_is_read():
    """A property that lost its name or type, or an item its number, would drop a setting."""
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/stored/scene_1.blend"), load_ui=False)
    owners = (*bpy.data.scenes, *bpy.data.objects)
    stored, read = zip(*(pair for o in owners for pair in stored_values(o.motionloom)), strict=True)
    assert stored == read and len(stored) == 225


def test_the_models_of_a_stored_scene_are_not_built_again():
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/stored/scene_1.blend"), load_ui=False)
    states = (bpy.data.objects["Walker"].motionloom.graph, bpy.context.scene.motionloom.interact)
    before = [(state.fingerprint, state["model"]) for state in states]
    assert bpy.ops.motionloom.generate() == bpy.ops.motionloom.respond() == {"FINISHED"}
    assert [(state.fingerprint, state["model"]) for state in states] == before


def test_an_installed_extension_keeps_presets_in_its_user_folder(monkeypatch):
    installed = f"bl_ext.user_default.{user_folders.__name__}"
    monkeypatch.delenv("MOTIONLOOM_PRESETS", raising=False)
    monkeypatch.setattr(user_folders, "__name__", installed)
    monkeypatch.setattr(bpy.utils, "extension_path_user", lambda package, path: f"{package}/{path}")
    assert user_folders.preset_folder().parts == ("bl_ext.user_default.motionloom", "styles")


@pytest.mark.slow
@pytest.mark.once
def test_every_scene_of_the_demo_plays(tmp_path):
    assert main(["demo", "-o", str(tmp_path / "made")]) == 0
    (tmp_path / "made").rename(folder := tmp_path / "moved")
    assert len(list(folder.glob("*.bvh"))) == len(list(folder.glob("*.png"))) - 1 > 8
    bpy.ops.wm.open_mainfile(filepath=str(folder / "demo.blend"))
    *animated, _ = bpy.data.scenes
    assert len(animated) == 9 and all(scene.camera for scene in bpy.data.scenes)
    for scene in animated:
        bpy.context.window_manager.windows[0].scene = scene
        rigs = [obj for obj in scene.objects if obj.type == "ARMATURE"]
        moves = [np.ptp(played(obj, (1, 20, 40), ["Head"]), axis=0).max() for obj in rigs]
        assert max(moves) > 0.005, scene.name
    assert all(clip.size[0] for clip in bpy.data.movieclips)


@pytest.mark.slow
@pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs bpy as a Python module")
def test_enabling_loads_no_heavy_library(tmp_path):
    program = (
        "import sys, bpy, motionloom; motionloom.register(); motionloom.unregister(); "
        "print('loaded:', sorted({'scipy', 'sklearn', 'PIL'} & set(sys.modules)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "loaded: []" in printed
