import shutil
from dataclasses import replace

import bpy
import numpy as np
import pytest
from helpers import ROOT, mocap, samples, swaying_tail, yardstick
from in_blender import contents, played
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.model_cache import facts_of
from motionloom.addon.direct import models
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.graph import GenerateSettings, generate
from motionloom.core.motion import world_positions

ops = bpy.ops.motionloom
WALKS = samples()["walk"]


@pytest.fixture
def figure():
    ops.load_samples()
    return bpy.context.active_object


def import_clips(folder, clips, **settings):
    for clip in clips:
        write_bvh(clip, folder / f"{clip.name}.bvh")
    files = [{"name": f"{clip.name}.bvh"} for clip in clips]
    return ops.import_bvh(directory=str(folder), files=files, **settings)


@pytest.mark.slow
def test_a_result_plays_at_once_as_the_core_made_it(scene):
    scene.render.fps = 30
    ops.load_samples()
    figure = bpy.context.active_object
    figure.location, figure.rotation_euler.z = (2, 1, 0), 1
    bpy.ops.object.mode_set(mode="POSE")
    scene.frame_set(17)
    assert ops.generate(plan="walk:6,run:4", seed=4) == {"FINISHED"}
    assert (figure.mode, scene.frame_current, scene.frame_end) == ("POSE", 17, 300)
    assert figure.animation_data.action.name == "walk+run (seed 4)"
    clip = generate(
        models.stored_model(figure, "graph"), GenerateSettings(plan="walk:6,run:4", seed=4)
    )
    clip = move_root(clip, np.array([2, 1, 1]), joints=clip.skeleton.roots)
    shown = played(figure, range(1, 301, 13), clip.skeleton.names)
    assert np.abs(shown - world_positions(clip)[::13]).max() < 1e-4
    assert np.allclose(shown[0, 0, :2], (2, 1), atol=0.05)


def test_a_strip_plays_and_the_panel_gives_the_settings(figure):
    figure.motionloom.synthesize.output, figure.motionloom.synthesize.seconds = "STRIP", 5
    ops.generate()
    (strip,) = figure.animation_data.nla_tracks[0].strips
    assert (figure.animation_data.action, strip.frame_end) == (None, 120)
    assert np.linalg.norm(np.diff(played(figure, [1, 60], ["Hips"]), axis=0)) > 1.5


@pytest.mark.slow
def test_the_graph_follows_the_takes(figure):
    ops.build_model(mirror=True)
    ops.generate(seconds=1)
    assert facts_of(figure.motionloom.graph)["mirrored"]
    figure.motionloom.takes[0].label = "stroll"
    ops.generate(seconds=1)
    assert models.stored_model(figure, "graph").labels == ("stroll", "walk", "run")


@pytest.mark.slow
def test_the_graph_survives_saving_moving_and_reopening(figure, tmp_path):
    ops.build_model()
    made_from, expected = (
        figure.motionloom.graph.fingerprint,
        generate(models.stored_model(figure, "graph")),
    )
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(shutil.move(tmp_path / "a.blend", tmp_path / "b.blend")))
    obj = bpy.data.objects["Sample Figure"]
    assert np.array_equal(generate(models.stored_model(obj, "graph")).rotations, expected.rotations)
    ops.generate()
    assert obj.motionloom.graph.fingerprint == made_from


@pytest.mark.slow
def test_segments_and_picture(figure):
    action = figure.motionloom.takes[0].action
    action.pose_markers.new("mine")
    ops.build_model()
    ops.mark_segments()
    ops.mark_segments()
    frames = [marker.frame for marker in action.pose_markers if marker.name != "mine"]
    assert len(frames) == len(set(frames)) > 4
    assert 1 <= min(frames) < max(frames) <= action.frame_range[1]
    ops.mark_segments(show=False)
    assert [marker.name for marker in action.pose_markers] == ["mine"]
    ops.show_graph()
    ops.show_graph()
    assert contents()[-1] == ["Sample Figure graph"]


def test_takes_of_one_skeleton_share_an_armature(tmp_path):
    import_clips(tmp_path / "walk", WALKS[:2])
    walker = bpy.context.active_object
    import_clips(tmp_path / "more", [samples()["run"][0], swaying_tail()], label="run")
    assert [take.label for take in walker.motionloom.takes] == ["walk", "walk", "run"]
    assert len(bpy.data.objects) == 2


def test_long_bone_names_are_cut_and_still_match(tmp_path):
    names = [f"{'ü' * 40}{index}" for index in range(6)]
    clips = [swaying_tail(seed=seed) for seed in (0, 1)]
    import_clips(tmp_path, [replace(c, skeleton=replace(c.skeleton, names=names)) for c in clips])
    assert len(bpy.data.objects) == 1
    assert ops.generate() == {"FINISHED"}


def test_a_calibration_pose_is_skipped_and_export_matches_the_file(tmp_path):
    path = mocap("cmu/turns/69_20.bvh")[0]
    ops.import_bvh(filepath=str(path))
    ops.export_bvh(filepath=str(tmp_path / "out.bvh"))
    original, exported = yardstick().read(path), yardstick().read(tmp_path / "out.bvh", trim=False)
    assert exported.names == original.names
    assert np.abs(exported.points - original.points).max() < 0.01  # Centimetres.


def test_import_can_resample_and_override_the_rate(tmp_path):
    import_clips(tmp_path, WALKS[:1], resample=True, source_fps=48)
    ops.export_bvh(filepath=str(tmp_path / "out.bvh"))
    assert np.allclose(
        world_positions(read_bvh(tmp_path / "out.bvh")), world_positions(WALKS[0])[::2], 0, 1e-4
    )


def test_adding_showing_and_removing_takes(figure):
    name = figure.motionloom.takes[3].action.name
    ops.show_take(index=3)
    ops.remove_take()
    assert name not in [take.action.name for take in figure.motionloom.takes]
    ops.add_take()
    ops.add_take(action=name)
    assert [take.action.name for take in figure.motionloom.takes][9:] == [name]
    with pytest.raises(RuntimeError, match="animates no bone"):
        ops.add_take(action=bpy.data.actions.new("Empty").name)


def test_a_bad_file_among_good_ones_changes_nothing(tmp_path):
    write_bvh(WALKS[0], tmp_path / "a.bvh")
    (tmp_path / "b.bvh").write_text("nonsense")
    with pytest.raises(RuntimeError, match=r"b\.bvh: this is not a BVH file"):
        ops.import_bvh(directory=str(tmp_path))
    assert not any(contents())


def test_a_stopped_import_leaves_nothing():
    job = adding_takes(bpy.context, WALKS, "Figure")
    next(job)
    job.close()
    assert not any(contents())


def test_an_unknown_label_changes_nothing(figure):
    before = contents()
    with pytest.raises(RuntimeError, match="no label 'skip'"):
        ops.generate(plan="skip:3")
    assert (contents(), figure.motionloom.graph.description) == (before, "")


def test_disabled_buttons_say_why():
    with pytest.raises(RuntimeError, match="Select an armature"):
        ops.generate()
    bpy.ops.object.armature_add()
    with pytest.raises(RuntimeError, match="Add or tick a take"):
        ops.generate()


def operator_lines():
    for name in dir(ops):
        properties = getattr(ops, name).get_rna_type().properties
        names = sorted(item.identifier for item in properties if item.identifier != "rna_type")
        yield f"bpy.ops.motionloom.{name}({', '.join(names)})"


def test_the_public_operators_are_as_listed():
    listed = (ROOT / "tests/public_surface.txt").read_text().splitlines()
    assert list(operator_lines()) == [line for line in listed if line.startswith("bpy")]
