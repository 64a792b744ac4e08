"""Cameras, and CAMERA.json."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, length
from ..errors import MotionLoomError
from ..motion.skeleton import Skeleton
from .files import PathLike, decode, read_bytes
from .paths import point_in_metres

WORST_FIT = 0.01  # Of the picture's width, between marked points and where the camera sees them.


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
        seen = points @ (self.K @ self.R).T + self.K @ self.t
        depths = np.maximum(seen[..., 2], 1e-3)
        return seen[..., :2] / depths[..., None], depths

    def ray(self, pixel: Array) -> Array:
        return self.R.T @ np.linalg.solve(self.K, np.r_[pixel, 1])

    def reduced(self, factor: int) -> "Camera":
        shrink = np.array([[1, 0, (1 - factor) / 2], [0, 1, (1 - factor) / 2], [0, 0, factor]])
        return self._replace(K=shrink @ self.K / factor)


def read_camera(path: PathLike, skeleton: Skeleton, size: tuple[int, int]) -> Camera:
    """From K, R and t, or from marked `points` and `pixels`, in the world of `skeleton`'s file."""
    path = Path(path)
    try:
        content = json.loads(decode(read_bytes(path, 1 << 20)))
        given = {key.lower(): value for key, value in content.items()}
    except (ValueError, AttributeError, RecursionError) as error:
        raise MotionLoomError(
            f"{path}: it is no camera ({error}). Give K, R and t as JSON."
        ) from None
    if "points" in given and "r" not in given:
        points = point_in_metres(_numbers(path, given, "points", (-1, 3)), skeleton)
        try:
            return calibrate(points, _numbers(path, given, "pixels", (len(points), 2)), size)
        except MotionLoomError as error:
            raise MotionLoomError(f"{path}: {error}") from None
    lens, turn, shift = (
        _numbers(path, given, *own) for own in (("K", (3, 3)), ("R", (3, 3)), ("t", (3,)))
    )
    if np.abs(turn @ turn.T - np.eye(3)).max() > 0.01 or np.linalg.det(turn) < 0:
        raise MotionLoomError(
            f"{path}: R is no rotation. Give the 3 by 3 matrix from world to camera."
        )
    inside = (lens[:2, 2] > 0.25 * np.array(size)) & (lens[:2, 2] < 0.75 * np.array(size))
    if not (inside.all() and np.diag(lens).min() > 0 and np.allclose(lens[2], [0, 0, 1])):
        raise MotionLoomError(
            f"{path}: K is not for footage of {size[0]} by {size[1]} pixels. "
            "Give the focal lengths and the centre in those pixels."
        )
    axes = point_in_metres(np.eye(3), skeleton)
    unit = float(length(axes[0]))
    return Camera(lens, turn @ axes / unit, shift * unit)


def _numbers(path: Path, given: dict[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    try:
        values = np.array(given[key.lower()], float).reshape(shape)
        if np.isfinite(values).all():
            return values
    except (LookupError, TypeError, ValueError):
        pass
    sizes = " by ".join(str(own).replace("-1", "n") for own in shape)
    raise MotionLoomError(f"{path}: '{key}' is missing or wrong. Give it as {sizes} numbers.")


def calibrate(points: Array, pixels: Array, size: tuple[int, int]) -> Camera:
    """The upright camera that sees (n, 3) `points` at `pixels`. Points on a floor will do."""
    from scipy.optimize import least_squares
    from scipy.spatial.transform import Rotation

    points, pixels = np.asarray(points, float), np.asarray(pixels, float)
    spreads = np.linalg.svd(points - points.mean(axis=0))[1] if len(points) > 3 else np.zeros(2)
    if spreads[1] <= 0.02 * spreads[0]:
        raise MotionLoomError("Too few points are marked. Give four or more that lie on no line.")

    def camera(own: Array) -> Camera:
        focal, (x, y) = size[0] * np.exp(own[6]), (np.array(size) - 1) / 2
        turn = Rotation.from_euler("zxz", [own[0], np.pi / 2 + own[1], own[2]]).as_matrix()
        lens = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
        return Camera(lens, turn, own[3:6] - turn @ points.mean(axis=0))

    def misses(own: Array) -> Array:
        return (camera(own).project(points)[0] - pixels).ravel()

    distance = 3 * np.ptp(points, axis=0).max()
    limits = np.array([np.inf, 1.6, 1.6, np.inf, np.inf, np.inf, 3])
    fits = (
        least_squares(misses, [yaw, 0.3, 0, 0, 0, distance, 0], bounds=(-limits, limits))
        for yaw in np.arange(8) * np.pi / 4
    )
    best = min(fits, key=lambda fit: fit.cost)
    if (miss := float(length(best.fun.reshape(-1, 2)).max())) > WORST_FIT * size[0]:
        raise MotionLoomError(
            f"No camera sees the marked points within {miss:.0f} pixels. Check them."
        )
    return camera(best.x)
