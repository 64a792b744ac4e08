"""A camera for a shot that has none, from the person and the floor."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Array
from ..formats.cameras import Camera
from .evidence import Extent
from .joints.sightings import STANDING_HEIGHT
from .refinement import UnknownCamera

USUAL_FOCAL_LENGTH = 1.0  # Of the picture's longer side: a lens of 36 mm.
USUAL_HEIGHT, HEIGHT_SIGMA = 0.8, 0.3  # Of a camera, as shares of the person's height.
HORIZON_SIGMA = 0.15  # Focal lengths from the middle of the picture.
FEET_SIGMA = 0.03  # Of the person's height in the picture.
LOWEST = 0.15  # Of the person's height.
MEASURED_FRAMES = 10  # As many as count as telling something new.
SIGMAS = np.array([1.0, 0.1, 0.03, 0.03])  # Log height, pitch, roll and log focal length.


def level_camera(extents: Sequence[Extent], size: tuple[int, int], leg: float) -> UnknownCamera:
    """It looks along Y at the origin, where the person is on average; their legs are `leg` long.

    Somebody on a floor has their feet below the horizon by their own height in the picture, times
    the camera's height over theirs. So if they come nearer or go, both can be told.
    """
    from scipy.optimize import least_squares

    focal, middle = USUAL_FOCAL_LENGTH * max(size), (size[1] - 1) / 2
    feet, heights = np.array([(extent.feet[1], extent.height) for extent in extents]).T
    weight = np.sqrt(min(MEASURED_FRAMES / len(feet), 1))

    def residuals(unknowns: Array) -> Array:
        horizon, ratio = unknowns
        misses = (middle + horizon * focal + ratio * heights - feet) / (FEET_SIGMA * heights)
        misses = weight * misses / (1 + misses**2) ** 0.25
        return np.r_[misses, horizon / HORIZON_SIGMA, (ratio - USUAL_HEIGHT) / HEIGHT_SIGMA]

    horizon, ratio = least_squares(residuals, [0, USUAL_HEIGHT]).x
    tall = STANDING_HEIGHT * leg
    distance = focal * tall / float(np.median(heights))
    usual = np.array([np.log(max(ratio, LOWEST) * tall), -np.arctan(horizon), 0, np.log(focal)])
    return UnknownCamera(partial(_camera, usual, size, distance), SIGMAS)


def _camera(usual: Array, size: tuple[int, int], distance: float, changes: Array) -> Camera:
    """A longer lens stands further off, so that the person stays where they are."""
    from scipy.spatial.transform import Rotation

    log_height, pitch, roll, log_focal = usual + changes
    (x, y), focal = (np.array(size) - 1) / 2, np.exp(log_focal)
    rotation = Rotation.from_euler("xz", [np.pi / 2 + pitch, roll]).as_matrix()
    centre = np.array([0, -distance * np.exp(changes[3]), np.exp(log_height)])
    return Camera(np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]), rotation, -rotation @ centre)
