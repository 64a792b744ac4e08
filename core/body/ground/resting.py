"""A body that crawls, sits or lies, put onto the ground: tilted as a whole, then fitted by IK."""

import numpy as np

from ...arrays import Array, dot, length, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import envelope, smooth
from ...motion.kinematics import with_world_pose, world_pose
from ..body_map import body_map
from ..contacts import standing_legs
from ..full_body_ik import solve_full_body_ik
from ..limbs import contact_points, point_positions
from ..root_trajectory import hip_centres, move_root, root_joints
from ..supports import resting_levels, touching
from .feet import Feet
from .surface import Surface

PLANE_RADIUS = 0.5  # Leg lengths around the hips, over which the ground is taken as a plane.
PLANE_PROBES = 8
PLANE_SMOOTHING, POINT_SMOOTHING, RISING_SMOOTHING = 0.15, 0.05, 0.15  # Seconds.
STEEPEST = 1.0  # Rise over run, beyond which a body does not tilt.
TRUNK_WEIGHT = 0.3  # Of a knee's or the trunk's place on the ground, against a hand's.
SINKING = 0.01  # Leg lengths that a point may come lower than it was over the level floor.
REACH_OF_STEPS = 0.8  # Leg lengths above the way, from which no point is looked at.
LIFT_OF_FULL_PULL = 0.1  # Leg lengths.
_UP = np.array([0.0, 0.0, 1.0])


def upright_share(clip: Clip) -> Array:
    """(frames,): how far the body is up on its legs."""
    standing = standing_legs(clip).max(axis=1)
    return 1 - envelope(1 - standing, RISING_SMOOTHING * clip.fps).clip(0, 1)


def ground_plane(clip: Clip, offsets: Array, surface: Surface) -> tuple[Array, Array]:
    """The ground around the hips: its height (frames,), and its rise along x and y (frames, 2)."""
    angles = np.linspace(0, 2 * np.pi, PLANE_PROBES, endpoint=False)
    spokes = PLANE_RADIUS * surface.size * np.c_[np.cos(angles), np.sin(angles)]
    probes = (hip_centres(clip)[:, :2] + offsets)[:, None] + spokes
    heights = smooth(surface.heights(probes, np.arange(len(clip))), PLANE_SMOOTHING * clip.fps)
    slopes = heights @ np.linalg.pinv(spokes).T
    return heights.mean(axis=1), slopes / np.maximum(length(slopes) / STEEPEST, 1)[:, None]


def tilted(clip: Clip, heights: Array, slopes: Array, floor: float) -> Clip:
    """`clip` with the `floor` under its hips brought to `heights`, and tilted to `slopes`."""
    pivots = np.c_[hip_centres(clip)[:, :2], np.full(len(clip), floor)]
    turned = turned_about(clip, pivots, quat.between(_UP, _normals(slopes)))
    return move_root(turned, lift=heights - floor)


def turned_about(clip: Clip, pivots: Array, turns: Array) -> Clip:
    """The whole body, by a quaternion about a point for each frame."""
    joints, pivots, turns = root_joints(clip), pivots[:, None], turns[:, None]
    rotations, positions = world_pose(clip, joints)
    positions = pivots + quat.rotate(turns, positions - pivots)
    return with_world_pose(clip, joints, quat.multiply(turns, rotations), positions)


def rest_on_ground(
    placed: Clip, level: Clip, feet: Feet | None, offsets: Array, surface: Surface, floor: float
) -> Clip:
    """Whatever touched the floor in `level`, beside standing `feet`, touches the ground."""
    points, parts = point_positions(level), contact_points(level.skeleton).parts
    levels, size = resting_levels(level, floor), body_map(level.skeleton).size
    standing: Array = np.zeros(points.shape[:2])
    if feet is not None:
        standing = np.outer(upright_share(level), np.isin(parts, [leg.end for leg in feet.limbs]))
    touches = touching(points[..., 2] - levels, size) * (1 - standing)
    if not touches.any():
        return _off_the_steps(placed, standing, levels - floor, surface)

    width, frames = POINT_SMOOTHING * level.fps, np.arange(len(level))
    normals = _normals(ground_plane(level, offsets, surface)[1])[:, None]
    places, heights = points[..., :2] + offsets[:, None], points[..., 2:] - floor
    under = smooth(surface.heights(places, frames), width)
    targets = np.concatenate([places, under[..., None]], axis=-1) + normals * heights
    posed = point_positions(placed)
    targets += standing[..., None] * (posed - targets)
    touches = envelope(touches, width)
    weights = np.maximum(touches, standing * touches.max(axis=1, keepdims=True))[..., None]
    sideways = np.where(parts >= 0, 1, TRUNK_WEIGHT)
    weights = weights * np.c_[sideways, sideways, np.ones(len(parts))]
    lowest = smooth(surface.heights(posed[..., :2], frames), width) - SINKING * size
    lowest += np.minimum(heights[..., 0], levels - floor) / dot(normals, _UP)
    return solve_full_body_ik(placed, targets, weights, np.where(standing > 0.5, -np.inf, lowest))


def _off_the_steps(placed: Clip, standing: Array, thickness: Array, surface: Surface) -> Clip:
    """An elbow, a hock or a tail that the stairs rise to is lifted, while the feet stay."""
    posed, size = point_positions(placed), surface.size
    low = (posed[..., 2] - surface.under[:, None] < REACH_OF_STEPS * size) & (standing < 0.5)
    frames, sunk = np.nonzero(low)[0], np.zeros(low.shape)
    if len(frames):
        sunk[low] = surface.heights(posed[low, :2], frames) - (posed[..., 2] - thickness)[low]
    if sunk.max() <= SINKING * size:
        return placed
    lifts = envelope(np.maximum(sunk, 0), POINT_SMOOTHING * placed.fps)
    pulls = np.minimum(lifts / (LIFT_OF_FULL_PULL * size), 1)
    held = standing * (pulls.max(axis=1, keepdims=True) > 0)
    weights = np.maximum(held[..., None], pulls[..., None] * _UP)
    return solve_full_body_ik(placed, posed + lifts[..., None] * _UP, weights)


def _normals(slopes: Array) -> Array:
    return unit(np.c_[-slopes, np.ones(len(slopes))])
