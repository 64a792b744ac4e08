"""Tracking on filmed people, against the model-labelled joints beside their footage."""

import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cache

import numpy as np
from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.arrays import length
from motionloom.core.formats import open_footage, read_camera, read_keypoints
from motionloom.core.formats.footage import read_image
from motionloom.core.video.body_model import KEYPOINTS, BodyModel
from motionloom.core.video.joints.sightings import ANKLES, HIPS

from .. import SHARED
from ..data import takes
from ..finish import finish_cells
from ..tables import row, table
from ..video import WALKS

FOOTAGE = SHARED / "footage"
LAB = [f"lab/view{number}" for number in range(1, 5)]
CASES = [["walker/alone"], ["walker/two_people"], ["room/enters"], LAB]
FAR_HIPS = 25  # Pixels.
stack = ExitStack()


@cache
def shot_of(name: str) -> video.Shot:
    footage = stack.enter_context(open_footage(FOOTAGE / f"{name}.mp4"))
    folder, _, view = name.partition("/")
    file = FOOTAGE / folder / f"camera{view[4:] if folder == 'lab' else ''}.json"
    camera = read_camera(file, takes("cmu/turns/*")[0].skeleton, footage.size)  # In centimetres.
    plate = read_image(path) if (path := FOOTAGE / folder / "plate.png").exists() else None
    return video.Shot(footage, camera, plate, read_keypoints(FOOTAGE / f"{name}.csv"))


def misses(track: video.Track, shot: video.Shot, built: bool = True) -> tuple[np.ndarray, ...]:
    """In tracked frames: pixels of each visible joint and of the hips; cm of the worse ankle."""
    assert shot.keypoints
    body, camera = BodyModel(track.clip), shot.camera or track.cameras[0]
    points = (
        body.shown(track.clip, track.size, track.proportions) if built else body.points(track.clip)
    )
    pixels, depths = camera.project(points[track.confidence > 0.5][:, KEYPOINTS])
    given = shot.keypoints.joints[track.confidence > 0.5]
    offsets = pixels - given[..., :2]
    either_way = (pixels[:, ANKLES] - given[:, sides, :2] for sides in (ANKLES, ANKLES[::-1]))
    ankles = np.min([length(offset).max(axis=1) for offset in either_way], axis=0)
    centimetres = 100 * ankles * depths[:, ANKLES].mean(axis=1) / camera.K[1, 1]
    return length(offsets)[given[..., 2] > 0.5], length(offsets[:, HIPS].mean(axis=1)), centimetres


def pooled(track: video.Track, shots: Sequence[video.Shot], built: bool = True) -> list[np.ndarray]:
    parts = zip(*(misses(track, shot, built) for shot in shots), strict=True)
    return [np.concatenate(part) for part in parts]


def measure(name: str, evidence: str, shots: Sequence[video.Shot]) -> None:
    given = [shot._replace(keypoints=None) if evidence == "silhouettes" else shot for shot in shots]
    try:
        raw, start = (
            video.track(given, takes(WALKS), video.TrackSettings(raw=True)),
            time.process_time(),
        )
        track = video.track(given, takes(WALKS))
    except MotionLoomError:
        row(name, evidence, "refused")
        return
    rate = len(track.clip) / (time.process_time() - start)
    joints, hips, ankles = pooled(track, shots)
    raw.confidence[:] = track.confidence  # So that the same frames count.
    row(
        name,
        evidence,
        f"{(track.confidence > 0.5).sum()} of {len(track.clip)}",
        f"{np.median(joints):.1f}",
        f"{np.median(pooled(track, shots, built=False)[0]):.1f}",
        f"{(hips > FAR_HIPS).sum()} of {len(hips)}",
        f"{np.median(pooled(raw, shots)[2]):.1f}, {np.median(ankles):.1f}",
        *finish_cells([track.clip], WALKS)[:4],
        f"{rate:.0f}",
    )


def filmed() -> None:
    table(
        *("footage", "evidence", "tracked", "joint, px", "on the bare skeleton", "far hips"),
        *("ankle raw, finished, cm", "slide", "pop", "worst", "floor", "frames a second"),
    )
    for evidence in ("joints", "joints, no camera", "silhouettes"):
        for names in CASES:
            shots = [shot_of(name) for name in names]
            if "no camera" in evidence:
                names, shots = names[:1], [shots[0]._replace(camera=None)]
            measure("lab, four views" if names == LAB else names[0], evidence, shots)


def left_out() -> None:
    table("view left out", "from the other three, px", "baseline: from one other")
    for index, name in enumerate(LAB):
        others = [shot_of(other) for other in LAB[index + 1 :] + LAB[:index]]
        tracks = (video.track(shots, takes(WALKS)) for shots in (others, others[:1]))
        row(name, *(f"{np.median(misses(track, shot_of(name))[0]):.1f}" for track in tracks))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    with stack:
        filmed()
        left_out()
