"""Synthetic footage to try the Video panel on."""

from pathlib import Path
from typing import Any

import bpy

from ...core.body.resampling import resample
from ...core.jobs import Job, part
from ...core.motion.clip import concatenate
from ...core.samples import footage, sample_pairs
from ..bridge.actions import scene_fps
from ..bridge.dummy import add_mannequin
from ..bridge.media.cameras import add_camera, set_camera, set_camera_background
from ..bridge.media.movies import encoding, load_movie_clip
from ..bridge.results import adding_takes
from ..bridge.scene.units import scene_unit
from ..common.takes import add_take
from ..interact.samples import add_sample_pair
from .footage_output import new_footage_path, project_path

_CAMERA_AZIMUTH = -1.2  # Radians from the direction of the walk.


def adding_sample_shot(context: Any) -> Job[None]:
    """A figure who walks up and shakes hands, and a performer with other takes of that."""
    from PIL import Image

    scene = context.scene
    pairs = sample_pairs()
    *known, unseen = (leader for leader, _ in pairs)
    both_actors = concatenate([unseen, pairs[-1][1][::-1]])
    camera = footage.looking_at(both_actors, _CAMERA_AZIMUTH)
    unseen, path = resample(unseen, scene_fps(scene)), new_footage_path("sample_shot", ".mp4")
    yield from part(encoding(footage.filmed(unseen, camera), len(unseen), path, unseen.fps), 0, 0.9)
    Image.fromarray(footage.plate()).save(path.with_suffix(".png"))
    for obj, action in (yield from part(adding_takes(context, known, "Sample Performer"), 0.9, 1)):
        add_take(obj, action, "greet")
    add_mannequin(obj)
    if not scene.motionloom.interact.pairs:
        add_sample_pair(context)
    row = scene.motionloom.video.shots.add()
    row.clip, row.camera = _clip(path), add_camera(scene, "Sample Camera")
    row.plate = bpy.data.images.load(str(path.with_suffix(".png")))
    row.plate.filepath = project_path(path.with_suffix(".png"))
    set_camera(row.camera, camera, footage.SIZE, scene_unit())
    set_camera_background(row.camera, row.clip)


def adding_sample_flame(scene: Any) -> Job[None]:
    path, state = new_footage_path("sample_flame", ".mp4"), scene.motionloom.texture
    yield from encoding(frames := list(footage.flame()), len(frames), path, scene_fps(scene))
    state.clip = _clip(path)
    state.labels.clear()
    for name, ((start, stop),) in footage.FLAME_LABELS.items():
        row = state.labels.add()
        row.name, row.first, row.last = name, start + 1, stop


def _clip(path: Path) -> Any:
    clip = load_movie_clip(path)
    clip.filepath = project_path(path)
    return clip
