"""The scene's shots: movie clips with their cameras and plates."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.formats import Camera, calibrate, read_keypoints
from ...core.formats.footage import read_image
from ...core.jobs import Job, part
from ...core.video import Shot
from ...core.video.joints.detection import detecting
from ...core.video.joints.pose_model import load_pose_model
from ..bridge.media.cameras import add_camera, camera_of, set_camera, set_camera_background
from ..bridge.media.movies import decoding, path_of
from ..bridge.scene.units import position_of, scene_unit
from ..common.list_operators import active_row

_FEWEST_MARKERS = 4


def active_shot(scene: Any) -> Any:
    state = scene.motionloom.video
    return active_row(state.shots, state.active_shot)


def filled_shots(scene: Any) -> list[Any]:
    return [row for row in scene.motionloom.video.shots if row.clip]


def reading_shots(
    rows: list[Any], folder: Path, floor: float, unit: float = 1.0, detector: str = ""
) -> Job[list[Shot]]:
    """With cameras in a world whose floor is at 0. A `detector` finds joints that are not given."""
    needed = detector and not all(row.keypoints for row in rows)
    model, shots = load_pose_model(bpy.path.abspath(detector)) if needed else None, []
    for number, row in enumerate(rows):
        start, read, stop = (number + np.array([0, 0.2 if model else 1, 1])) / len(rows)
        keypoints = read_keypoints(bpy.path.abspath(row.keypoints)) if row.keypoints else None
        footage = yield from part(decoding(row.clip, folder), start, read)
        if model and not keypoints:
            keypoints = yield from part(detecting(footage, model), read, stop)
        camera = row.camera and _lowered(camera_of(row.camera, footage.size, unit), floor)
        plate = _pixels(row.plate) if row.plate and not keypoints else None
        shots.append(Shot(footage, camera, plate, keypoints))
    return shots


def _lowered(camera: Camera, metres: float) -> Camera:
    return camera._replace(t=camera.t + metres * camera.R[:, 2])


def give_camera(scene: Any, row: Any, camera: Camera, floor: float = 0.0) -> None:
    """A new one for the shot, over a floor at this height."""
    row.camera = add_camera(scene, f"{Path(row.clip.name).stem} Camera")
    set_camera(row.camera, _lowered(camera, -floor), tuple(row.clip.size), scene_unit(scene))
    set_camera_background(row.camera, row.clip)


def _pixels(image: Any) -> Array:
    if image.packed_file is None:
        return read_image(path_of(image))
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "packed plate").write_bytes(image.packed_file.data)
        return read_image(copy)


def camera_from_markers(scene: Any, clip: Any) -> Camera:
    """From the clip's markers that are named after objects, which stand where they point."""
    tracks = [
        track for track in clip.tracking.tracks if track.name in scene.objects and track.markers
    ]
    if len(tracks) < _FEWEST_MARKERS:
        raise MotionLoomError(
            f"{clip.name} has {len(tracks)} markers that are named after an object. In the Movie "
            "Clip Editor, mark four or more spots, and put an empty of the same name on each."
        )
    points = np.array(
        [position_of(scene.objects[track.name], scene_unit(scene)) for track in tracks]
    )
    shares = np.array([next(m for m in track.markers if not m.mute).co for track in tracks])
    return calibrate(points, (shares * [1, -1] + [0, 1]) * clip.size[:] - 0.5, tuple(clip.size))
