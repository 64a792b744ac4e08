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

TEST_SHARES = np.array([0.15, 0.55, 1.0], np.float32)[:, None, None]  # Where a cone is tested.
# Indices into `BodyModel.points`. The first are its `anchors`, which are fixed in joints.
_SHOULDERS, _ELBOWS, _WRISTS = [0, 3], [1, 4], [2, 5]  # Left and right.
_THIGHS, _KNEES, _ANKLES = [6, 9], [7, 10], [8, 11]
_TOES, _HEELS, _CROWN, _NOSE, _EARS = [12, 13], [14, 15], 16, 17, [18, 19]
SOLES = [8, 20, 21, 11, 22, 23]  # As in `foot_points`.
JOINTS, ANCHORS = slice(0, 12), 24
_FINGERS, _HIPS, _CHEST, _NECK, _FLANKS = [24, 25], 26, 27, 28, [29, 30]
TRUNK = [*_SHOULDERS, *_THIGHS]
KEYPOINTS = [  # As in `Keypoints`.
    *(_NOSE, *_SHOULDERS, *_ELBOWS, *_WRISTS),
    *(*_THIGHS, *_KNEES, *_ANKLES, *_HEELS, *_TOES, *_EARS),
]
_HEAD = 12  # Among the joints, which begin as the points do.
_HEEL_RADIUS, _TOE_RADIUS = 0.042, 0.028
_CONES = [  # Two points, and the radii there in leg lengths.
    *((*ends, 0.095, 0.06) for ends in zip(_THIGHS, _KNEES, strict=True)),
    *((*ends, 0.065, 0.042) for ends in zip(_KNEES, _ANKLES, strict=True)),
    *((*ends, 0.05, 0.028) for ends in zip(_ANKLES, _TOES, strict=True)),
    *((*ends, _HEEL_RADIUS, _TOE_RADIUS) for ends in zip(_HEELS, _TOES, strict=True)),
    *((*ends, 0.06, 0.045) for ends in zip(_SHOULDERS, _ELBOWS, strict=True)),
    *((*ends, 0.045, 0.032) for ends in zip(_ELBOWS, _WRISTS, strict=True)),
    *((*ends, 0.035, 0.03) for ends in zip(_WRISTS, _FINGERS, strict=True)),
    (_HIPS, _CHEST, 0.12, 0.125),
    *((*ends, 0.09, 0.1) for ends in zip(_THIGHS, _FLANKS, strict=True)),
    (*_SHOULDERS, 0.07, 0.07),
    (_CHEST, _NECK, 0.12, 0.06),
    (_NECK, _CROWN, 0.075, 0.1),
]
LEFT_POINTS, RIGHT_POINTS = zip(
    _SHOULDERS, _ELBOWS, _WRISTS, _THIGHS, _KNEES, _ANKLES, _HEELS, strict=True
)
_FIXED = [*_ANKLES, *_ANKLES, *4 * [_HEAD]]  # The joints that carry toes, heels and the head's.
CONE_ENDS, CONE_RADII = np.array(_CONES)[:, :2].astype(int), np.array(_CONES, np.float32)[:, 2:]
OUTLINED = np.unique(CONE_ENDS)
_GIRTH_COLUMNS = np.select(
    [CONE_ENDS[:, 1:] == _CROWN, np.isin(CONE_ENDS[:, 1:], _TOES)], [0, 1], 2
)
HEAD_HEIGHT = 0.28  # Leg lengths from the shoulders to the crown.
FACE_HEIGHT, NOSE_LENGTH, EAR_WIDTH = 0.23, 0.13, 0.085  # The same, then forwards and sideways.
HAND_LENGTH = 0.15  # Leg lengths.
HEEL_LENGTH = 0.02  # Leg lengths behind the ankle.
LARGEST_SOLE_DROP = 0.1  # Leg lengths.
WAIST_SHARE, CHEST_SHARE = 0.1, 0.82  # Of the way from the hips to the shoulders.
FLANK_SHARE = 0.2  # Of the shoulders' width, to each side of the chest.
FLAT_FOOT_PERCENTILE = 30  # Of an ankle's heights.
SAMPLED_FRAMES = 200


class BodyModel:
    def __init__(self, example: Clip) -> None:
        figure = humanoid(example.skeleton, example.name)
        if figure.body.head is None:
            raise MotionLoomError(f"{example.name}: cannot find its head. Name it in its body map.")
        self.size = figure.body.size
        joints = [*(j for limb in figure.arms + figure.legs for j in limb), figure.body.head]
        balls = [
            leg.end if toe is None else toe
            for leg, toe in zip(figure.legs, figure.body.toes, strict=True)
        ]
        self.anchor_joints = np.r_[joints[:12], np.take(joints, _FIXED), np.repeat(balls, 2)]
        self.is_offset = np.arange(ANCHORS) >= _HEAD
        sampled = example[:: 1 + len(example) // SAMPLED_FRAMES]
        points, feet = world_pose(sampled, joints)[1], foot_points(sampled)
        shoulders = points[:, _SHOULDERS].mean(axis=1)
        up, left = unit(points[:, _HEAD] - shoulders), unit(points[:, 0] - points[:, 3])
        face = FACE_HEIGHT * up
        head = [HEAD_HEIGHT * up, face + NOSE_LENGTH * unit(np.cross(left, up))]
        head += [face + EAR_WIDTH * left, face - EAR_WIDTH * left]
        ankles, tips = points[:, _ANKLES], feet[:, :, 2].copy()
        heels = ankles - HEEL_LENGTH * self.size * unit(tips - ankles)
        # One camera tells distance by where the soles meet the floor, and joints lie above it.
        flat = ankles[..., 2] <= np.percentile(ankles[..., 2], FLAT_FOOT_PERCENTILE, axis=0)
        for sole, radius in ((heels, _HEEL_RADIUS), (tips, _TOE_RADIUS)):
            clearance = sole[..., 2] - radius * self.size
            sole[..., 2] -= clearance.clip(0, LARGEST_SOLE_DROP * self.size)
        around = shoulders[:, None] + self.size * np.stack(head, axis=1)
        anchors = np.hstack([points[:, :12], tips, heels, around, *feet[:, :, 1:].swapaxes(0, 1)])
        rotations, origins = world_pose(sampled, self.anchor_joints.tolist())
        weights = np.ones((len(sampled), ANCHORS, 1))
        weights[:, [*_TOES, *_HEELS], 0] = np.c_[flat, flat]
        offsets = quat.rotate(quat.inverse(rotations), anchors - origins)
        self._offsets = (offsets * weights).sum(axis=0) / weights.sum(axis=0)

    def anchors(self, clip: Clip) -> Array:
        """(frames, 24, 3): arms, legs, toes, heels, crown, nose, ears, balls and tips."""
        rotations, origins = world_pose(clip, self.anchor_joints.tolist())
        return origins + quat.rotate(rotations, self._offsets)

    def points(self, clip: Clip, proportions: Array | None = None) -> Array:
        """(frames, 31, 3): the anchors, then fingers, hips, chest, neck and flanks.

        `proportions` (frames, 4) are the shoulders' width, the trunk's length, the head's size and
        the arms' length, against the skeleton's.
        """
        points = self.anchors(clip)
        points = points if proportions is None else proportioned(points, proportions)
        hips, shoulders = points[:, _THIGHS].mean(axis=1), points[:, _SHOULDERS].mean(axis=1)
        wrists, elbows = points[:, _WRISTS], points[:, _ELBOWS]
        hands = wrists + HAND_LENGTH * self.size * unit(wrists - elbows)
        trunk = [hips + share * (shoulders - hips) for share in (WAIST_SHARE, CHEST_SHARE)]
        trunk += [shoulders + 2 / 3 * (points[:, _CROWN] - shoulders)]
        trunk += [trunk[1] + side * FLANK_SHARE * (points[:, 0] - points[:, 3]) for side in (1, -1)]
        return np.hstack([points, hands, np.stack(trunk, axis=1)])

    def shown(self, clip: Clip, size: float, proportions: Array) -> Array:
        """The `points` of a person of this build who moves so."""
        return sized(self.points(clip, proportions), size)


def _middle(points: Array, pair: list[int]) -> Array:
    return (points[..., pair[0], None, :] + points[..., pair[1], None, :]) / 2


def proportioned(anchors: Array, proportions: Array) -> Array:
    """It is linear in the anchors, as `sized` is, so both serve for their derivatives too."""
    widths, trunks, heads, arms = proportions.T[..., None, None] - 1
    points, shoulders = anchors.copy(), _middle(anchors, _SHOULDERS)
    taller = trunks * (shoulders - _middle(anchors, _THIGHS))
    for arm in (points[..., :3, :], points[..., 3:6, :]):
        arm += taller + widths * (arm[..., :1, :] - shoulders) + arms * (arm - arm[..., :1, :])
    head = points[..., _CROWN : _EARS[1] + 1, :]
    head += taller + heads * (head - shoulders)
    return points


def sized(points: Array, size: float) -> Array:
    """Scaled about the floor under the hips."""
    return size * points + (1 - size) * _middle(points, _THIGHS) * [1, 1, 0]


def misfits(points: Array, girths: Array, camera: Camera, silhouette: Silhouette) -> Array:
    """(bodies, n) in metres: how far each cone sticks out, then how far the outline is from all.

    `girths` (bodies, 3) are the metres for a radius of 1: of the head, the feet and all else.
    """
    from scipy.ndimage import map_coordinates

    pixels, depths = (part.astype(np.float32) for part in camera.project(points))
    metres = depths[:, _HIPS, None] / np.float32(camera.K[1, 1])
    scales = girths[:, _GIRTH_COLUMNS].astype(np.float32)
    radii = CONE_RADII * scales * float(camera.K[1, 1]) / depths[:, CONE_ENDS]
    starts = pixels[:, CONE_ENDS[:, 0]]
    axes = pixels[:, CONE_ENDS[:, 1]] - starts
    start_radii, tapers = radii[..., 0], radii[..., 1] - radii[..., 0]

    tests = starts + TEST_SHARES[..., None] * axes
    within = (tests - silhouette.corner).clip(0, np.array(silhouette.distances.shape[::-1]) - 1)
    outside = map_coordinates(silhouette.distances, np.moveaxis(within, -1, 0)[::-1], order=1)
    outside += length(tests - silhouette.corner - within) + start_radii + TEST_SHARES * tapers
    # Nothing is known past the frame.
    outside *= ((tests >= 0) & (tests < silhouette.size)).all(axis=-1)

    x, y = (
        silhouette.outline[:, axis, None, None].astype(np.float32) - starts[..., axis]
        for axis in range(2)
    )
    along = ((x * axes[..., 0] + y * axes[..., 1]) / ((axes**2).sum(axis=2) + 1e-6)).clip(0, 1)
    x -= along * axes[..., 0]
    y -= along * axes[..., 1]
    uncovered = (np.sqrt(x * x + y * y) - start_radii - along * tapers).min(axis=2)
    return np.hstack([*np.maximum(outside, 0), uncovered.T + 0.5]) * metres
