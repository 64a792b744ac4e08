"""The demo's .blend file, made with the same operators that a user clicks."""

from pathlib import Path

import bpy

from ..core.samples.gait import FPS
from . import registration
from .scene import files
from .scene.quiet import quiet


def write_demo_scene(path: Path, plan: str) -> None:
    with quiet(), registration.registered():
        files.start_empty_file(FPS)
        bpy.ops.motionloom.load_samples(pair=False)
        figure = bpy.context.active_object
        figure.motionloom.synthesize.plan = plan
        bpy.ops.motionloom.generate()
        _follow(figure)
        files.save(path)


def _follow(figure: bpy.types.Object) -> None:
    """Look through a camera that keeps up with the figure, which soon walks out of a fixed view."""
    scene = bpy.context.scene
    scene.camera = camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(camera)
    camera.location, camera.rotation_euler = (5.0, -5.0, 2.2), (1.39, 0.0, 0.785)
    follow = camera.constraints.new("COPY_LOCATION")
    follow.target, follow.subtarget = figure, figure.data.bones[0].name
    follow.use_z, follow.use_offset = False, True
    for screen in bpy.data.screens:
        for area in screen.areas:
            if area.type == "VIEW_3D":
                area.spaces.active.region_3d.view_perspective = "CAMERA"
