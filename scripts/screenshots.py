"""Make the manual's pictures of the sidebar in docs/images.

    xvfb-run -s '-screen 0 1440x900x24' python scripts/screenshots.py PACK.glb

PACK.glb is a character with a walk among its actions. BLENDER is the command for a Blender in which
the extension is enabled. Blender's own screenshots are black under Xvfb, so this file runs twice:
inside Blender it sets each scene up, and outside it takes the picture with ImageMagick.
"""

import os
import shlex
import subprocess
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
WIDTH, HEIGHT = 1440, 900
VIEWPORT, BROWSER = "900x735+290+80", "440x624+833+138"
READY = "Ready for"
PAUSE_SECONDS = 3.0  # For a redraw without a graphics card.


def photograph(pack: str) -> None:
    blender = shlex.split(os.environ.get("BLENDER", "blender"))
    window = ["--window-geometry", "0", "0", str(WIDTH), str(HEIGHT)]
    command = [*blender, *window, "--python", str(Path(__file__).resolve()), "--", pack]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdin
        assert run.stdout
        for line in run.stdout:
            if line.startswith(READY):
                name, crop = line.split()[-2:]
                picture = ["-crop", crop, "+repage", "-colors", "128", f"PNG8:{IMAGES / name}"]
                subprocess.run(["import", "-window", "root", "+dither", *picture], check=True)
                print(name)
                print(file=run.stdin, flush=True)


def scenes(bpy: Any, pack: str) -> Iterator[str]:
    """Sets each scene up, and yields its picture's name and crop, or nothing to let it redraw."""
    ops, scene = bpy.ops.motionloom, bpy.context.scene
    view = bpy.context.space_data
    view.show_region_ui, view.overlay.show_bones, view.overlay.show_cursor = True, False, False
    view.shading.color_type = "TEXTURE"
    bpy.data.batch_remove(list(bpy.data.objects))
    bpy.ops.import_scene.gltf(filepath=pack)
    yield ""
    sidebar = next(region for region in bpy.context.area.regions if region.type == "UI")
    sidebar.active_panel_category = "Motion Loom"
    ops.add_all_takes()
    ops.show_take(index=0)
    view.region_3d.view_distance, view.region_3d.view_location = 9, (0, 0, 1)
    yield f"sidebar-clips.png {VIEWPORT}"
    bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    ops.generate()
    scene.frame_set(scene.frame_end // 4)
    view.region_3d.view_distance = 12
    yield f"sidebar-direct.png {VIEWPORT}"
    kept = list(bpy.data.objects)
    ops.load_samples("INVOKE_DEFAULT")
    while bpy.context.window.modal_operators:
        yield ""
    for obj in kept:
        obj.hide_set(True)
    view.shading.color_type = "MATERIAL"
    scene.frame_set(scene.frame_start + 185)
    yield f"sidebar-performance.png {VIEWPORT}"
    rig = next(obj for obj in kept if obj.type == "ARMATURE")
    rig.hide_set(False)
    bpy.context.view_layer.objects.active = rig
    ops.export_for_engine("INVOKE_DEFAULT")
    yield f"export-for-engine.png {BROWSER}"


def pose(pack: str) -> None:
    import bpy

    bpy.context.preferences.view.show_splash = False
    steps, due = scenes(bpy, pack), [""]

    def step() -> float:
        if due[0]:
            print(READY, due[0], flush=True)
            sys.stdin.readline()
        window = bpy.context.window_manager.windows[0]
        area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
        shot, code = None, 1
        try:
            with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
                shot, code = next(steps, None), 0
        finally:
            if shot is None:  # Also after an error, when Blender would stay open.
                print(traceback.format_exc() * code, end="", file=sys.stderr)
                os._exit(code)
        due[0] = shot
        area.tag_redraw()
        return PAUSE_SECONDS

    bpy.app.timers.register(step, first_interval=PAUSE_SECONDS)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    (pose if "bpy" in sys.modules else photograph)(str(Path(sys.argv[-1]).resolve()))
