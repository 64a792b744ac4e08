"""Tracking by 2D joints. They are synthetic, except in the tests of `footage`."""

import json
import subprocess
import sys
import warnings
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import missing, real_takes, samples, shared
from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.body.contacts import foot_points
from motionloom.core.formats import Camera, open_footage, read_camera, read_keypoints
from motionloom.core.formats.cameras import camera_entries
from motionloom.core.formats.keypoints.layouts import NAMES
from motionloom.core.motion import resample
from motionloom.core.samples.footage import SIZE, looking_at
from motionloom.core.video.body_model import JOINTS, KEYPOINTS, BodyModel
from motionloom.core.video.confidence import joint_confidence
from motionloom.core.video.joints.following import follow
from sighting import shown, sighted, unread

WALK, TAKES = samples()["walk"][0][30:75], samples()["walk"][1:3]
POINTS, CAMERA = BodyModel(WALK).points(WALK), looking_at(WALK, 1.2)
SEEN = sighted(POINTS, CAMERA)
# Each layout's own order, from its documentation.
FACE = "nose - - left_ear right_ear"
LIMBS = " ".join(NAMES[1:13])
OPENPOSE = "nose - right_shoulder right_elbow right_wrist left_shoulder left_elbow left_wrist"
OPENPOSE_REST = (
    "right_hip right_knee right_ankle left_hip left_knee left_ankle - - right_ear left_ear"
)
ORDERS = {
    "COCO": f"{FACE} {LIMBS}",
    "COCO 18": f"{OPENPOSE} {OPENPOSE_REST}",
    "BODY_25": f"{OPENPOSE} - {OPENPOSE_REST} left_toe - left_heel right_toe - right_heel",
    "HALPE": f"{FACE} {LIMBS} - - - left_toe right_toe - - left_heel right_heel",
    "BlazePose": f"nose {'- ' * 6} left_ear right_ear - - {' '.join(NAMES[1:7])} {'- ' * 6} "
    + " ".join(NAMES[7:17]),
}


def distance(track, points):
    return np.linalg.norm(shown(track) - points, axis=2)[:, JOINTS].mean(axis=1)


def with_another(keypoints, joints):
    return keypoints._replace(
        frames=np.r_[keypoints.frames, keypoints.frames],
        joints=np.vstack([joints, keypoints.joints]),
    )


@pytest.mark.parametrize("layout", ORDERS)
def test_every_layout_is_read(tmp_path, layout):
    order = ORDERS[layout].split()
    for frame in (0, 1, 2, 10):
        rows = [SEEN.joints[frame, NAMES.index(n)] if n in NAMES else [5, 5, 1] for n in order]
        people = [{"pose_keypoints_2d": np.ravel(rows).tolist()}] * frame if frame < 3 else [{}]
        (tmp_path / f"cam1_{frame:06}_keypoints.json").write_text(json.dumps({"people": people}))
    read = read_keypoints(tmp_path)
    assert (read.frames.tolist(), read.span) == ([1, 2, 2], range(11))
    assert read.joints[0] == pytest.approx(SEEN.joints[1] * np.isin(NAMES, order)[:, None])


def test_a_table_of_joints_is_read(tmp_path):
    header = ["Frame", *(f"{name} {axis}" for name in NAMES[1:13] for axis in "XY")]
    cells = [f"{value:.2f}".replace(".", ",") for value in SEEN.joints[0, 1:13, :2].ravel()]
    rows = [header, ["3", *cells], ["4", *[""] * 24]]
    (file := tmp_path / "a.csv").write_text("\n".join(";".join(row) for row in rows))
    read = read_keypoints(file)
    assert read.joints[0, 1:13, :2] == pytest.approx(SEEN.joints[0, 1:13, :2], abs=0.01)
    assert (read.frames.tolist(), read.joints[..., 2].sum(axis=1).tolist()) == ([3, 4], [12, 0])


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no numbered JSON"),
        ({"a_0.json": "[1"}, "not OpenPose's JSON"),
        ({"a_0.json": '{"people": [{"pose_keypoints_2d": [1, 2, 1]}]}'}, "has 1 joints"),
        ({"a_0.json": '{"people": []}'}, "nobody's joints"),
        ({"a_0.json": "", "b_0.json": ""}, "both a_# and b_#"),
    ],
)
def test_keypoints_that_cannot_be_read(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(MotionLoomError, match=message):
        read_keypoints(tmp_path)


def test_one_person_is_followed_among_others():
    def hips(keypoints, camera, number=0):
        return follow([keypoints], [unread(45)], [camera], 30, number)[0].middle([7, 8])

    alone = hips(SEEN, CAMERA)
    on_a_roof = sighted(np.add(POINTS[::-1], [0, 0, 1.2]), CAMERA).joints
    assert hips(with_another(SEEN, on_a_roof), CAMERA) == pytest.approx(alone)
    pair = with_another(SEEN, (SEEN.joints - [90, 0, 0]) * [1, 0.95, 1])
    with pytest.warns(MotionLoomWarning, match="number 2 from the left is followed"):
        assert hips(pair, None) == pytest.approx(alone)
    assert hips(pair, None, 1)[:, 0] == pytest.approx(alone[:, 0] - 90, abs=1)
    with pytest.raises(MotionLoomError, match="no person 3"):
        hips(pair, None, 3)


def test_a_figure_off_the_person_or_behind_the_camera_has_no_confidence():
    seen = follow([SEEN], [unread(45)], [CAMERA], 30)[0]
    behind = 2 * CAMERA.centre - POINTS
    for points, expected in ((POINTS, 1), (np.add(POINTS, [0, 0, 0.2]), 0), (behind, 0)):
        confidence = joint_confidence(points, CAMERA, SIZE, seen, BodyModel(WALK).size)
        assert np.median(confidence) == pytest.approx(expected, abs=0.05)


def test_a_pose_may_leave_the_takes():
    dance = resample(real_takes("lafan/dance*")[0][600:636], 30)
    points, cameras = BodyModel(dance).points(dance), [looking_at(dance, a) for a in (1.2, 2.9)]
    shots = [
        video.Shot(unread(36), c, keypoints=sighted(points, c, n)) for n, c in enumerate(cameras)
    ]
    track = video.track(shots, TAKES)
    assert distance(track, points).mean() < 0.05


def test_a_gap_is_lost_and_the_feet_hold():
    kept = (SEEN.frames < 15) | (SEEN.frames >= 24)
    gapped = SEEN._replace(frames=SEEN.frames[kept], joints=SEEN.joints[kept])
    with pytest.warns(MotionLoomWarning, match="the person is lost"):
        track = video.track([video.Shot(unread(45), CAMERA, keypoints=gapped)], TAKES)
    _clip, confidence, lost, _size, _proportions = track
    misses = SEEN.joints[..., :2] - CAMERA.project(POINTS[:, KEYPOINTS])[0]
    is_sound = np.linalg.norm(misses, axis=2).mean(axis=1) < 10
    assert confidence[kept & is_sound].min() > 0.5
    assert (15, 24) in lost and distance(track, POINTS)[kept].mean() < 0.1
    speeds = np.linalg.norm(np.diff(foot_points(track.clip), axis=0), axis=3).min(axis=(1, 2)) * 30
    assert np.median(speeds) < 0.03


def test_cameras_in_the_wrong_order_are_named_as_a_cause():
    other = CAMERA._replace(t=CAMERA.t + np.array([0, 0.8, 2]))
    views = ((other, SEEN), (CAMERA, sighted(POINTS, other)))
    shots = [video.Shot(unread(45), camera, keypoints=seen) for camera, seen in views]
    with pytest.raises(MotionLoomError, match=r"no body fits the joints.*same order"):
        video.track(shots, TAKES[:1])


def test_a_level_camera_is_estimated():
    with pytest.warns(MotionLoomWarning, match="one was estimated"):
        track = video.track([video.Shot(unread(45), keypoints=SEEN)], TAKES)
    (camera,) = track.cameras
    assert camera.centre[2] == pytest.approx(CAMERA.centre[2], abs=0.4)
    misses = camera.project(shown(track))[0] - CAMERA.project(POINTS)[0]
    assert np.median(np.linalg.norm(misses, axis=2)) < 5


def test_joints_that_cannot_be_tracked():
    scattered = SEEN.joints[:, np.random.default_rng(0).permutation(len(NAMES))]
    shot = video.Shot(unread(6), CAMERA, keypoints=SEEN._replace(span=range(6)))
    for shots, message in (
        ([shot._replace(keypoints=shot.keypoints._replace(joints=scattered))], "fits|size"),
        ([shot._replace(footage=unread(6, (64, 36)))], "outside the 64 by 36"),
        ([shot, shot._replace(keypoints=None)], "Only some"),
        ([shot, shot._replace(camera=None)], "one shot only"),
    ):
        with (
            warnings.catch_warnings(action="ignore"),
            pytest.raises(MotionLoomError, match=message),
        ):
            video.track(shots, TAKES[:1])


def test_the_camera_of_a_cropped_picture(tmp_path):
    cropped = Camera(CAMERA.K - [[0, 0, 400], [0, 0, 20], [0, 0, 0]], CAMERA.R, CAMERA.t)
    entries = camera_entries(cropped, WALK.skeleton)
    assert entries["unit"] == "cm" and entries["t"] == pytest.approx(100 * CAMERA.t)
    for change in ({}, {"unit": "m", "t": CAMERA.t.tolist()}):
        (file := tmp_path / "c.json").write_text(json.dumps(entries | change))
        read = read_camera(file, WALK.skeleton, (200, 300))
        assert read.project(POINTS)[0] == pytest.approx(CAMERA.project(POINTS)[0] - [400, 20])


@pytest.mark.slow
def test_footage_in_which_a_detector_saw_somebody_in_a_table():
    given = read_keypoints(shared("footage/room/enters.csv"))
    camera = read_camera(shared("footage/room/camera.json"), WALK.skeleton, SIZE)
    shot = video.Shot(unread(45), camera, keypoints=given)
    with warnings.catch_warnings(action="ignore"):
        track = video.track(
            [shot], real_takes("cmu/walk/16_[13][135]*"), video.TrackSettings(fps=10)
        )
    assert track.confidence[:7].max() == 0 and (track.confidence[7:] > 0.5).mean() >= 0.9
    misses = np.linalg.norm(
        camera.project(shown(track)[:, KEYPOINTS])[0] - given.joints[..., :2], axis=2
    )
    assert np.median(misses[7:][given.joints[7:, :, 2] > 0.5]) < 6


@cache
def pose_packages():
    """LiteRT, and the last of Google's wheels that holds a pose model; fetched once."""
    folder = Path.home() / f".cache/motionloom-tests/pose-3.{sys.version_info.minor}"
    pip, binary = [sys.executable, "-m", "pip", "--quiet"], ["--no-deps", "--only-binary=:all:"]
    for command in (
        ()
        if any(folder.glob("*.whl"))
        else (
            ["install", *binary, "--upgrade", "--target", folder, "ai-edge-litert"],
            ["download", *binary, "--python-version=3.11", "--dest", folder, "mediapipe==0.10.21"],
        )
    ):
        if subprocess.run([*pip, *command], capture_output=True, check=False).returncode:
            missing("LiteRT or MediaPipe's wheel cannot be fetched")
    return folder


def test_a_pose_model_finds_the_joints(tmp_path, monkeypatch):
    pytest.importorskip("av", reason="needs the 'video' extra")
    given = read_keypoints(shared("footage/lab/view1.csv")).joints[:8]
    monkeypatch.syspath_prepend(packages := pose_packages())
    with zipfile.ZipFile(next(packages.glob("*.whl"))) as wheel:
        finder, landmarks = (
            Path(wheel.extract(f"mediapipe/modules/{name}.tflite", tmp_path))
            for name in ("pose_detection/pose_detection", "pose_landmark/pose_landmark_full")
        )
    with zipfile.ZipFile(task := tmp_path / "pose.task", "w") as bundle:
        bundle.write(finder, "pose_detector.tflite")
        bundle.write(landmarks, "pose_landmarks_detector.tflite")
    (broken := tmp_path / "broken.tflite").write_bytes(landmarks.read_bytes()[:999])
    with open_footage(shared("footage/lab/view1.mp4")) as footage:
        start = type(footage)(footage.files[:8], footage.size, 30, "start")
        for model in (task, landmarks):
            found = video.detect_keypoints(start, model)
            firsts = found.joints[np.unique(found.frames, return_index=True)[1]]
            assert np.median(np.linalg.norm(firsts - given, axis=2)[:, :17]) < 4
        for model, message in ((finder, "no joints"), (broken, "no pose model")):
            with pytest.raises(MotionLoomError, match=message):
                video.detect_keypoints(start, model)


def test_a_pose_model_without_its_run_time(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    (tmp_path / "pose.task").write_text("model")
    with pytest.raises(MotionLoomError, match=r"pip install .*ai-edge-litert"):
        video.detect_keypoints(unread(2), tmp_path / "pose.task")
