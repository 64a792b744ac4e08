import subprocess
import sys

import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import played
from motionloom.addon.commands import main
from motionloom.addon.scene.files import start_empty_file
from motionloom.core.formats import write_bvh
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


def test_the_demo_scene_plays_a_minute(tmp_path):
    assert main(["demo", "-o", str(tmp_path)]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "demo.blend"))
    assert bpy.data.objects["Sample Figure"].animation_data.action.frame_range[1] == 1800
    assert bpy.context.scene.frame_end == 1800


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs bpy as a Python module")
def test_enabling_loads_no_heavy_library(tmp_path):
    program = (
        "import sys, bpy, motionloom; motionloom.register(); motionloom.unregister(); "
        "assert not {'scipy', 'sklearn', 'PIL'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
