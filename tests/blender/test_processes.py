"""Batches and scripts that load Blender: how they stop, and what they take for up to date."""

import signal
import subprocess
import sys

import bpy
import pytest
from helpers import samples
from motionloom.cli.main import main
from motionloom.core.formats import write_bvh

in_a_module = pytest.mark.skipif(bool(bpy.app.binary_path), reason="needs bpy from pip")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bvh(samples()["walk"][0][:20], "a.bvh")
    return tmp_path


@pytest.mark.slow
@in_a_module
def test_a_script_that_registers_ends_well():
    script = "import bpy, motionloom; motionloom.register()"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_stop_during_an_fbx_export_stops_the_batch(folder, monkeypatch, capsys):
    from io_scene_fbx import export_fbx_bin

    monkeypatch.setattr(export_fbx_bin, "save", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    (folder / "jobs.toml").write_text(
        '[[job]]\nrun = "convert a.bvh -o out/b.{kind}"\neach = { kind = ["fbx", "bvh"] }'
    )
    assert main(["batch", "jobs.toml"]) == 130
    assert not list(folder.glob("out/*"))
    assert main(["info", "a.bvh"]) == 0


@pytest.mark.parametrize(
    ("file", "changed"),
    [("my hero.gltf", "my hero.bin"), ("my hero.gltf", "skin.png"), ("hero.blend", "skin.png")],
)
def test_a_job_is_run_again_when_a_file_that_its_input_uses_changes(folder, capsys, file, changed):
    bpy.ops.motionloom.import_bvh(filepath=str(folder / "a.bvh"))
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.data.materials.append(material := bpy.data.materials.new("skin"))
    material.use_nodes = True
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    bpy.data.images.new("new", 2, 2).save(filepath=str(folder / "skin.png"))
    texture.image = bpy.data.images.load(str(folder / "skin.png"))
    shader = material.node_tree.nodes["Principled BSDF"]
    material.node_tree.links.new(texture.outputs["Color"], shader.inputs["Base Color"])
    if file.endswith(".gltf"):
        bpy.ops.export_scene.gltf(filepath=str(folder / file), export_format="GLTF_SEPARATE")
    else:
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / file), copy=True)
    (folder / "jobs.toml").write_text(f"[[job]]\nrun = \"convert '{file}' -o b.bvh\"")

    def done():
        assert main(["batch", "jobs.toml"]) == 0
        return "1 done" in capsys.readouterr().out

    assert [done(), done()] == [True, False]
    with (folder / changed).open("ab") as opened:
        opened.write(bytes(4))
    assert [done(), done()] == [True, False]
