"""Direct and render the animation that opens the README.

    python scripts/opening_picture.py MANNEQUIN.gltf [--blender PROGRAM]

It needs motionloom with its 'blender' extra, and the mannequin of Quaternius's Universal Animation
Library (CC0). Blender itself renders the frames, since the bpy module may have no OpenGL.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from motionloom.addon import registration
from motionloom.addon.bridge.dummy import plain_material
from motionloom.addon.bridge.files import start_empty_file
from motionloom.addon.bridge.media.cameras import add_camera
from motionloom.addon.bridge.shot.scenery import new_smooth_path
from PIL import Image, ImageEnhance

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/opening.gif"
FPS, FRAME_STEP, SIZE, COLOURS = 30, 2, (720, 340), 96
WAY = np.array([(-2.5, 1.5), (-1.9, -0.1), (-0.5, -0.1), (0.7, 0.6), (1.7, 0.1), (2.1, -0.8)])
TAKES = {"walk": "Walk_Loop", "idle": "Idle_Loop", "dance": "Dance_Loop"}
BEATS = (("STAY", "idle", 24), ("GO", "walk", 0), ("STAY", "dance", 75))
BACKGROUND, BRIGHTNESS = (238, 241, 246), 1.35
FADE_FRAMES = 4  # From the last picture back to the first.


def direct(mannequin: Path) -> tuple[Any, Any]:
    """The shot, by the operators that a user clicks. Returns its figure and curve."""
    bpy.ops.import_scene.gltf(filepath=str(mannequin))
    figure = next(obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE")
    bpy.context.view_layer.objects.active, figure.location.xy = figure, WAY[0]
    path, ops = new_smooth_path(bpy.context, "Path", WAY), bpy.ops.motionloom

    def action(name: str) -> str:
        return str(next(each.name for each in bpy.data.actions if each.name.startswith(name)))

    for label, name in TAKES.items():
        ops.add_take(action=action(name), label=label)
    performance = figure.motionloom.performance
    for kind, label, frames in BEATS:
        ops.add_beat(kind=kind, label=label)
        beat = performance.beats[-1]
        beat.length = frames
        if kind == "GO":
            beat.path, beat.mark = path, None
    performance.start_from = "PLACE"
    ops.update_performance()
    bpy.context.scene.frame_end = round(performance.action.frame_range[1])
    return figure, path


def stage(scene: Any, figure: Any, path: Any) -> None:
    path.data.bevel_depth, path.data.resolution_u = 0.018, 24
    path.data.materials.append(plain_material("Path", (0.02, 0.3, 0.9, 1.0)))
    bpy.ops.mesh.primitive_circle_add(radius=0.42, fill_type="NGON", location=(0, 0, -0.01))
    shadow = bpy.context.object
    shadow.data.materials.append(plain_material("Shadow", (0.8, 0.84, 0.92, 1.0)))
    follow = shadow.constraints.new("COPY_LOCATION")
    follow.target, follow.subtarget, follow.use_z = figure, "DEF-hips", False
    scene.camera = camera = add_camera(scene, "Camera")
    camera.location, camera.rotation_euler, camera.data.lens = (0, -9.5, 3.9), (1.25, 0, 0), 58
    scene.render.engine, scene.view_settings.view_transform = "BLENDER_WORKBENCH", "Standard"
    scene.display.render_aa, scene.render.film_transparent = "FXAA", True
    scene.render.resolution_percentage = 150
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.render.dither_intensity, scene.frame_step = 0, FRAME_STEP


def on_background(file: Path) -> Image.Image:
    render = Image.open(file).resize(SIZE, Image.Resampling.HAMMING)
    frame = Image.new("RGB", SIZE, BACKGROUND)
    frame.paste(ImageEnhance.Brightness(render).enhance(BRIGHTNESS), mask=render)
    return frame


def write_gif(files: list[Path]) -> None:
    """One palette and no dithering, so that only what moves is stored."""
    frames = [on_background(file) for file in files]
    shares = np.arange(1, FADE_FRAMES + 1) / (FADE_FRAMES + 1)
    frames += [Image.blend(frames[-1], frames[0], share) for share in shares]
    sample = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::10]]))
    palette = sample.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    milliseconds = round(1000 * FRAME_STEP / FPS, -1)
    first.save(PICTURE, save_all=True, append_images=rest, duration=milliseconds, loop=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mannequin", type=Path)
    parser.add_argument("--blender", default="blender")
    given = parser.parse_args()
    with registration.registered(), tempfile.TemporaryDirectory() as folder:
        start_empty_file(FPS)
        stage(bpy.context.scene, *direct(given.mannequin))
        bpy.ops.wm.save_as_mainfile(filepath=(shot := f"{folder}/shot.blend"))
        command = [given.blender, "-b", shot, "-o", f"{folder}/####", "-F", "PNG", "-a"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        write_gif(sorted(Path(folder).glob("*.png")))
