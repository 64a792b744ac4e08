"""A file's units and up axis: detecting them, and converting to and from ours."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..body.body_map import body_map
from ..motion.clip import Clip
from ..motion.kinematics import world_positions

# For each up axis of a file, the rotation from its world into ours. Y matches Blender's importer.
UP_AXES = {
    "X": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "Y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "Z": np.eye(3),
    "-X": np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "-Y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "-Z": np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, -1]]),
}
_METRIC = (1.0, 0.01, 0.001)  # Units, in metres.
_OTHER_UNITS = (0.1, 0.0254, 0.0254 / 0.45, 0.3048)  # Decimetre, inch, CMU's unit, foot.
_METRIC_BIAS = 0.5  # A metric unit's misfit counts this much, since those are more common.
_TYPICAL_LEG_METRES = 0.85
_SAMPLED_FRAMES = 200
_STANDING_HEIGHT = 0.5  # Leg lengths from ankles to hips along the up axis, on average.
_REST_HEIGHT = 0.7  # The same in the rest pose.
_FLOOR_TOLERANCE = 0.25  # Leg lengths from the lower ankle to the floor.


def transformed(clip: Clip, matrix: Array, scale: float) -> Clip:
    """The same motion with the world and every joint's axes turned by `matrix`, and scaled."""
    quaternion_map = np.eye(4)
    quaternion_map[1:, 1:] = matrix
    linear = scale * matrix.T
    skeleton = clip.skeleton
    return replace(
        clip,
        skeleton=replace(skeleton, offsets=skeleton.offsets @ linear, tips=skeleton.tips @ linear),
        rotations=(clip.rotations.reshape(-1, 4) @ quaternion_map.T).reshape(clip.rotations.shape),
        translations=(clip.translations.reshape(-1, 3) @ linear).reshape(clip.translations.shape),
    )


def detect_unit(clip: Clip) -> float:
    """Metres per unit of a clip as read: the known unit that gives it a human's size."""
    body = body_map(clip.skeleton)
    # Only legs are a sure enough measure to tell inches from centimetres.
    units = _METRIC if body.legs is None else _METRIC + _OTHER_UNITS
    misfit = {unit: abs(np.log(unit * body.size / _TYPICAL_LEG_METRES)) for unit in units}
    return min(units, key=lambda unit: misfit[unit] * (_METRIC_BIAS if unit in _METRIC else 1))


def detect_up(clip: Clip) -> str:
    """The axis along which the body stands in a clip as read; Y, BVH's custom, if in doubt."""
    body = body_map(clip.skeleton)
    if body.legs is None:
        return "Y"
    joints = [joint for leg in body.legs for joint in (leg.upper, leg.end)]
    points = world_positions(clip[:: max(1, len(clip) // _SAMPLED_FRAMES)], joints)
    standing = (points[:, ::2] - points[:, 1::2]).mean(axis=1) / body.size
    if standing[:, 2].mean() < max(_STANDING_HEIGHT, standing[:, 1].mean()):
        return "Y"
    # Legs along Z may also be a swimmer's. Then the rest pose stands along Y, off any Z floor.
    rest = clip.skeleton.rest[joints]
    rests_along_y = (rest[::2, 1] - rest[1::2, 1]).mean() > _REST_HEIGHT * body.size
    on_floor = abs(np.median(points[:, 1::2, 2].min(axis=1))) < _FLOOR_TOLERANCE * body.size
    return "Y" if rests_along_y and not on_floor else "Z"
