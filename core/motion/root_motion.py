"""Root motion: where a body stands and faces, and the arithmetic of such places.

A place is (x, y, heading). The heading is the angle of the facing direction from +X,
anticlockwise; in a body's own frame +X is forward and +Y is left. A trajectory is a place for
each frame. A transform is a turn about the origin and then a shift, written as a place too.
"""

import numpy as np

from ..arrays import Array
from .filters import rate, smooth


def rotate_2d(vectors: Array, angles: Array | float) -> Array:
    """(..., 2) vectors turned anticlockwise."""
    cos, sin = np.cos(angles), np.sin(angles)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def compose(place: Array, step: Array) -> Array:
    """Where `step`, given in the frame of `place`, leads."""
    ground = place[..., :2] + rotate_2d(step[..., :2], place[..., 2])
    return np.concatenate([ground, place[..., 2:] + step[..., 2:]], axis=-1)


def relative(place: Array, origin: Array) -> Array:
    """`place` as seen from `origin`."""
    ground = rotate_2d(place[..., :2] - origin[..., :2], -origin[..., 2])
    return np.concatenate([ground, place[..., 2:] - origin[..., 2:]], axis=-1)


def transform_between(start: Array, to: Array) -> Array:
    """The turn about the origin and shift, as a place, that carry `start` to `to`."""
    return compose(to, relative(np.zeros(3), start))


def in_root_space(points: Array, trajectory: Array) -> Array:
    """(frames, n, 3) world points as seen from each frame's place. Heights stay."""
    local, (x, y, heading) = np.empty(points.shape), trajectory.T[..., None]
    cos, sin, x, y = np.cos(-heading), np.sin(-heading), points[..., 0] - x, points[..., 1] - y
    local[..., 0], local[..., 1], local[..., 2] = (
        cos * x - sin * y,
        sin * x + cos * y,
        points[..., 2],
    )
    return local


def root_velocity(trajectory: Array, fps: float, smoothing: float = 0.0) -> Array:
    """(frames, 3): forwards, leftwards and turning, a second; smoothed over so many seconds."""
    velocity = smooth(rate(trajectory, fps), smoothing * fps)
    return np.c_[rotate_2d(velocity[:, :2], -trajectory[:, 2]), velocity[:, 2]]


def steer_trajectory(trajectory: Array, turns: Array) -> Array:
    """`trajectory` with each frame's step and heading turned by that frame's angle."""
    steps = rotate_2d(np.diff(trajectory[:, :2], axis=0), turns[1:])
    return np.c_[np.cumsum(np.vstack([trajectory[0, :2], steps]), axis=0), trajectory[:, 2] + turns]


def wrap_angle(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def fit_transform(start: Array, to: Array, lever: float, weights: Array | None = None) -> Array:
    """The one move that best carries the places `start` to `to`, both (n, 3).

    A difference in heading counts as the gap it opens `lever` metres ahead.
    """
    start_centre, to_centre = (np.average(places[:, :2], 0, weights) for places in (start, to))
    spokes = [
        (places[:, :2] - centre) @ [1, 1j]
        for places, centre in ((start, start_centre), (to, to_centre))
    ]
    turns = spokes[0].conj() * spokes[1] + lever**2 * np.exp(1j * (to[:, 2] - start[:, 2]))
    angle = float(np.angle(np.average(turns, 0, weights)))
    return np.r_[to_centre - rotate_2d(start_centre, angle), angle]
