"""Made-up stairs, and a measure of feet on them that shares no code with the product."""

import re
from dataclasses import dataclass

import numpy as np
from helpers import measured
from motionloom.core.formats.bvh_layout import layout_of

STILL_CM = 15.0  # A second, on an 85 cm leg: a foot with a joint this slow is planted,
STILL_SECONDS = 0.08  # if that lasts.


@dataclass(frozen=True)
class Stairs:
    """Along +X, in metres: a flight up from `start`, a landing, and the same flight down."""

    rise: float = 0.18
    tread: float = 0.28
    count: int = 8
    start: float = 3.0
    landing: float = 3.0

    @property
    def risers(self):
        up = self.start + self.tread * np.arange(self.count)
        return np.r_[up, up - up[0] + up[-1] + self.landing]

    @property
    def levels(self):
        return self.rise * np.r_[np.arange(self.count), np.arange(self.count, -1, -1)]

    @property
    def end(self):
        return self.risers[-1] + self.start

    def __call__(self, points):
        return self.levels[np.searchsorted(self.risers, points[..., 0])]

    def outline(self):
        return np.c_[np.r_[-50, np.repeat(self.risers, 2), 50], np.repeat(self.levels, 2)]

    def mesh(self):
        """Vertices and four-sided faces."""
        vertices = [(x, y, z) for x, z in self.outline() for y in (-30.0, 30.0)]
        return vertices, [(i, i + 2, i + 3, i + 1) for i in range(0, len(vertices) - 2, 2)]

    def depth(self, points):
        """How far (..., 3) points are inside, from the nearest tread or riser."""
        starts, sides = self.outline()[:-1], np.diff(self.outline(), axis=0)
        apart = points[..., None, ::2] - starts
        shares = np.clip((apart * sides).sum(axis=-1) / (sides**2).sum(axis=-1), 0, 1)
        distances = np.linalg.norm(apart - shares[..., None] * sides, axis=-1).min(axis=-1)
        return distances * (points[..., 2] < self(points))


def feet_in_metres(clip, pattern=r"(foot|ankle)([._][lr])?$"):
    """(frames, feet, joints, 3), Z up: each foot's joints as the outside measure reads them."""
    take, feet = measured(clip), []
    for ankle in (j for j, name in enumerate(take.names) if re.search(pattern, name, re.I)):
        feet.append([ankle])
        for joint, parent in enumerate(take.parents):
            feet[-1] += [joint] * (parent in feet[-1])
    unit = layout_of(clip.skeleton).unit
    return take.points[:, feet][..., [0, 2, 1]] * [1, -1, 1] * unit


def planted_frames(feet, fps, leg):
    """(frames, feet)."""
    from scipy.ndimage import binary_opening

    speeds = np.linalg.norm(np.gradient(feet, axis=0), axis=-1).min(axis=2) * fps * 85 / leg
    return binary_opening(speeds < STILL_CM, np.ones((max(round(STILL_SECONDS * fps), 2), 1)))


def stair_figures(feet, level_feet, ground, fps, leg=0.85):
    """In cm. `level_feet` are of the same walk on a floor at zero, and show how thick a sole is.

    `off`: the farthest that a planted foot is from the ground under it. `straddle`: the largest
    step under a planted foot. `inside`: the deepest that any joint of a foot is in the ground.
    `slide`: the mean speed of a planted foot's stillest joint, a second.
    """
    planted, level_planted = (planted_frames(f, fps, leg) for f in (feet, level_feet))
    soles = [
        np.percentile(level_feet[on, foot, :, 2], 30, 0) for foot, on in enumerate(level_planted.T)
    ]
    under = ground(feet.reshape(-1, 3)).reshape(feet.shape[:-1])
    gaps = (feet[..., 2] - under - soles).min(axis=2)
    depths = ground.depth(feet) if hasattr(ground, "depth") else under - feet[..., 2]
    speeds = np.linalg.norm(np.gradient(feet, axis=0), axis=-1).min(axis=2) * fps
    return {
        "off": 100 * np.abs(gaps[planted]).max(),
        "straddle": 100 * np.ptp(under, axis=2)[planted].max(),
        "inside": 100 * depths.max(),
        "slide": 100 * speeds[planted].mean(),
        "planted": planted.any(axis=1).mean() / level_planted.any(axis=1).mean(),
    }


def treads_taken(feet, ground, fps, leg=0.85):
    """The height of each footfall, in the order in which they land."""
    planted = planted_frames(feet, fps, leg)
    frames, which = np.nonzero(planted[1:] & ~planted[:-1])
    return ground(feet[frames + 1, which, 1])


def obj_text(vertices, faces, unit=0.01):
    """Y up, as the takes are."""
    lines = [f"v {x / unit:.4f} {z / unit:.4f} {-y / unit:.4f}" for x, y, z in vertices]
    return "\n".join(lines + ["f " + " ".join(str(i + 1) for i in face) for face in faces]) + "\n"


def triangles_of(vertices, faces):
    return np.array(vertices, float)[np.array(faces)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
