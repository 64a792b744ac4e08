import bpy
import numpy as np
import pytest
from helpers import mocap, samples
from in_blender import played, played_matrices
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.read import reading
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.core.formats import read_bvh
from motionloom.core.formats.bvh_layout import layout_of
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions

TOLERANCE = 1e-4  # Metres.
MODES = ["QUATERNION", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "AXIS_ANGLE"]
NAMES = ['a "quoted" bone', "back\\slash", "dot.and]bracket", "頭", *"efghij"]
FRAMES = range(1, 21)
PLACEMENTS = {
    "plain": {},
    "moved": {"location": (3, -2, 1), "rotation_euler": (0.2, -0.3, 2.0)},
    "as from fbx": {"rotation_euler": (np.pi / 2, 0, 0), "scale": (0.01, 0.01, 0.01)},
    "stretched": {"rotation_euler": (0, 0, 1), "scale": (1, 2, 0.5)},
    "mirrored": {"scale": (-1, 1, 1)},
}


def hand_keyed_rig(seed=0):
    """Any rest pose and roll, every rotation mode, two roots, and a few Bezier keys."""
    rng = np.random.default_rng(seed)
    obj = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [obj.data.edit_bones.new(name) for name in NAMES]
    for index, bone in enumerate(bones):
        bone.head, bone.tail = rng.normal(0, 0.4, (2, 3))
        bone.roll = rng.uniform(-3, 3)
        if index > 1:
            bone.parent = bones[max(0, index - 1 - rng.integers(2))]
            bone.use_connect = index % 3 == 0
    bpy.ops.object.mode_set(mode="OBJECT")
    for index, name in enumerate(NAMES):
        bone = obj.pose.bones[name]
        bone.rotation_mode = MODES[index % len(MODES)]
        for frame in (1, 8, 20):
            for path in (
                "location",
                "rotation_quaternion",
                "rotation_euler",
                "rotation_axis_angle",
            ):
                spread = 0.1 if path == "location" else 0.6
                setattr(
                    bone,
                    path,
                    getattr(bone, path)[:] + rng.normal(0, spread, len(getattr(bone, path))),
                )
                bone.keyframe_insert(path, frame=frame)
    return obj


def round_trip_error(obj, whole_matrices=True):
    bpy.context.view_layer.update()
    before = played_matrices(obj, FRAMES)
    rig = Rig(obj)
    clip = run(reading(bpy.context, rig, obj.animation_data.action))
    assert (
        np.abs(world_positions(clip) - played(obj, FRAMES, clip.skeleton.names)).max() < TOLERANCE
    )
    assign_action(obj, bake(rig, clip))
    errors = np.abs(played_matrices(obj, FRAMES) - before)
    return (errors if whole_matrices else errors[..., 3]).max()


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_any_rig_there_and_back(placement):
    obj = hand_keyed_rig()
    for name, value in PLACEMENTS[placement].items():
        setattr(obj, name, value)
    assert round_trip_error(obj) < TOLERANCE


def test_unusual_inheritance_and_a_scaled_bone():
    obj = hand_keyed_rig(1)
    obj.data.bones["e"].use_inherit_rotation = False
    obj.data.bones["f"].use_local_location = obj.data.bones[NAMES[0]].use_local_location = False
    obj.data.bones["h"].inherit_scale = "NONE"
    obj.pose.bones[NAMES[0]].scale = obj.pose.bones[NAMES[1]].scale = (1.5, 1.5, 1.5)
    assert round_trip_error(obj) < TOLERANCE


@pytest.mark.parametrize("scale", [(2, 2, 2), (1, 2, 0.5)])
def test_scaled_bones_move_the_joints_below_them(scale):
    obj = hand_keyed_rig(4)
    obj.pose.bones[NAMES[1]].scale = obj.pose.bones[NAMES[2]].scale = scale
    clip = run(reading(bpy.context, Rig(obj), obj.animation_data.action))
    assert (
        np.abs(world_positions(clip) - played(obj, FRAMES, clip.skeleton.names)).max() < TOLERANCE
    )


def test_motion_of_the_object_goes_into_the_clip():
    obj = hand_keyed_rig(2)
    for frame in (1, 20):
        obj.location.x, obj.rotation_euler.z = frame / 10, frame / 20
        obj.keyframe_insert("location", frame=frame)
        obj.keyframe_insert("rotation_euler", frame=frame)
    assert round_trip_error(obj) < TOLERANCE


def test_constraints_are_read_and_the_scene_is_left_as_found(scene):
    obj = hand_keyed_rig(3)
    ik = obj.pose.bones["j"].constraints.new("IK")
    ik.target, ik.chain_count = bpy.data.objects.new("Target", None), 3
    scene.collection.objects.link(ik.target)
    action, names = obj.animation_data.action, Rig(obj).skeleton.names
    expected = played(obj, FRAMES, names)
    assign_action(obj, None)
    scene.frame_set(5)
    pose = [bone.matrix_basis.copy() for bone in obj.pose.bones]
    clip = run(reading(bpy.context, Rig(obj), action))
    assert np.abs(world_positions(clip) - expected).max() < TOLERANCE
    assert (scene.frame_current, obj.animation_data.action) == (5, None)
    assert pose == [bone.matrix_basis for bone in obj.pose.bones]


@pytest.mark.parametrize("mode", MODES)
def test_keys_do_not_flip_in_any_mode(mode):
    clip = next(take for take in samples()["walk"] if take.name == "walk_turn_left")
    ((obj, _),) = run(adding_takes(bpy.context, [clip], "Figure"))
    for bone in obj.pose.bones:
        bone.rotation_mode = mode
    action = bake(Rig(obj), clip)
    assign_action(obj, action)
    frames = np.arange(0, len(clip) - 1, 7)
    halfway = (world_positions(clip)[frames] + world_positions(clip)[frames + 1]) / 2
    # A flip throws a limb by half a metre. Axis-angle keys alone interpolate 3 cm off.
    assert np.abs(played(obj, frames + 1.5, clip.skeleton.names) - halfway).max() < 0.04
    assert all(curve.group.name in curve.data_path for curve in curves_of(action, obj))
    assert {len(keys_of(curve)) for curve in curves_of(action, obj)} == {2, len(clip)}


@pytest.mark.parametrize(
    "file",
    ["cmu/walk/16_17", "cmu/turns/69_20", "bandai/normal/run_001", "exporters/pybvh_bvh_test1"],
)
def test_import_agrees_with_the_clip_and_with_blenders_importer(file):
    path = mocap(f"{file}.bvh")[0]
    clip = read_bvh(path)
    names, layout, frames = (
        clip.skeleton.names,
        layout_of(clip.skeleton),
        np.arange(0, len(clip), 5),
    )
    bpy.ops.motionloom.import_bvh(filepath=str(path), skip_calibration=False)
    obj = bpy.context.active_object
    baked = played(obj, 1 + frames * 24 / clip.fps, names)
    assert np.abs(baked - world_positions(clip)[frames]).max() < TOLERANCE

    back = run(reading(bpy.context, Rig(obj), obj.animation_data.action))
    assert (back.fps, back.skeleton.difference_from(clip.skeleton)) == (clip.fps, "")
    assert np.abs(world_positions(back) - world_positions(clip)).max() < TOLERANCE

    axes = {"axis_forward": "Y", "axis_up": "Z"} if layout.up == "Z" else {}
    bpy.ops.import_anim.bvh(filepath=str(path), global_scale=layout.unit, **axes)
    assert np.abs(baked - played(bpy.context.active_object, 1 + frames, names)).max() < TOLERANCE
