"""What a take's motion says about it: whether it loops, steps, rests and is upright."""

from typing import NamedTuple

import numpy as np

from ...arrays import length
from ...body.body_map import body_map
from ...body.contacts import detect_contacts, foot_points
from ...body.loop_seam import seam_of, with_margins
from ...body.root_trajectory import hip_centres, root_trajectory
from ...motion.clip import Clip
from ...motion.kinematics import world_positions
from ...motion.root_motion import rotate_2d

# Lengths are in leg lengths.
RUN_SPEED = 2.5  # A second, at which people break into a run.
_POSE_SECONDS, _STEPPING_SECONDS = 0.25, 1.0  # Shorter is a pose, or without a loop one move.
_LEAST_SPEED, _LEAST_STRIDE = 0.25, 0.15
_SWING = 0.4  # The feet's speed under the body while it steps, as a share of its own.
_STEADY_LOOP, _STEADY_TAKE = 0.8, 0.5  # Shares of the frames in which they swing.
_RESTING_SWAY, _RESTING_FEET = 0.25, 0.05
_LOWEST_HIPS, _LOWEST_HIND = 0.85, 0.6
_MOST_LEAN, _SPIN = np.radians(42), np.radians(150)
_TURN = np.radians(15)  # A second.


class Traits(NamedTuple):
    seconds: float
    is_pose: bool = False
    loops: bool = False
    steps: bool = False
    """It walks, runs or creeps, over the ground or in place."""
    rests: bool = False
    upright: bool = False
    turns: bool = False
    speed: float = 0.0
    """Leg lengths a second."""
    course: float = 0.0
    """The direction in which it goes."""
    slip: float = 0.0
    """The angle from where it faces to where it goes."""
    manner: float = 0.0
    """Least for the plainest of its kind: arms that swing in a gait, and hang at rest."""


def traits_of(clip: Clip) -> Traits:
    """A body without legs shows only its length and whether it loops."""
    is_still = not (np.ptp(clip.rotations, axis=0).any() or np.ptp(clip.translations, axis=0).any())
    if clip.seconds < _POSE_SECONDS or is_still:
        return Traits(clip.seconds, is_pose=True)
    body, seam, seconds = body_map(clip.skeleton), seam_of(clip), clip.seconds
    if body.legs is None:
        return Traits(seconds, loops=seam is not None)
    clip = with_margins(clip, seam)[0] if seam else clip
    way, hips = root_trajectory(clip), hip_centres(clip)[:, None]
    velocity = np.gradient(way[:, :2], axis=0) * clip.fps - detect_contacts(clip).drift
    forward, aside = rotate_2d(velocity, -way[:, 2]).mean(axis=0) / body.size
    speed, spin = float(np.hypot(forward, aside)), abs(way[-1, 2] - way[0, 2]) / clip.seconds

    points, feet = (world_positions(clip) - hips) / body.size, (foot_points(clip) - hips[:, None])
    ankles = feet[:, :, 0, :2] / body.size
    swings = length(np.gradient(ankles, axis=0)).mean(axis=1) * clip.fps > _SWING * speed
    # A runner's feet hang in the air, and a lunge's stand still for half of its loop.
    is_steady = speed > RUN_SPEED or swings.mean() > (_STEADY_LOOP if seam else _STEADY_TAKE)
    strides = speed > _LEAST_SPEED and length(ankles.std(axis=0)).min() > _LEAST_STRIDE
    course, turns = float(np.arctan2(*velocity.mean(axis=0)[::-1])), bool(spin > _TURN)
    along = course if seam and not turns else way[:, 2]
    lead = rotate_2d(ankles[:, 0] - ankles[:, 1], -along)[:, 0]
    passes = np.count_nonzero(np.diff(np.sign(lead[np.abs(lead) > _LEAST_STRIDE])))
    repeats = bool(seam or seconds > _STEPPING_SECONDS) if body.four_legged else passes > 1
    steps = strides and is_steady and repeats and spin < _SPIN
    sway = float(length(points[:, body.major].std(axis=0)).max())
    is_planted = length((ankles[:, 0] - ankles[:, 1]).std(axis=0)) < _RESTING_FEET

    height = -feet[..., 2].min(axis=(1, 2)).mean() / body.size
    top = points[:, body.hips if body.head is None else body.head].mean(axis=0)
    lean = 0.0 if body.four_legged or body.head is None else np.arctan2(length(top[:2]), top[2])
    hands = points[:, [limb.end for limb in body.arms or body.legs]]
    swing, raised = length(hands.std(axis=0)).mean(), hands[..., 2].mean()
    return Traits(
        seconds,
        loops=seam is not None,
        steps=bool(steps),
        rests=bool(sway < _RESTING_SWAY and is_planted and speed < _LEAST_SPEED),
        upright=height > (_LOWEST_HIND if body.four_legged else _LOWEST_HIPS) and lean < _MOST_LEAN,
        turns=bool(steps and turns),
        speed=speed,
        course=course,
        slip=float(np.arctan2(aside, forward)),
        manner=float(-swing if steps else raised + sway + lean - height),
    )
