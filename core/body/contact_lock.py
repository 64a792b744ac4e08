"""Keeping planted feet still."""

import numpy as np

from ..arrays import Array, length, smoothstep
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import envelope, smooth
from ..motion.kinematics import world_pose
from ..motion.root_motion import wrap_angle
from .body_map import body_map, limb_length
from .contacts import JITTER_SECONDS, detect_contacts, floor_levels, foot_points
from .root_trajectory import move_root
from .two_bone_ik import solve_two_bone_ik

RELEASE = 0.25  # Seconds over which a correction fades once the foot is free.
GRIP = 30.0  # A planted foot gives way to a steady pull only over about this many seconds.
PIVOT_RATE = (0.8, 1.6)  # Radians a second: a slower twist is a slip, a faster one is meant.
FULL_STRETCH = 0.996  # Share of its length to which a leg is pulled before the hips come down.
DEEPEST_CROUCH = 0.12  # Of the leg's length.
KNEE_DAMPING = 0.02  # Seconds.


def lock_feet(clip: Clip, contacts: Array | None = None, levels: Array | None = None) -> Clip:
    """Hold each foot on one spot of the floor while it is planted; heel and toe still roll.

    `contacts` and `levels` are as in `Footing`, and are detected if left out. The hips keep their
    path and sink where a leg could not reach otherwise. A clip without legs comes back as it is.
    """
    body = body_map(clip.skeleton)
    if body.legs is None or len(clip) < 4:
        return clip
    contacts = detect_contacts(clip).contacts if contacts is None else contacts
    points = foot_points(clip)
    ankles = points[:, :, :1]
    twist = quat.about_z(_untwist(points, contacts, clip.fps))
    points = ankles + quat.rotate(twist[:, :, None], points - ankles)

    targets = points[:, :, 0].copy()
    for foot in range(2):
        targets[:, foot, :2] += _unslide(points[:, foot], contacts[:, foot], clip.fps, body.size)
    levels = floor_levels(points[..., 2], contacts) if levels is None else levels
    targets[:, :, 2] += _to_floor(points[..., 2] - levels, contacts, clip.fps, body.size)

    turns = world_pose(clip, [leg.end for leg in body.legs])[0]
    return place_feet(clip, targets, quat.multiply(twist, turns), contacts.max(axis=2))


def place_feet(clip: Clip, targets: Array, turns: Array, planted: Array) -> Clip:
    """Ankles at `targets`, turned as `turns`. The hips sink for a `planted` foot out of reach."""
    body = body_map(clip.skeleton)
    assert body.legs is not None
    places = world_pose(clip, [joint for leg in body.legs for joint in (leg.upper, leg.end)])[1]
    drop = hip_drop(clip, places[:, 1::2] - places[:, ::2], targets - places[:, ::2], planted)
    lowered = move_root(clip, lift=-drop)
    return solve_two_bone_ik(lowered, body.legs, targets, turns, KNEE_DAMPING)


def hip_drop(clip: Clip, legs: Array, wanted: Array, planted: Array) -> Array:
    """(frames,): how far the hips sink for `planted` legs to span the vectors `wanted`."""
    body = body_map(clip.skeleton)
    assert body.legs is not None
    lengths = np.array([limb_length(clip.skeleton, leg) for leg in body.legs])
    spans = np.maximum(length(legs), FULL_STRETCH * lengths)
    drop = -wanted[..., 2] - np.sqrt(np.maximum(spans**2 - length(wanted[..., :2]) ** 2, 0))
    drop = np.clip((drop * planted).max(axis=1), 0, DEEPEST_CROUCH * body.size)
    return envelope(drop, 0.08 * clip.fps)


def _unslide(points: Array, contacts: Array, fps: float, size: float) -> Array:
    """(frames, 2): the shift of one foot that stops the point it is rolling over."""
    steps = np.diff(points[..., :2], axis=0)
    planted = (contacts[1:] + contacts[:-1]) / 2
    speed = length(smooth(steps, JITTER_SECONDS * fps)) * fps / size
    share = planted**2 / (speed**2 + 0.03**2) ** 2 + 1e-12
    slide = (steps * share[..., None]).sum(axis=1) / share.sum(axis=1, keepdims=True)
    return _correction(slide, planted.max(axis=1), fps)


def _untwist(points: Array, contacts: Array, fps: float) -> Array:
    """(frames, 2): the turn about the vertical that stops a flat foot from swivelling."""
    soles = points[:, :, 1, :2] - points[:, :, 0, :2]
    steps = wrap_angle(np.diff(np.arctan2(soles[..., 1], soles[..., 0]), axis=0))
    flat = np.minimum(contacts[..., 0], contacts[..., 1])
    slow = smoothstep(np.abs(smooth(steps, 0.04 * fps)) * fps, PIVOT_RATE[1], PIVOT_RATE[0])
    held = (flat[1:] + flat[:-1]) / 2 * slow
    return np.hstack([_correction(steps[:, [foot]], held[:, foot], fps) for foot in range(2)])


def _to_floor(heights: Array, contacts: Array, fps: float, size: float) -> Array:
    """(frames, 2): the lift that puts planted feet on the floor and keeps free ones out of it."""
    clearance = heights.min(axis=2)
    planted = contacts.max(axis=2) ** 4
    width = 0.06 * fps
    lift = -smooth(clearance * planted, width) / np.maximum(smooth(planted, width), 0.5)
    lift = np.clip(lift, -0.08 * size, 0.08 * size)
    return lift + envelope(np.maximum(-(clearance + lift) - 0.015 * size, 0), 0.04 * fps)


def _correction(steps: Array, held: Array, fps: float) -> Array:
    """The smallest smooth curve whose own steps cancel `steps` as far as they are `held`.

    Least squares over the whole clip: its size, its acceleration, and, weighted by `held`, its
    failure to cancel. The normal equations are banded, so the time is linear.
    """
    from scipy.linalg import solveh_banded

    grip = (GRIP * fps) ** 2 * held**4
    stiffness = (RELEASE * fps / 2) ** 4
    bands = np.zeros((3, len(steps) + 1))
    bands[0] = 1
    bands[0, :-1] += grip
    bands[0, 1:] += grip
    bands[1, :-1] -= grip
    for start, weight in enumerate((1, 4, 1)):
        bands[0, start : len(steps) - 1 + start] += weight * stiffness
    bands[1, :-2] -= 2 * stiffness
    bands[1, 1:-1] -= 2 * stiffness
    bands[2, :-2] = stiffness
    pull = np.pad(steps * (grip * held)[:, None], [(1, 1), (0, 0)])
    return solveh_banded(bands, np.diff(pull, axis=0), lower=True)
