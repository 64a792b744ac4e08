"""A Ground object with steps, through the operators and the command line."""

import bpy
import numpy as np
import pytest
from helpers import mocap, sample_graph
from in_blender import played
from motionloom.addon.bridge.rig import Rig
from motionloom.cli.main import main
from motionloom.core.formats import read_bvh
from motionloom.core.graph import save_graph
from motionloom.core.motion import body_map
from stairs import Stairs, feet_in_metres, planted_frames

ops = bpy.ops.motionloom
STAIRS = Stairs(count=4, start=1.5, landing=1.5)


def add_stairs():
    mesh = bpy.data.meshes.new("Steps")
    vertices, faces = STAIRS.mesh()
    mesh.from_pydata(vertices, [], faces)
    bpy.context.scene.collection.objects.link(obj := bpy.data.objects.new("Steps", mesh))
    return obj


def highest_tread(obj, ground):
    """That the baked feet stand on, in the space of `ground`. Each lies on its tread."""
    skeleton = Rig(obj).skeleton
    body, (start, end) = body_map(skeleton), obj.animation_data.action.frame_range
    joints = [j for leg, toe in zip(body.legs, body.toes, strict=True) for j in (leg.end, toe)]
    feet = played(obj, range(int(start), int(end) + 1), [skeleton.names[j] for j in joints])
    into = np.array(ground.matrix_world.inverted())
    feet = (feet @ into[:3, :3].T + into[:3, 3]).reshape(-1, 2, 2, 3)
    planted = planted_frames(feet, bpy.context.scene.render.fps, body.size)
    clearance = feet[..., 2] - STAIRS(feet)
    soles = np.percentile(clearance[planted & (STAIRS(feet) == 0).all(axis=2)], 30, axis=0)
    assert np.abs((clearance - soles).min(axis=2)[planted]).max() < 0.02
    assert STAIRS.depth(feet).max() < 0.02
    return STAIRS(feet)[planted].max()


@pytest.mark.slow
def test_generate_onto_a_target_rig():
    bpy.ops.import_scene.gltf(filepath=str(mocap("rigs/mannequin/*.gl[bt]*")[0]))
    (target,) = (obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    ops.load_samples(pair=False)
    bpy.context.active_object.motionloom.target = target
    way = bpy.data.objects.new("Way", bpy.data.curves.new("Way", "CURVE"))
    points = way.data.splines.new("POLY").points
    points.add(1)
    points[0].co, points[1].co = (0, 0, 0, 1), (STAIRS.end, 1, 0, 1)
    bpy.context.scene.collection.objects.link(way)
    ground = add_stairs()
    ops.generate(path="Way", ground="Steps")
    assert highest_tread(target, ground) == STAIRS.count * STAIRS.rise


def test_drive():
    ops.load_samples(pair=False)
    figure = bpy.context.active_object
    figure.motionloom.synthesize.ground = ground = add_stairs()
    ground.rotation_euler.z = -np.pi / 2  # The samples set out along -Y.
    ops.drive(commands="[[7, 0, 0, 0]]")
    assert highest_tread(figure, ground) == STAIRS.count * STAIRS.rise


def test_the_command_reads_a_ground_through_blender(tmp_path, capsys):
    add_stairs()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "set.blend"), copy=True)
    save_graph(sample_graph(), tmp_path / "walk.npz")
    (tmp_path / "way.csv").write_text("x,z\n0,0\n320,0\n")
    line = f"graph generate {tmp_path}/walk.npz --path {tmp_path}/way.csv -o {tmp_path}/up.bvh"
    assert main([*line.split(), "--ground", f"{tmp_path}/set.blend"]) == 0
    feet = feet_in_metres(read_bvh(tmp_path / "up.bvh"))
    assert abs(feet[-1, ..., 2].min() - STAIRS.count * STAIRS.rise) < 0.03
    assert main([*line.split(), "--ground", f"{tmp_path}/set.blend#Step"]) == 1
    assert "Did you mean 'Steps'?" in capsys.readouterr().err
