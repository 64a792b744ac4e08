"""The demo's .blend file, made with the same operators that a user clicks."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ..core.formats.files import replacing
from ..core.jobs import Progress
from ..core.samples.gait import FPS
from . import registration
from .bridge import files
from .bridge.actions import set_scene_fps, shown_action
from .bridge.media.cameras import add_camera
from .bridge.quiet import quiet
from .bridge.shot.scenery import new_smooth_path
from .interact.samples import PAIR_LOCATION, RING_CENTRE

ops = bpy.ops.motionloom
_PATH_POINTS = ((0, 0), (0, -4), (4, -7), (8, -4), (12, -7), (16, -3))  # Metres.
_STYLED_SECONDS = 10
# A camera's location in metres, and its rotation in radians.
_FRONT_VIEW = (0, -6, 1), (1.571, 0, 0)
_CORNER_VIEW = (5, -5, 2.2), (1.39, 0.0, 0.785)


def write_demo_scene(path: Path, progress: Progress | None = None) -> None:
    """Its footage goes into a folder beside it."""
    with quiet(), registration.registered(), tempfile.TemporaryDirectory() as folder:
        files.start_empty_file(FPS)
        # Footage is written beside the open file, so that is saved first, out of harm's way.
        bpy.ops.wm.save_as_mainfile(filepath=str(draft := Path(folder) / path.name))
        window, empty = bpy.context.window_manager.windows[0], bpy.context.scene
        for number, (name, fill) in enumerate(SCENES.items(), 1):
            window.scene = scene = bpy.data.scenes.new(f"{number} {name}")
            set_scene_fps(scene, FPS)
            fill(scene)
            if progress:
                progress(number / len(SCENES))
        window.scene = bpy.data.scenes[0]
        bpy.data.scenes.remove(empty)
        _look_through_cameras()
        bpy.ops.wm.save_mainfile(compress=True)
        for file in (*Path(folder).glob("footage/*"), draft):
            with replacing(path.parent / file.relative_to(folder)) as temporary:
                shutil.copyfile(file, temporary)


def _figure() -> Any:
    ops.load_samples(pair=False)
    return bpy.context.active_object


def _performance(scene: Any) -> None:
    ops.load_samples(pair=False, performance=True)
    _stage(scene, [bpy.context.active_object])


def _synthesize(scene: Any) -> None:
    figure = _figure()
    figure.motionloom.synthesize.path = new_smooth_path(bpy.context, "Path", np.array(_PATH_POINTS))
    ops.generate()
    _stage(scene, [figure])


def _align(scene: Any) -> None:
    figure = _figure()
    for take in figure.motionloom.takes[:2]:
        ops.add_to_align(action=take.action.name)
    ops.align()
    ops.blend()
    _stage(scene, [figure])


def _style(scene: Any) -> None:
    figure = _figure()
    ops.generate(seconds=_STYLED_SECONDS)
    ops.add_style(preset="tired")
    ops.show_style()
    _stage(scene, [figure])


def _pair(scene: Any) -> list[Any]:
    ops.load_sample_pair()
    state = scene.motionloom.interact
    return [state.leader, state.partner]


def _partner(scene: Any) -> None:
    pair = _pair(scene)
    ops.respond()
    _stage(scene, pair, PAIR_LOCATION)


def _duet(scene: Any) -> None:
    pair = _pair(scene)
    for row in scene.motionloom.duet.styles:
        row.weight = 0.5 * (row.name in ("calm", "eager"))
    ops.generate_duet()
    _stage(scene, pair, PAIR_LOCATION)


def _conversation(scene: Any) -> None:
    ops.load_sample_conversation()
    ops.listen()
    _stage(scene, [row.object for row in scene.motionloom.social.people], RING_CENTRE)


def _tracking(scene: Any) -> None:
    ops.load_sample_footage()
    ops.track()
    scene.frame_end = round(scene.motionloom.video.action.frame_range[1])
    name, others = scene.name, set(bpy.data.scenes)
    ops.composite()
    (set(bpy.data.scenes) - others).pop().name = f"{name}, with a partner"


def _texture(scene: Any) -> None:
    ops.load_sample_footage(use="TEXTURE")
    state = scene.motionloom.texture
    state.plan, state.loop, state.movie = "calm:4,windy:4,calm:2", True, True
    ops.texture()
    scene.camera = add_camera(scene, "Camera")
    scene.camera.location, scene.camera.rotation_euler = _FRONT_VIEW


def _stage(scene: Any, figures: Sequence[Any], place: Sequence[float] | None = None) -> None:
    """A camera on `place`; without one it keeps up with the first figure."""
    scene.frame_end = round(shown_action(figures[0]).frame_range[1])
    scene.camera = camera = add_camera(scene, "Camera")
    camera.location, camera.rotation_euler = _CORNER_VIEW
    camera.location += Vector(place or (0, 0, 0))
    if not place:
        follow = camera.constraints.new("COPY_LOCATION")
        follow.target, follow.subtarget = figures[0], figures[0].data.bones[0].name
        follow.use_z, follow.use_offset = False, True


def _look_through_cameras() -> None:
    areas = (area for screen in bpy.data.screens for area in screen.areas)
    for view in (area.spaces.active for area in areas if area.type == "VIEW_3D"):
        view.region_3d.view_perspective, view.shading.color_type = "CAMERA", "TEXTURE"


SCENES: dict[str, Callable[[Any], None]] = {
    "Performance": _performance,
    "Synthesize": _synthesize,
    "Align": _align,
    "Style": _style,
    "Partner": _partner,
    "Duet": _duet,
    "Conversation": _conversation,
    "Tracking": _tracking,
    "Texture": _texture,
}
