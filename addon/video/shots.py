"""The scene's shots: movie clips with their cameras and plates."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.formats import Camera, calibrate
from ...core.formats.footage import read_image
from ...core.jobs import Job, part
from ...core.video import Shot
from ..bridge.media.cameras import camera_of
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
    rows: list[Any], folder: Path, floor: float, unit: float = 1.0
) -> Job[list[Shot]]:
    """With cameras in a world whose floor is at 0."""
    shots = []
    for number, row in enumerate(rows):
        job = decoding(row.clip, folder)
        footage = yield from part(job, number / len(rows), (number + 1) / len(rows))
        camera = camera_of(row.camera, footage.size, unit)
        lowered = camera._replace(t=camera.t + floor * camera.R[:, 2])
        shots.append(Shot(footage, lowered, _pixels(row.plate) if row.plate else None))
    return shots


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
