"""Tracking and textures. All footage here is synthetic."""

import json

import filming
import numpy as np
import pytest
from helpers import real_takes, samples
from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.formats import (
    Camera,
    Span,
    calibrate,
    open_footage,
    read_camera,
    write_footage,
)
from motionloom.core.formats.space import UP_AXES
from motionloom.core.motion import body_map, resample, world_positions
from motionloom.core.video.silhouettes import Background

WALK = samples()["walk"][0][30:75]
CAMERA = filming.looking_at(WALK, 1.2)


@pytest.fixture
def film(tmp_path):
    def film(frames):
        write_footage(frames, folder := tmp_path / f"shot {len(list(tmp_path.iterdir()))}", 30)
        with open_footage(folder) as footage:
            return footage

    return film


def error(clip, truth):
    distances = np.linalg.norm(world_positions(clip) - world_positions(truth), axis=2)
    return distances[:, body_map(truth.skeleton).major].mean(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("azimuths", "girth", "limit"), [([1.3], 1.25, 0.1), ([1.3, 2.7], 1, 0.06)]
)
def test_a_real_walk_that_was_left_out_is_tracked(film, azimuths, girth, limit):
    truth = resample(real_takes("cmu/walk/16_22*")[0][4:], 30)[:36]
    cameras = [filming.looking_at(truth, azimuth) for azimuth in azimuths]
    shots = [
        video.Shot(film(filming.filmed(truth, camera, girth)), camera, filming.plate())
        for camera in cameras
    ]
    track = video.track(shots, real_takes("cmu/walk/16_[12][1356]*"), video.TrackSettings(fps=30))
    assert error(track.clip, truth).mean() <= limit
    assert not track.lost


@pytest.mark.slow
def test_a_person_who_vanishes_is_marked_as_lost_and_found_again(film):
    shot = video.Shot(film(filming.filmed(WALK, CAMERA, hidden=range(15, 22))), CAMERA)
    with pytest.warns(MotionLoomWarning, match="lost in 7 of 45 frames, from frame 16"):
        track = video.track([shot], samples()["walk"][1:4])
    assert (track.lost, track.clip.fps) == ([(15, 22)], 30)
    assert error(track.clip, WALK)[30:].mean() < 0.1
    drawn = list(video.overlay_frames(shot, track))
    assert drawn[0][1, 100, 1] > 150 > drawn[0][1, 100, 0]


@pytest.mark.slow
def test_motion_unlike_the_takes_is_not_passed_off_as_good(film):
    leap = resample(real_takes("cmu/jump/16_05*")[0][4:], 30)[20:45]
    camera = filming.looking_at(leap, 1.3)
    shot = video.Shot(film(filming.filmed(leap, camera)), camera, filming.plate())
    with pytest.warns(MotionLoomWarning, match="unlike the takes"):
        track = video.track(
            [shot], real_takes("cmu/walk/16_[12][15]*"), video.TrackSettings(fps=30)
        )
    assert (track.confidence < 0.5).mean() > 0.4


@pytest.mark.slow
def test_a_few_frames_that_fit_do_not_make_a_long_shot_a_success(film):
    frames = filming.filmed(WALK, CAMERA, hidden=range(3, len(WALK)))
    shot = video.Shot(film(frames), CAMERA, filming.plate())
    with pytest.raises(MotionLoomError, match=r"no pose of the takes fits|nobody is in view"):
        video.track([shot], samples()["walk"][1:3], video.TrackSettings(fps=12))


def test_the_shadow_is_no_part_of_the_silhouette(film):
    footage = film(filming.filmed(WALK[:3], CAMERA))
    mask, red = Background(footage, filming.plate()).mask(1), footage[1][..., 1] < 45
    assert (mask & red).sum() > 0.8 * (mask | red).sum()


@pytest.mark.slow
def test_footage_that_cannot_be_tracked(film):
    empty = film(filming.filmed(WALK[:5], CAMERA, hidden=range(5)))
    seen = film(filming.filmed(WALK[:5], CAMERA))
    panning = film(np.roll(filming.plate(), 9 * frame, axis=1) for frame in range(9))
    for shot, message in (
        (video.Shot(empty, CAMERA), "nobody is in view"),
        (video.Shot(panning, CAMERA), "tripod"),
        (video.Shot(seen, Camera(CAMERA.K, CAMERA.R, CAMERA.t / 100), filming.plate()), "unit"),
        (video.Shot(seen, Camera(CAMERA.K, CAMERA.R, CAMERA.t * 5), filming.plate()), "unit"),
        (video.Shot(empty, CAMERA, filming.plate()[:99]), "plate of the same shot"),
    ):
        with pytest.raises(MotionLoomError, match=message):
            video.track([shot], [WALK])
    with pytest.raises(MotionLoomError, match="one size"):
        film([filming.plate(), filming.plate()[:99]])[1]


def test_a_camera_from_its_file_and_from_points_on_the_floor(tmp_path):
    floor = world_positions(WALK)[22, 0] * [1, 1, 0] + [
        (-1, -1, 0),
        (1, -1, 0),
        (1, 1, 0),
        (-1, 1, 0),
        (0, 0.4, 0),
    ]
    pixels, body = CAMERA.project(floor)[0], world_positions(WALK)[0]
    matrices = {"K": CAMERA.K, "R": CAMERA.R @ UP_AXES["Y"], "t": 100 * CAMERA.t}
    for content in (matrices, {"points": 100 * floor @ UP_AXES["Y"], "pixels": pixels}):
        (file := tmp_path / "c.json").write_text(
            json.dumps({k: v.tolist() for k, v in content.items()})
        )
        camera = read_camera(file, WALK.skeleton, filming.SIZE)
        assert camera.project(body)[0] == pytest.approx(CAMERA.project(body)[0], abs=0.1)
    for change, message in (
        ({"R": 2 * CAMERA.R}, "no rotation"),
        ({"K": 3 * CAMERA.K}, "not for footage"),
        ({"t": CAMERA.K}, "'t' is missing"),
    ):
        file.write_text(json.dumps({k: v.tolist() for k, v in (matrices | change).items()}))
        with pytest.raises(MotionLoomError, match=message):
            read_camera(file, WALK.skeleton, filming.SIZE)
    with pytest.raises(MotionLoomError, match="four or more"):
        calibrate(floor[:3], pixels[:3], filming.SIZE)


@pytest.mark.slow
@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_texture_neither_jumps_nor_turns_round_and_uses_most_frames(film, loop, seed):
    pictures = np.array(list(filming.pendulum(200)), float).reshape(200, -1)
    texture = video.build_texture(film(filming.pendulum(200)))
    frames = video.play_texture(texture, video.TextureSettings(loop=loop, seed=seed)).frames
    assert len(frames) == 600 and len(set(frames)) > 140
    frames, changes = np.array(frames + frames[:loop]), np.gradient(pictures, axis=0)
    largest = np.linalg.norm(np.diff(pictures, axis=0), axis=1).max()
    assert np.linalg.norm(np.diff(pictures[frames], axis=0), axis=1).max() <= 1.25 * largest
    cuts = np.flatnonzero(np.diff(frames) != 1)
    assert ((changes[frames[cuts]] * changes[frames[cuts + 1]]).sum(axis=1) >= 0).all()


@pytest.mark.parametrize("method", ["graph", "flow"])
def test_labels_come_when_they_are_planned(film, method):
    footage = film(filming.pendulum(300, wide=range(100, 200)))
    texture = video.build_texture(footage, {"calm": [(0, 100), (200, 300)], "wide": [(100, 200)]})
    playlist = video.play_texture(
        texture, video.TextureSettings(plan="calm:4,wide:4,calm:4", method=method)
    )
    wide = (np.array(playlist.frames) // 100 == 1).reshape(12, 25)
    assert wide[4].any() and wide[5:7].all() and not wide[[1, 2, 9, 10]].any()
    assert {frame.shape for frame in video.texture_frames(texture, playlist)} == {(54, 96, 3)}


def test_a_filmed_listener_nods_by_its_interest(film):
    nods = [(start, start + 20) for start in range(40, 400, 78)]
    footage = film(filming.pendulum(400, wide=np.concatenate([np.arange(*nod) for nod in nods])))
    texture, talk = (
        video.build_texture(footage, {"nod": nods}),
        [Span("a", "talk", t, t + 2.5) for t in range(0, 90, 3)],
    )
    playlists = (
        video.play_texture(texture, video.TextureSettings(interest=interest), signals=talk)
        for interest in (0, 1)
    )
    bored, keen = (texture.showing[playlist.frames].sum() for playlist in playlists)
    assert keen > 1.5 * bored > 0


def test_footage_with_no_usable_cut(film):
    with pytest.raises(MotionLoomError, match="no usable cut"):
        video.build_texture(film(filming.pendulum(60, drift=1.0)))


def test_movies_and_folders(tmp_path):
    pytest.importorskip("av", reason="needs the 'video' extra")
    write_footage(filming.pendulum(12), tmp_path / "a.mp4", 24)
    with open_footage(tmp_path / "a.mp4") as footage:
        assert (len(footage), footage.fps, footage.size) == (12, 24, (96, 54))
        assert np.abs(footage[11] - list(filming.pendulum(12))[11].astype(int)).mean() < 4
    (tmp_path / "b.mp4").write_text("no movie")
    with pytest.raises(MotionLoomError, match="no movie"), open_footage(tmp_path / "b.mp4"):
        pass
    with pytest.raises(MotionLoomError, match="holds other files"):
        write_footage(filming.pendulum(1), tmp_path, 24)
