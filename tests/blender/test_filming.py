"""The Video panel. All footage here is synthetic."""

import json
import sys
from pathlib import Path

import bpy
import filming
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from helpers import ROOT, samples
from in_blender import contents, played
from mathutils import Vector
from motionloom.addon.bridge.media.cameras import add_camera, camera_of, set_camera
from motionloom.addon.bridge.media.movies import decoding, encoding, load_movie_clip
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.cli.main import main
from motionloom.core.formats import write_bvh, write_footage
from motionloom.core.formats.audio import write_wav
from motionloom.core.formats.footage import read_image
from motionloom.core.formats.space import UP_AXES
from motionloom.core.jobs import run
from motionloom.core.motion import resample, world_positions
from motionloom.core.samples import sample_pairs, sample_voice
from motionloom.core.video.body_model import BodyModel
from PIL import Image
from sighting import sighted, write_table

ops = bpy.ops.motionloom


@pytest.mark.parametrize("fit", ["AUTO", "HORIZONTAL", "VERTICAL"])
def test_a_camera_sees_points_where_blender_does(scene, fit):
    size = scene.render.resolution_x, scene.render.resolution_y = 300, 400
    original, copy = add_camera(scene, "a"), add_camera(scene, "b")
    original.location, original.rotation_euler, original.scale = (
        (1, -5, 2),
        (1.3, 0.1, 0.2),
        (2, 2, 2),
    )
    original.data.sensor_fit, original.data.shift_x, original.data.shift_y = fit, 0.1, -0.05
    bpy.context.view_layer.update()
    set_camera(copy, camera := camera_of(original, size), size)
    bpy.context.view_layer.update()
    for obj in (original, copy):
        x, y, _ = world_to_camera_view(scene, obj, Vector((0.3, 0.2, 1)))
        seen = camera.project(np.array([0.3, 0.2, 1]))[0] + 0.5
        assert seen == pytest.approx((300 * x, 400 * (1 - y)), abs=0.01)


def test_a_movie_goes_out_and_in_through_blender(tmp_path):
    frames, before = list(filming.pendulum(30)), contents()
    run(encoding(frames, 30, tmp_path / "a #1.mp4", 25))
    footage = run(decoding(load_movie_clip(tmp_path / "a #1.mp4"), tmp_path))
    assert (len(footage), footage.fps, footage.size) == (30, 25, (96, 54))
    assert max(np.abs(footage[n] - frames[n].astype(int)).mean() for n in range(30)) < 3
    assert (contents(), len(bpy.data.scenes)) == (before, 1)
    (tmp_path / "b.mp4").write_text("no movie")
    with pytest.raises(RuntimeError, match="no movie"):
        ops.load_footage(filepath=str(tmp_path / "b.mp4"))


def test_a_camera_from_markers(scene, tmp_path):
    camera = filming.looking_at(samples()["walk"][0], 1.2)
    write_footage([filming.plate()] * 2, tmp_path / "shot", 24)
    ops.load_footage(filepath=str(tmp_path / "shot"))
    row = scene.motionloom.video.shots[0]
    with pytest.raises(RuntimeError, match="four or more"):
        ops.calibrate_camera()
    for number, point in enumerate([(1, -2, 0), (-1, -2, 0), (1, -5, 0), (-1, -4, 0), (0, -3, 1)]):
        scene.collection.objects.link(empty := bpy.data.objects.new(f"p{number}", None))
        empty.location, (x, y) = point, (camera.project(np.array(point))[0] + 0.5) / filming.SIZE
        row.clip.tracking.tracks.new(name=empty.name).markers[0].co = (x, 1 - y)
    bpy.context.view_layer.update()
    ops.calibrate_camera()
    assert row.camera.location[:] == pytest.approx(camera.centre, abs=0.01)


def test_a_shot_with_keypoints_and_no_camera_gets_one(scene, tmp_path):
    walk = samples()["walk"][0][30:50]
    points, camera = BodyModel(walk).points(walk), filming.looking_at(walk, 1.3)
    write_table(sighted(points, camera), tmp_path / "joints.csv")
    write_footage([np.zeros((*filming.SIZE[::-1], 3), np.uint8)] * 20, tmp_path / "shot", 30)
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][1:2], "Performer")):
        add_take(obj, action, "walk")
    ops.load_footage(filepath=str(tmp_path / "shot"))
    scene.render.fps, state = 30, scene.motionloom.video
    state.detector = str(tmp_path / "gone.task")
    with pytest.raises(RuntimeError, match=r"gone\.task"):
        ops.track()
    state.shots[0].keypoints = str(tmp_path / "joints.csv")
    ops.track(fps=30)
    bpy.context.view_layer.update()
    tracked = played(state.person, range(1, 21), walk.skeleton.names)
    seen = camera_of(state.shots[0].camera, filming.SIZE).project(tracked)[0]
    assert np.median(np.linalg.norm(seen - camera.project(world_positions(walk))[0], axis=2)) < 6


@pytest.mark.slow
@pytest.mark.once
def test_from_sample_footage_to_a_rendered_partner(scene, tmp_path):
    ops.load_sample_footage()
    ops.track()
    state, truth = scene.motionloom.video, resample(sample_pairs()[-1][0], 24)
    tracked = played(state.person, range(1, len(truth) + 1, 8), truth.skeleton.names)
    assert np.linalg.norm(tracked - world_positions(truth)[::8], axis=2).mean() < 0.1
    assert len(state.action["confidence"]) == len(truth)
    objects = set(scene.objects)
    ops.composite()
    assert set(scene.objects) == objects
    made = next(other for other in bpy.data.scenes if other != scene)
    made.frame_current, made.cycles.samples = 100, 1
    made.render.filepath = str(tmp_path / "a.png")
    bpy.ops.render.render(write_still=True, scene=made.name)
    red, green, blue = read_image(tmp_path / "a.png").astype(int).transpose(2, 0, 1)
    assert (red > green + 80).mean() > 0.01, "the filmed figure"
    assert (np.minimum(red, green) > blue + 80).mean() > 0.003, "the partner's yellow shirt"


@pytest.mark.slow
def test_a_texture_on_a_plane_and_a_driven_one_as_a_strip(scene, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    ops.load_sample_footage(use="TEXTURE")
    ops.texture(frames=90, loop=True)
    node = bpy.data.materials[0].node_tree.nodes.active
    assert (node.image.source, node.image_user.frame_duration) == ("SEQUENCE", 90)
    assert node.image.filepath.startswith("//")
    assert len(list(Path(bpy.path.abspath(node.image.filepath)).parent.iterdir())) == 90
    ops.drive_texture(commands="[[2, 0], [3, 1]]", output="STRIP", movie=True)
    frames = json.loads(max((tmp_path / "footage").glob("*.json")).read_text())["frames"]
    assert len(frames) == 120 and max(frames[24:48]) < 110 and min(frames[72:]) >= 110
    with pytest.raises(RuntimeError, match="no label 4"):
        ops.drive_texture(commands="[[2, 3]]")


def test_a_face_follows_a_sound_in_the_panel_and_by_the_command(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    heard, sound = sample_voice([(0.5, 2), (3, 3.6), (4.5, 7)]), sample_voice([(1.5, 3)], 1)
    filming.write_talking_face(heard, "face.mp4")
    write_wav(sound, "new.wav")
    assert main(["texture", "face.mp4", "--follow", "new.wav", "-o", "out"]) == 0
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    monkeypatch.setitem(sys.modules, "av", None)
    ops.load_footage(filepath=str(tmp_path / "face.mp4"), use="TEXTURE")
    ops.load_texture_sound(filepath=str(tmp_path / "new.wav"))
    ops.texture()
    for file, fps in ((Path("out.json"), 25), (*Path("footage").glob("*.json"), scene.render.fps)):
        opened = filming.openings(heard)[json.loads(file.read_text())["frames"]]
        wanted = filming.openings(sound, fps)[:85]
        assert len(opened) == pytest.approx(3.6 * fps, abs=1)
        assert np.corrcoef(opened[:85], wanted)[0, 1] > 0.7


@pytest.mark.slow
def test_the_composite_command_renders_a_partner_into_the_footage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    leader = resample(sample_pairs()[0][0], 12)
    camera, seen = filming.looking_at(leader, -1.2), leader[40:43]
    write_footage(filming.filmed(seen, camera), "shot", 12)
    write_bvh(leader, "take.bvh")
    Image.fromarray(filming.plate()).save("plate.png")
    matrices = {"K": camera.K, "R": camera.R @ UP_AXES["Y"], "t": 100 * camera.t}
    Path("camera.json").write_text(json.dumps({k: v.tolist() for k, v in matrices.items()}))
    line = "composite shot --camera camera.json --background plate.png --train take.bvh -o out"
    assert main([*line.split(), "--partner", str(ROOT / "tests/stored/respond_1.npz")]) == 0
    frames = sorted(Path("out").iterdir())
    red, _, blue = read_image(frames[-1]).astype(int).transpose(2, 0, 1)
    assert len(frames) == 3 and min((red > blue + 80).mean(), (blue > red + 80).mean()) > 0.01
