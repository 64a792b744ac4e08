"""Cameras, and CAMERA.json."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, length
from ..errors import MotionLoomError, suggest, warn
from ..motion.skeleton import Skeleton
from .files import PathLike, read_text
from .paths import point_in_metres
from .text.slips import plain_json

MAX_BYTES = 1 << 20
MAX_POINTS = 1000
_MIN_DEPTH_METRES = 1e-3
_ROTATION_TOLERANCE = 0.01  # Of each entry of R R^T.
_MIDDLE = 0.25  # Of the picture's size: a principal point further from its middle is of a crop,
_WIDEST_ANGLE = 1.2  # or wrong, if a corner would lie more radians off the axis.
_SAME_SHARE = 0.05  # Of that point across and down: it may be the middle of a rescaled picture.
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_COLLINEAR = 0.02  # Marked points' spread across their line, over that along it.
_START_YAWS = np.arange(8) * np.pi / 4
_START_PITCH = 0.3  # Radians downwards.
_START_DISTANCE = 3  # Times the extent of the marked points.
_MAX_TILT = 1.6  # Radians of pitch or roll.
_MAX_LOG_FOCAL = 3  # The focal length is in picture widths.
_MAX_REPROJECTION_ERROR = 0.01  # Of the picture's width.


class Camera(NamedTuple):
    """OpenCV's convention, in our world: a point is seen at K (R x + t), in pixels."""

    K: Array
    R: Array
    t: Array

    @property
    def centre(self) -> Array:
        return -self.R.T @ self.t

    def project(self, points: Array) -> tuple[Array, Array]:
        """(..., 2) pixels, and how far each point is in front of the camera."""
        projected = points @ (self.K @ self.R).T + self.K @ self.t
        depths = np.maximum(projected[..., 2], _MIN_DEPTH_METRES)
        return projected[..., :2] / depths[..., None], depths

    def ray(self, pixel: Array) -> Array:
        """(..., 3) from (..., 2): the way to what is seen there, one metre in front."""
        return np.insert(np.asarray(pixel, float), 2, 1, axis=-1) @ np.linalg.inv(self.K).T @ self.R

    def reduced(self, factor: int) -> "Camera":
        shrink = np.array([[1, 0, (1 - factor) / 2], [0, 1, (1 - factor) / 2], [0, 0, factor]])
        return self._replace(K=shrink @ self.K / factor)


def read_camera(path: PathLike, skeleton: Skeleton, size: tuple[int, int]) -> Camera:
    """From K, R and t, or from marked `points` and `pixels`, in the world of `skeleton`'s file."""
    path = Path(path)
    try:
        content = json.loads(plain_json(read_text(path, MAX_BYTES)))
        entries = {key.strip().lower(): value for key, value in content.items()}
    except (ValueError, AttributeError, RecursionError) as error:
        raise MotionLoomError(
            f"{path}: it is no camera ({error}). Give K, R and t as JSON."
        ) from None
    axes, unit = _world(skeleton)
    if named := str(entries.get("unit", "")).strip().lower():
        if named not in _METRES:
            raise MotionLoomError(f"{path}: '{named[:20]}' is no unit. {suggest(named, _METRES)}")
        unit = _METRES[named]
    if "points" in entries and "r" not in entries:
        points = _numbers(path, entries, "points", (-1, 3)) @ axes * unit
        try:
            return calibrate(points, _numbers(path, entries, "pixels", (len(points), 2)), size)
        except MotionLoomError as error:
            raise MotionLoomError(f"{path}: {error}") from None
    intrinsics = _numbers(path, entries, "K", (3, 3))
    rotation = _numbers(path, entries, "R", (3, 3))
    translation = _numbers(path, entries, "t", (3,))
    deviation = np.abs(rotation @ rotation.T - np.eye(3)).max()
    if deviation > _ROTATION_TOLERANCE or np.linalg.det(rotation) < 0:
        raise MotionLoomError(
            f"{path}: R is no rotation. Give the 3 by 3 matrix from world to camera."
        )
    focal, extent = np.diag(intrinsics)[:2], np.array(size)
    off_middle = np.abs(intrinsics[:2, 2] - extent / 2)
    is_cropped = (off_middle > _MIDDLE * extent).any()
    if (
        focal.min() <= 0
        or not np.allclose(intrinsics[2], [0, 0, 1])
        or (is_cropped and np.arctan(length((off_middle + extent / 2) / focal)) > _WIDEST_ANGLE)
    ):
        raise MotionLoomError(
            f"{path}: K is not for footage of {size[0]} by {size[1]} pixels. "
            "Give the focal lengths and the centre in those pixels."
        )
    across, down = intrinsics[:2, 2] / extent
    if is_cropped and abs(across - down) < _SAME_SHARE * abs(across):
        warn(
            f"{path}: K is taken for that of a cropped picture. If the footage was scaled from "
            f"{2 * intrinsics[0, 2]:.0f} to {size[0]} pixels instead, scale K with it."
        )
    return Camera(intrinsics, rotation @ axes, translation * unit)


def camera_entries(camera: Camera, skeleton: Skeleton) -> dict[str, Any]:
    """What `read_camera` reads. The unit is named, so that it serves takes in another."""
    axes, _ = _world(skeleton)
    return {
        "K": camera.K.tolist(),
        "R": (camera.R @ axes.T).tolist(),
        "t": (camera.t / _METRES["cm"]).tolist(),
        "unit": "cm",
    }


def _world(skeleton: Skeleton) -> tuple[Array, float]:
    """The axes of the file that it came from, as rows in our world, and its unit in metres."""
    axes = point_in_metres(np.eye(3), skeleton)
    unit = float(length(axes[0]))
    return axes / unit, unit


def _numbers(path: Path, entries: dict[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    try:
        values = np.array(entries[key.lower()], float).reshape(shape)
        if np.isfinite(values).all():
            return values
    except (LookupError, TypeError, ValueError, OverflowError):
        pass
    sizes = " by ".join(str(extent).replace("-1", "n") for extent in shape)
    raise MotionLoomError(f"{path}: '{key}' is missing or wrong. Give it as {sizes} numbers.")


def calibrate(points: Array, pixels: Array, size: tuple[int, int]) -> Camera:
    """The upright camera that sees (n, 3) `points` at `pixels`. Points on a floor will do."""
    from scipy.optimize import least_squares
    from scipy.spatial.transform import Rotation

    points, pixels = np.asarray(points, float), np.asarray(pixels, float)
    if len(points) > MAX_POINTS:
        raise MotionLoomError(
            f"Over {MAX_POINTS} points are marked. Keep a few that lie far apart."
        )
    spreads = (
        np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if len(points) > 3
        else np.zeros(2)
    )
    if spreads[1] <= _COLLINEAR * spreads[0]:
        raise MotionLoomError("Too few points are marked. Give four or more that lie on no line.")

    def camera(parameters: Array) -> Camera:
        yaw, pitch, roll, *translation, log_focal = parameters
        focal, (x, y) = size[0] * np.exp(log_focal), (np.array(size) - 1) / 2
        rotation = Rotation.from_euler("zxz", [yaw, np.pi / 2 + pitch, roll]).as_matrix()
        intrinsics = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
        return Camera(intrinsics, rotation, np.array(translation) - rotation @ points.mean(axis=0))

    def residuals(parameters: Array) -> Array:
        return (camera(parameters).project(points)[0] - pixels).ravel()

    distance = _START_DISTANCE * np.ptp(points, axis=0).max()
    limits = np.array([np.inf, _MAX_TILT, _MAX_TILT, np.inf, np.inf, np.inf, _MAX_LOG_FOCAL])
    starts = ([yaw, _START_PITCH, 0, 0, 0, distance, 0] for yaw in _START_YAWS)
    fits = (least_squares(residuals, start, bounds=(-limits, limits)) for start in starts)
    best = min(fits, key=lambda fit: fit.cost)
    if (error := float(length(best.fun.reshape(-1, 2)).max())) > _MAX_REPROJECTION_ERROR * size[0]:
        raise MotionLoomError(
            f"No camera sees the marked points within {error:.0f} pixels. Check them."
        )
    return camera(best.x)
