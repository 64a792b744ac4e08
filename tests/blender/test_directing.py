import bpy
import numpy as np
import pytest
from in_blender import contents, played

ops = bpy.ops.motionloom
CORNERS = [(1, 1, 0), (5, 2, 0), (7, 6, 0), (4, 9, 0)]


@pytest.fixture
def figure():
    ops.load_samples(pair=False)
    return bpy.context.active_object


def curve(kind="POLY", points=CORNERS, name="Way"):
    """Selected and active, as after drawing it."""
    obj = bpy.data.objects.new(name, bpy.data.curves.new(name, "CURVE"))
    spline = obj.data.splines.new(kind)
    controls = spline.bezier_points if kind == "BEZIER" else spline.points
    controls.add(len(points) - 1)
    for control, point in zip(controls, points, strict=True):
        control.co = point if kind == "BEZIER" else (*point, 1)
        if kind == "BEZIER":
            control.handle_left_type = control.handle_right_type = "AUTO"
    spline.use_endpoint_u = True
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    obj.select_set(True)
    return obj


def trail(obj, bone="Hips"):
    start, end = obj.animation_data.action.frame_range
    return played(obj, range(int(start), int(end) + 1), [bone])[:, 0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["BEZIER", "NURBS", "POLY"])
def test_one_click_follows_the_selected_curve(figure, kind):
    way = curve(kind)
    way.location.x, way.data.bevel_depth = 10, 0.1
    figure.select_set(False)
    figure.location, figure.rotation_euler.z = (-3, 2, 0), 1
    figure.motionloom.synthesize.seconds = 3
    objects = contents()[0]
    ops.generate()
    assert np.allclose(trail(figure)[[0, -1], :2], [(11, 1), (14, 9)], atol=0.03)
    assert (contents()[0], len(bpy.data.curves), bpy.context.active_object) == (objects, 1, way)


def test_a_curve_still_in_edit_mode_and_cyclic(figure):
    curve("BEZIER")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curve.select_all(action="SELECT")
    bpy.ops.curve.cyclic_toggle()
    ops.generate(laps=2)
    hips = trail(figure)[:, :2]
    assert np.allclose(hips[0], hips[-1], atol=0.03)
    assert np.linalg.norm(np.diff(hips, axis=0), axis=1).sum() > 45


@pytest.mark.slow
@pytest.mark.parametrize("fps", [24, 30, 60])
def test_the_arrival_frame(scene, fps):
    scene.render.fps, scene.frame_start, arrival = fps, 11, 11 + 11 * fps
    ops.load_samples(pair=False)
    figure = bpy.context.active_object
    ops.generate(path=curve().name, arrival_frame=arrival)
    assert abs(figure.animation_data.action.frame_range[1] - arrival) <= 1
    assert np.allclose(trail(figure)[-1, :2], CORNERS[-1][:2], atol=0.03)


def test_markers_are_the_plan(figure, scene):
    for name, frame in (("Run", 73), ("camera cut", 100), ("walk", 145)):
        scene.timeline_markers.new(name, frame=frame)
    ops.generate()
    pace = np.linalg.norm(np.diff(trail(figure)[:, :2], axis=0), axis=1) * 24
    assert len(pace) + 1 == scene.frame_end == 250
    assert max(pace[:60].max(), pace[160:].max()) < 1.9 < pace[85:132].min()


def test_feet_follow_a_slope_and_ignore_a_roof(figure):
    bpy.ops.mesh.primitive_plane_add(size=40, rotation=(np.radians(10), 0, 0))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.primitive_plane_add(size=40, location=(0, 0, 6))
    bpy.ops.object.mode_set(mode="OBJECT")
    figure.motionloom.synthesize.ground = bpy.context.active_object
    curve()
    ops.generate()
    toes = np.array([trail(figure, f"{side}ToeBase") for side in ("Left", "Right")])
    clearance = (toes[..., 2] - toes[..., 1] * np.tan(np.radians(10))).min(axis=0)
    assert np.abs(clearance - 0.02).max() < 0.015  # The samples' toe joint is 2 cm up.


def test_a_crowd_gets_a_skinned_figure_for_each_curve(figure):
    bpy.ops.mesh.primitive_cube_add()
    skin = bpy.context.active_object
    skin.parent = skin.modifiers.new("Skin", "ARMATURE").object = figure
    for index in range(3):
        curve(points=[(index, 0, 0), (index, 6, 0)], name=f"Way {index}")
    ops.generate()
    rigs = [obj for obj in bpy.data.objects if obj.type == "ARMATURE"]
    assert sorted(round(trail(rig)[-1, 0]) for rig in rigs) == [0, 1, 2]
    assert all(rig.children[0].modifiers[0].object == rig for rig in rigs)


def test_variations_are_actions_and_the_first_plays(figure):
    ops.generate(path=curve().name, variations=3, seed=5)
    made = [name for name in contents()[2] if "along" in name]
    assert made == [f"walk along Way (seed {seed})" for seed in (5, 6, 7)]
    assert figure.animation_data.action.name == made[0]


@pytest.mark.parametrize(
    ("points", "settings", "words"),
    [
        (CORNERS[:1], {}, "Way: The path has fewer than two points"),
        (CORNERS, {"arrival_frame": 20}, r"needs at least .* Frame \d+ would work"),
        (CORNERS, {"arrival_frame": 1}, "later frame"),
        (CORNERS, {"follow": "ANNOTATION"}, "no annotation"),
        (CORNERS, {"ground": "Way"}, "no mesh object 'Way'"),
    ],
)
def test_bad_directions_change_nothing(figure, points, settings, words):
    curve(points=points)
    before = contents()
    with pytest.raises(RuntimeError, match=words):
        ops.generate(**settings)
    assert contents() == before


def test_a_recorded_drive_is_replayed(figure):
    ops.drive(commands="[[1, 0, 0, 0], [1.3, 0, 1, 0], [2, 1, 0, 0]]")
    hips = trail(figure)
    assert hips[-1, 0] - hips[-25, 0] > 1.8
    with pytest.raises(RuntimeError, match="no keys to replay"):
        ops.drive()


def test_a_loop_plays_on_past_its_end(figure):
    ops.edit_clip(loop=True)
    period = np.ptp(figure.animation_data.action.frame_range)
    poses = played(figure, 5 + period * np.arange(3), ["Hips", "LeftFoot", "RightHand"])
    assert np.allclose(np.diff(poses, axis=0), poses[1, 0] - poses[0, 0], atol=1e-3)
    assert np.linalg.norm(poses[1, 0] - poses[0, 0]) > 1


def test_clip_tools_on_a_hand_keyed_action_of_a_moved_rig(figure):
    figure.animation_data.action = None
    figure.location, figure.rotation_euler.z = (4, 0, 0), np.pi / 2
    for bone in figure.pose.bones:
        bone.matrix_basis.identity()
    for frame, angle in ((10, 0), (30, 1.0)):
        figure.pose.bones["LeftArm"].rotation_quaternion = (1, angle, 0, 0)
        figure.pose.bones["LeftArm"].keyframe_insert("rotation_quaternion", frame=frame)
    source, left = figure.animation_data.action, trail(figure, "LeftHand")
    ops.edit_clip(mirror=True, lock_feet=True)
    assert figure.animation_data.action != source
    assert source.users
    assert np.allclose(trail(figure, "RightHand"), left * [1, -1, 1], atol=1e-3)
