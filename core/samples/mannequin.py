"""A body for the samples' skeleton: rounded tubes in its T-pose, with smooth weights. In metres."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, smoothstep

SKIN, SHIRT, DARK = range(3)
_X, _Y, _Z = range(3)
_RINGS_A_SPAN = 4


class Skin(NamedTuple):
    points: Array
    faces: Array
    """(faces, 4): indices of points, anticlockwise from outside."""
    materials: Array
    """An index for each face."""
    weights: dict[str, Array]
    """Of every point, by the bone's name."""


class _Tube(NamedTuple):
    axis: int
    sections: Sequence[tuple[float, float, float, float, float, int]]
    """A centre, the radii along the other two axes in the order X, Y, Z, and the next material."""
    bone: str
    joints: Sequence[tuple[str, float, float]] = ()
    """The further bones, each with where on the axis it starts to take over and has done so."""
    segments: int = 16


def _ball(centre: Sequence[float], radii: Sequence[float], material: int, bone: str) -> _Tube:
    (x, y, z), (wide, deep, high) = centre, radii
    slopes = np.linspace(-np.pi / 2, np.pi / 2, 5)
    sections = [
        (x, y, z + high * np.sin(a), wide * np.cos(a), deep * np.cos(a), material) for a in slopes
    ]
    return _Tube(_Z, sections, bone, segments=12)


_TRUNK = _Tube(
    _Z,
    (
        (0, 0.005, 0.835, 0, 0, DARK),
        (0, 0.008, 0.875, 0.115, 0.08, DARK),
        (0, 0.01, 0.94, 0.158, 0.106, DARK),
        (0, 0.006, 1.0, 0.152, 0.102, SHIRT),
        (0, 0.006, 1.004, 0.161, 0.112, SHIRT),
        (0, 0.002, 1.11, 0.138, 0.097, SHIRT),
        (0, -0.004, 1.22, 0.148, 0.108, SHIRT),
        (0, -0.006, 1.32, 0.165, 0.117, SHIRT),
        (0, 0.002, 1.41, 0.178, 0.095, SHIRT),
        (0, 0.006, 1.455, 0.168, 0.07, SHIRT),
        (0, 0.004, 1.5, 0.058, 0.054, SKIN),
        (0, 0.002, 1.507, 0.046, 0.048, SKIN),
        (0, -0.008, 1.58, 0.043, 0.045, SKIN),
        (0, -0.01, 1.62, 0, 0, SKIN),
    ),
    "Hips",
    (("Spine", 1.0, 1.16), ("Chest", 1.16, 1.34), ("Neck", 1.47, 1.53), ("Head", 1.54, 1.6)),
    24,
)
_HEAD = _Tube(
    _Z,
    (
        (0, -0.055, 1.528, 0, 0, SKIN),
        (0, -0.042, 1.555, 0.052, 0.058, SKIN),
        (0, -0.022, 1.61, 0.075, 0.088, SKIN),
        (0, -0.016, 1.67, 0.081, 0.096, SKIN),
        (0, -0.014, 1.72, 0.065, 0.08, SKIN),
        (0, -0.012, 1.752, 0, 0, SKIN),
    ),
    "Head",
    segments=24,
)
_HAIR = _Tube(
    _Z,
    (
        (0, 0.02, 1.585, 0, 0, DARK),
        (0, 0.014, 1.62, 0.068, 0.066, DARK),
        (0, 0.002, 1.67, 0.087, 0.093, DARK),
        (0, -0.018, 1.715, 0.083, 0.104, DARK),
        (0, -0.022, 1.75, 0.056, 0.08, DARK),
        (0, -0.018, 1.768, 0, 0, DARK),
    ),
    "Head",
    segments=24,
)
_MIDDLE = (_TRUNK, _HEAD, _HAIR, _ball((0, -0.11, 1.622), (0.012, 0.016, 0.018), SKIN, "Head"))

# A name that starts with "_" gets its side in front.
_ARM = _Tube(
    _X,
    (
        (0.137, 0, 1.42, 0, 0, SHIRT),
        (0.158, 0, 1.418, 0.044, 0.04, SHIRT),
        (0.2, 0, 1.416, 0.057, 0.052, SHIRT),
        (0.25, 0, 1.418, 0.055, 0.051, SHIRT),
        (0.325, 0, 1.42, 0.052, 0.049, SHIRT),
        (0.328, 0, 1.42, 0.046, 0.043, SKIN),
        (0.4, 0, 1.42, 0.041, 0.039, SKIN),
        (0.46, 0, 1.42, 0.037, 0.036, SKIN),
        (0.53, 0, 1.42, 0.041, 0.038, SKIN),
        (0.69, 0, 1.42, 0.027, 0.021, SKIN),
        (0.72, 0, 1.42, 0.029, 0.02, SKIN),
        (0.77, 0, 1.419, 0.039, 0.019, SKIN),
        (0.815, 0, 1.41, 0.036, 0.015, SKIN),
        (0.845, -0.002, 1.397, 0.028, 0.012, SKIN),
        (0.862, -0.004, 1.386, 0, 0, SKIN),
    ),
    "_Arm",
    (("_ForeArm", 0.42, 0.5), ("_Hand", 0.685, 0.735)),
)
_THUMB = _Tube(
    _X,
    (
        (0.715, -0.01, 1.416, 0, 0, SKIN),
        (0.745, -0.028, 1.412, 0.02, 0.015, SKIN),
        (0.778, -0.047, 1.403, 0.013, 0.012, SKIN),
        (0.8, -0.054, 1.398, 0, 0, SKIN),
    ),
    "_Hand",
    segments=10,
)
_LEG = _Tube(
    _Z,
    (
        (0.09, 0, 0.05, 0, 0, SKIN),
        (0.09, 0, 0.08, 0.03, 0.034, SKIN),
        (0.09, 0.002, 0.135, 0.031, 0.035, DARK),
        (0.09, 0.002, 0.138, 0.039, 0.043, DARK),
        (0.09, 0.012, 0.35, 0.055, 0.06, DARK),
        (0.09, 0.002, 0.44, 0.052, 0.055, DARK),
        (0.09, -0.004, 0.5, 0.055, 0.059, DARK),
        (0.09, -0.004, 0.58, 0.062, 0.066, DARK),
        (0.088, -0.002, 0.78, 0.08, 0.087, DARK),
        (0.083, 0.006, 0.9, 0.083, 0.094, DARK),
        (0.075, 0.006, 0.96, 0.072, 0.082, DARK),
        (0.07, 0.006, 1.01, 0, 0, DARK),
    ),
    "_Foot",
    (("_Leg", 0.07, 0.13), ("_UpLeg", 0.44, 0.54), ("Hips", 0.86, 1.0)),
)
_SHOE = _Tube(
    _Y,
    (
        (0.09, -0.208, 0.02, 0, 0, SHIRT),
        (0.09, -0.185, 0.022, 0.036, 0.021, SHIRT),
        (0.09, -0.135, 0.027, 0.049, 0.027, SHIRT),
        (0.09, -0.07, 0.041, 0.045, 0.041, SHIRT),
        (0.09, -0.015, 0.053, 0.042, 0.053, SHIRT),
        (0.09, 0.04, 0.047, 0.037, 0.047, SHIRT),
        (0.09, 0.066, 0.038, 0, 0, SHIRT),
    ),
    "_ToeBase",
    (("_Foot", -0.165, -0.115),),
)
_EYE = _ball((0.032, -0.1, 1.652), (0.009, 0.007, 0.013), DARK, "Head")
_EAR = _ball((0.079, -0.012, 1.635), (0.009, 0.014, 0.022), SKIN, "Head")
_LEFT = (_ARM, _THUMB, _LEG, _SHOE, _EYE, _EAR)


@cache
def sample_skin() -> Skin:
    parts = [_surface(tube, "") for tube in _MIDDLE]
    parts += [_surface(tube, side) for side in ("Left", "Right") for tube in _LEFT]
    return joined(parts)


def joined(parts: Sequence[Skin]) -> Skin:
    starts = np.cumsum([0, *(len(part.points) for part in parts)])
    bones = dict.fromkeys(bone for part in parts for bone in part.weights)
    return Skin(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.faces + start for part, start in zip(parts, starts, strict=False)]),
        np.concatenate([part.materials for part in parts]),
        {
            bone: np.concatenate([p.weights.get(bone, np.zeros(len(p.points))) for p in parts])
            for bone in bones
        },
    )


def tube_faces(rings: int, segments: int) -> Array:
    """The quads between points that are listed ring by ring."""
    grid = np.arange(rings * segments).reshape(rings, segments)
    beside = np.roll(grid, -1, axis=1)
    return np.stack([grid[:-1], beside[:-1], beside[1:], grid[1:]], axis=-1).reshape(-1, 4)


def _surface(tube: _Tube, side: str) -> Skin:
    from scipy.interpolate import PchipInterpolator

    sections = np.array(tube.sections)
    shares = np.tile(np.arange(_RINGS_A_SPAN) / _RINGS_A_SPAN, (len(sections) - 1, 1))
    shares[0], shares[-1] = shares[0] ** 2, 1 - (1 - shares[-1]) ** 2  # Closer at the round ends.
    stations = sections[:, tube.axis]
    along = np.r_[(stations[:-1, None] + shares * np.diff(stations)[:, None]).ravel(), stations[-1]]
    # A radius whose square falls evenly to 0 ends in a dome.
    rings = PchipInterpolator(stations, np.c_[sections[:, :3], sections[:, 3:5] ** 2])(along)
    angles = np.arange(tube.segments) * 2 * np.pi / tube.segments
    circle = np.c_[np.cos(angles), np.sin(angles)]
    points = np.repeat(rings[:, None, :3], tube.segments, axis=1)
    radii = np.sqrt(np.maximum(rings[:, None, 3:], 1e-8))
    points[..., np.delete(np.arange(3), tube.axis)] += radii * circle
    points = points.reshape(-1, 3)

    weights = {tube.bone: np.ones(len(points))}
    for bone, start, end in tube.joints:
        share = smoothstep(points[:, tube.axis], start, end)
        weights = {name: weight * (1 - share) for name, weight in weights.items()} | {bone: share}
    faces, is_mirrored = tube_faces(len(along), tube.segments), side == "Right"
    return Skin(
        points * [-1 if is_mirrored else 1, 1, 1],
        faces[:, ::-1] if is_mirrored != (tube.axis == _Y) else faces,
        np.repeat(sections[:-1, 5].astype(int), _RINGS_A_SPAN * tube.segments),
        {name.replace("_", side): weight for name, weight in weights.items()},
    )
