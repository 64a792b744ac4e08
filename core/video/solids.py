"""A body of rounded cones, and how badly it fits a silhouette."""

import numpy as np

from ..arrays import Array, length, unit
from ..body.contacts import foot_points
from ..body.t_pose import humanoid
from ..errors import MotionLoomError
from ..formats.cameras import Camera
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from .silhouettes import Silhouette

ALONG = np.array([0.15, 0.55, 1.0], np.float32)[:, None, None]  # Where a cone is tested.
# Points of `Solids.points`, and their radii in leg lengths.
_HIPS, _CHEST, _NECK, _CROWN = 16, 17, 18, 19
SOLE = (0.042, 0.028)  # Radii at the heel and the toes.
_CONES = [
    *((6 + 3 * side, 7 + 3 * side, 0.095, 0.06) for side in range(2)),
    *((7 + 3 * side, 8 + 3 * side, 0.065, 0.042) for side in range(2)),
    *((8 + 3 * side, 14 + side, 0.05, 0.028) for side in range(2)),
    *((22 + side, 14 + side, SOLE[0], SOLE[1]) for side in range(2)),
    *((3 * side, 1 + 3 * side, 0.06, 0.045) for side in range(2)),
    *((1 + 3 * side, 2 + 3 * side, 0.045, 0.032) for side in range(2)),
    *((2 + 3 * side, 12 + side, 0.035, 0.03) for side in range(2)),
    (_HIPS, _CHEST, 0.12, 0.125),
    (6, 20, 0.09, 0.1),
    (9, 21, 0.09, 0.1),
    (0, 3, 0.07, 0.07),
    (_CHEST, _NECK, 0.12, 0.06),
    (_NECK, _CROWN, 0.075, 0.1),
]
_FIXED = [8, 11, 8, 11, 12]  # The joints that carry toes, heels and crown.
ENDS, RADII = np.array(_CONES)[:, :2].astype(int), np.array(_CONES, np.float32)[:, 2:]
_KINDS = np.where(ENDS[:, 1:] == _CROWN, 0, np.where(np.isin(ENDS[:, 1:], (14, 15)), 1, 2))


class Solids:
    def __init__(self, example: Clip) -> None:
        figure = humanoid(example.skeleton, example.name)
        if figure.body.head is None:
            raise MotionLoomError(f"{example.name}: cannot find its head. Name it in its body map.")
        self.size = figure.body.size
        self._joints = [*(j for limb in figure.arms + figure.legs for j in limb), figure.body.head]
        some = example[:: 1 + len(example) // 200]
        turns, points = world_pose(some, self._joints)
        # Hands go on from the forearm; toes, heels and the crown are fixed in their joints.
        shoulders = points[:, [0, 3]].mean(axis=1)
        crown = shoulders + 0.28 * self.size * unit(points[:, 12] - shoulders)
        ankles, tips = points[:, [8, 11]], foot_points(some)[:, :, 2]
        heels = ankles - 0.02 * self.size * unit(tips - ankles)
        # One camera tells distance by where the soles meet the floor, and joints lie above it.
        flat = ankles[..., 2] <= np.percentile(ankles[..., 2], 30, axis=0)
        for own, radius in zip((heels, tips), SOLE, strict=True):
            own[..., 2] -= (own[..., 2] - radius * self.size).clip(0, 0.1 * self.size)
        beyond = np.hstack([tips, heels, crown[:, None]]) - points[:, _FIXED]
        weights = np.c_[flat, flat, np.ones(len(flat))][..., None]
        own = quat.rotate(quat.inverse(turns[:, _FIXED]), beyond)
        self._offsets = (own * weights).sum(axis=0) / weights.sum(axis=0)

    def points(self, clip: Clip, shapes: Array | None = None) -> Array:
        """(frames, 24, 3): arms, legs, fingers, toes, hips, chest, neck, crown, flanks and heels.

        `shapes` (frames, 4) are the shoulders' width, the trunk's length, the head's size and the
        arms' length, against the skeleton's.
        """
        widths, trunks, heads, arms = np.ones((4, 1, 1)) if shapes is None else shapes.T[..., None]
        turns, points = world_pose(clip, self._joints)
        fixed = points[:, _FIXED] + quat.rotate(turns[:, _FIXED], self._offsets)
        hips, shoulders = points[:, [6, 9]].mean(axis=1), points[:, [0, 3]].mean(axis=1)
        head, taller = heads * (fixed[:, 4] - shoulders), (trunks - 1) * (shoulders - hips)
        wider = (widths - 1) * (points[:, 0] - points[:, 3]) / 2
        for arm, shift in ((points[:, :3], taller + wider), (points[:, 3:6], taller - wider)):
            arm += shift[:, None] + (arms[:, None] - 1) * (arm - arm[:, :1])
        shoulders = shoulders + taller
        hands = points[:, [2, 5]] + 0.15 * self.size * unit(points[:, [2, 5]] - points[:, [1, 4]])
        trunk = [hips + 0.1 * (shoulders - hips), hips + 0.82 * (shoulders - hips)]
        trunk += [shoulders + 2 / 3 * head, shoulders + head]
        trunk += [trunk[1] + side * 0.2 * (points[:, 0] - points[:, 3]) for side in (1, -1)]
        return np.hstack(
            [points[:, :12], hands, fixed[:, :2], np.stack(trunk, axis=1), fixed[:, 2:4]]
        )


def misfits(points: Array, girths: Array, camera: Camera, seen: Silhouette) -> Array:
    """(bodies, n) in metres: how far each cone sticks out, then how far the outline is from all.

    `girths` (bodies, 3) are the metres for a radius of 1: of the head, the feet and all else.
    """
    from scipy.ndimage import map_coordinates

    pixels, depths = (own.astype(np.float32) for own in camera.project(points))
    metres = depths[:, _HIPS, None] / np.float32(camera.K[1, 1])
    scales = girths[:, _KINDS].astype(np.float32)
    radii = RADII * scales * float(camera.K[1, 1]) / depths[:, ENDS]
    starts, ways = pixels[:, ENDS[:, 0]], pixels[:, ENDS[:, 1]] - pixels[:, ENDS[:, 0]]
    first, growth = radii[..., 0], radii[..., 1] - radii[..., 0]

    tests = starts + ALONG[..., None] * ways
    within = (tests - seen.corner).clip(0, np.array(seen.distances.shape[::-1]) - 1)
    outside = map_coordinates(seen.distances, np.moveaxis(within, -1, 0)[::-1], order=1)
    outside += length(tests - seen.corner - within) + first + ALONG * growth
    outside *= ((tests >= 0) & (tests < seen.size)).all(axis=-1)  # Nothing is known past the frame.

    x, y = (
        seen.outline[:, axis, None, None].astype(np.float32) - starts[..., axis]
        for axis in range(2)
    )
    along = ((x * ways[..., 0] + y * ways[..., 1]) / ((ways**2).sum(axis=2) + 1e-6)).clip(0, 1)
    x -= along * ways[..., 0]
    y -= along * ways[..., 1]
    uncovered = (np.sqrt(x * x + y * y) - first - along * growth).min(axis=2)
    return np.hstack([*np.maximum(outside, 0), uncovered.T + 0.5]) * metres
