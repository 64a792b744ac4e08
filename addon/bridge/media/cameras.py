"""Blender's cameras as ours, and ours as Blender's."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.errors import MotionLoomError
from ....core.formats import Camera
from ..scene.placement import world_matrix

_FLIP = np.array([1, -1, -1])  # Blender looks along -Z with Y up; we look along Z with Y down.
_SEEN_METRES = 100


def camera_of(obj: Any, size: tuple[int, int], unit: float = 1.0) -> Camera:
    """As it would render `size` square pixels. A unit of the scene has `unit` metres."""
    data, matrix = obj.data, world_matrix(obj)
    if obj.type != "CAMERA" or data.type != "PERSP":
        raise MotionLoomError(f"{obj.name} is no perspective camera. Set its Type to Perspective.")
    fitted = {"AUTO": max(size), "HORIZONTAL": size[0], "VERTICAL": size[1]}[data.sensor_fit]
    sensor = data.sensor_height if data.sensor_fit == "VERTICAL" else data.sensor_width
    focal = data.lens / sensor * fitted
    x, y = (np.array(size) - 1) / 2 + fitted * np.array([-data.shift_x, data.shift_y])
    rotation = (np.array(matrix.to_quaternion().to_matrix()) * _FLIP).T
    return Camera(
        np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]),
        rotation,
        -rotation @ matrix.translation * unit,
    )


def set_camera(obj: Any, camera: Camera, size: tuple[int, int], unit: float = 1.0) -> None:
    data, matrix = obj.data, np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = camera.R.T * _FLIP, camera.centre / unit
    obj.matrix_world = Matrix(matrix)
    data.clip_end = max(data.clip_end, _SEEN_METRES / unit)
    data.type, data.sensor_fit = "PERSP", "HORIZONTAL"
    data.lens = data.sensor_width * np.diag(camera.K)[:2].mean() / size[0]
    data.shift_x, data.shift_y = (camera.K[:2, 2] - (np.array(size) - 1) / 2) * [-1, 1] / size[0]


def add_camera(scene: Any, name: str) -> Any:
    obj = bpy.data.objects.new(name, bpy.data.cameras.new(name))
    scene.collection.objects.link(obj)
    return obj


def set_camera_background(camera: Any, footage: Any) -> None:
    """Looking through the camera shows the footage."""
    if all(image.clip != footage for image in camera.data.background_images):
        background = camera.data.background_images.new()
        background.source, background.clip, background.alpha = "MOVIE_CLIP", footage, 1
    camera.data.show_background_images = True
