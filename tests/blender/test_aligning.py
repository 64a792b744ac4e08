import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.keyed_weights import weights_at
from motionloom.core.align import align
from motionloom.core.motion import world_positions

ops = bpy.ops.motionloom
TAKES = {clip.name: clip for clips in samples().values() for clip in clips}
NAMES = TAKES["walk_straight"].skeleton.names


@pytest.fixture
def figure(scene):
    scene.render.fps = 30
    ops.load_samples()
    for name in ("walk_straight", "walk_brisk"):
        ops.add_to_align(action=name)
    return bpy.context.active_object


def keys(obj, name):
    return [keys_of(curve).tolist() for curve in curves_of(bpy.data.actions[name], obj)]


@pytest.mark.slow
@pytest.mark.parametrize("as_strip", [False, True])
def test_an_action_or_a_strip_plays_what_the_core_makes(scene, figure, as_strip):
    before = keys(figure, "walk_straight")
    ops.align(reference="walk_brisk", as_strip=as_strip)
    expected = world_positions(align(TAKES["walk_straight"], TAKES["walk_brisk"]))
    errors = np.abs(played(figure, range(1, len(expected) + 1), NAMES) - expected)
    # A strip goes straight from key to key, where the core curves.
    assert errors.max() < (0.02 if as_strip else 0.001)
    assert errors.mean() < 0.001
    assert (figure.animation_data.action is None) == as_strip
    assert keys(figure, "walk_straight") == before
    state = scene.motionloom.align
    assert ("→" in state.takes[0].report, state.takes[1].report) == (True, "reference")
    assert np.ptp(state.image.pixels[:]) > 0.5


@pytest.mark.filterwarnings("ignore:.*correlation of only")
def test_markers_meet_at_another_scene_rate_but_segment_markers_do_not(scene):
    ops.load_samples()
    for name, frames in (("walk_straight", (30, 10)), ("walk_brisk", (22, 50))):
        ops.add_to_align(action=name)
        for marker, frame in zip(('step "one"', "Segment 1"), frames, strict=True):
            bpy.data.actions[name].pose_markers.new(marker).frame = frame
    figure = bpy.context.active_object
    pinned = played(figure, [30], NAMES)
    ops.align(reference="walk_brisk")
    assert np.abs(played(figure, [22], NAMES) - pinned).max() < 0.01
    assert [(m.name, m.frame) for m in figure.animation_data.action.pose_markers] == [
        ('step "one"', 22)
    ]


def test_selected_bones_and_the_best_reference(scene, figure):
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="DESELECT")
    before = contents()
    with pytest.raises(RuntimeError, match="No bone of Sample Figure is selected"):
        ops.align(selected_bones=True)
    with pytest.raises(RuntimeError, match="Did you mean 'walk_brisk'"):
        ops.align(reference="walk_brsk")
    assert contents() == before
    bpy.ops.pose.select_all(action="SELECT")
    ops.align(selected_bones=True)
    assert [row.report for row in scene.motionloom.align.takes].count("reference") == 1


def test_keyed_weights_blend_and_stay_with_their_rows(scene, figure):
    before, rows = keys(figure, "walk_straight"), scene.motionloom.align.takes
    ops.add_to_align(action="run_straight")
    for frame, share in ((15, 0), (45, 1)):
        for row, weight in zip(rows, (1 - share, 0, share), strict=True):
            row.weight = weight
            row.keyframe_insert("weight", frame=frame)
    ops.remove_from_align(index=1)
    assert weights_at(rows[1], np.array([0, 30, 60])).tolist() == pytest.approx([0, 0.5, 1])
    ops.blend()
    hips = played(figure, [1, 11, 46, 56], ["Hips"])[:, 0]
    assert np.linalg.norm(hips[3] - hips[2]) > 1.6 * np.linalg.norm(hips[1] - hips[0])
    assert keys(figure, "walk_straight") == before


def test_scale_goes_along_and_a_strip_can_be_shown_again(figure):
    for frame, figure.pose.bones["Head"].scale.x in ((1, 1), (200, 1.001)):
        figure.pose.bones["Head"].keyframe_insert("scale", frame=frame)
    ops.align(reference="walk_brisk")
    path = figure.pose.bones["Head"].path_from_id("scale")
    curves = curves_of(figure.animation_data.action, figure)
    assert max(np.ptp(keys_of(c)[:, 1]) for c in curves if c.data_path == path) > 1e-4
    ops.align(reference="walk_brisk", as_strip=True)
    before = played(figure, [40], NAMES)
    for index in (1, 0):
        ops.show_aligned(index=index)
    assert np.allclose(played(figure, [40], NAMES), before)


def test_the_buttons_need_two_takes():
    ops.load_samples()
    with pytest.raises(RuntimeError, match="two or more takes"):
        ops.blend()
    ops.add_to_align(ticked=True)
    assert len(bpy.context.scene.motionloom.align.takes) == len(TAKES)
