"""A walker: footprints along a route, feet that roll over them, and a body that follows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep
from ..body.body_map import body_map
from ..body.root_trajectory import move_root
from ..body.two_bone_ik import solve_two_bone_ik
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import envelope, rate, smooth
from ..motion.kinematics import world_positions
from ..motion.root_motion import rotate_2d
from .figure import ANKLE_HEIGHT, BALL, HEEL, LEG_LENGTH, sample_skeleton

FPS = 30.0
_X, _Y, _Z = np.eye(3)
# Rotation vectors: they tip the figure forwards, tip it to its left, and turn it to its left.
about_x, about_y, about_z = (partial(np.outer, b=axis) for axis in (_X, _Y, _Z))
_GRAVITY = 9.81  # m/s².


@dataclass(frozen=True)
class Gait:
    """Lengths in metres, angles in radians, times as shares of a stride."""

    cadence: float
    """Strides a second, with `cadence_gain` more for each metre a second."""
    cadence_gain: float
    stance: float
    midstance: float
    """When in the stride the hips pass over the ankle."""
    heel_strike: float
    """How far the toes point up as the heel lands."""
    foot_lift: float
    half_step_width: float
    hip_height: float
    bob: float
    """Positive rises over the planted foot, as in a walk; negative sinks, as in a run."""
    lean: float
    arm_swing: float
    elbow_bend: float
    heel_off: float = 0.5
    """When in the stance the heel starts to rise."""
    max_extension: float = 0.993
    """Leg lengths. The hips dip to keep the feet within it."""
    standing_foot: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """How much further out, back and turned out the left foot stands; the right is in front."""


WALK = Gait(0.56, 0.28, 0.62, 0.25, 0.28, 0.035, 0.075, 0.960, 0.014, 0.04, 0.30, 0.30)
RUN = Gait(1.15, 0.08, 0.36, 0.12, 0.12, 0.20, 0.055, 0.935, -0.030, 0.16, 0.55, 1.45)


class _Trunk(NamedTuple):
    hips: float = 0.0
    spine: float = 0.0
    chest: float = 0.0
    neck: float = 0.0
    head: float = 0.0


# The trunk, in radians.
_TWIST = _Trunk(hips=-0.09, spine=0.07, chest=0.10, neck=-0.08)
_SWAY = _Trunk(hips=-0.05, spine=0.05)
_REST_PITCH = _Trunk(neck=0.08, head=-0.05)
_PITCH_NOISE, _YAW_NOISE = _Trunk(chest=0.01, head=0.03), _Trunk(head=0.06)
_LEAN = _Trunk(chest=0.4, neck=-0.8)  # For each radian of the spine's lean.
_ACCELERATION_LEAN = 0.03  # For each m/s².
_BANK_ROLL = 0.6  # For each g sideways.
_LOOK_AHEAD_SECONDS = 0.2  # The neck turns into a curve.
_TWIST_LEAD = 0.04  # Strides.
_LEAN_SMOOTHING_FRAMES = 4

# The path of the hips.
_PADDING_SECONDS = 2  # The first and last footprints lie outside the take.
_MIN_CADENCE_SPEED, _FULL_VIGOUR_SPEED = 0.8, 1.2  # Metres a second.
_SPEED_NOISE, _CADENCE_NOISE, _ARM_SWING_NOISE = 0.02, 0.015, 0.1  # Shares of each.
_NOISE_SMOOTHING_SECONDS = 0.5
_STANDING_HIP_HEIGHT = 0.972  # Metres.
_SWAY_SHIFT = 0.25  # Of the distance to the planted foot.
_BANK_SHIFT = 0.3  # Metres for each g sideways.
_DIP_SMOOTHING_FRAMES = 1.5

# The feet.
_STRIDE_METRES = (0.02, 1.1)  # With which a foot does not roll, and rolls fully.
_TOE_OFF_PITCH, _TOE_OUT = 1.15, 0.1  # Radians.
_FOOT_FLAT = 0.2  # Of the stance.
_HEEL_PEAK = 0.12  # Strides after the stance.
_HEEL_FALLS = (0.15, 0.95)  # From and to, as shares of the swing.
_TOES_STRAIGHT = 0.6  # Of the swing.
_HEEL_EXPONENT, _LIFT_EXPONENT = 1.5, 0.85  # The heel rises late, and the lift peaks early.
_KNEE_HINT = 0.3  # Radians. Tells the solver which way the knee bends.

# The arms.
_ARM_DROP, _STANDING_ELBOW_BEND, _WRIST_BEND = 1.42, 0.2, 0.12  # Radians from the T-pose.
_FOREARM_SWING = 0.45  # Of the upper arm's swing.
_ARM_PULL_BACK = 0.2  # Of the elbow's bend.


class _Foot(NamedTuple):
    ankle: Array
    rotation: Array
    toe_bend: Array


class Walker(NamedTuple):
    """The body before its legs reach for the feet. Arrays have a row for each frame."""

    gait: Gait
    pose: dict[str, list[Array]]
    """Each joint's rotation vectors, which are applied last to first."""
    hips: Array
    times: Array
    """Seconds; they begin before the take."""
    heading: Array
    phase: Array
    """Strides. The left heel lands on each whole one."""
    vigour: Array
    """From 0, standing, to 1."""


def perform(
    gait: Gait,
    speed: Array,
    turn_rate: Array,
    rng: np.random.Generator,
    acting: Callable[[Walker], Walker] | None = None,
) -> Clip:
    """One frame for each value of `speed` (m/s) and `turn_rate` (rad/s, left is positive).

    `acting` may change the pose and the hips; the feet keep to their footprints.
    """
    pad = round(_PADDING_SECONDS * FPS)
    speed, turn_rate = (np.pad(values, pad, mode="edge") for values in (speed, turn_rate))

    def noise(deviation: float) -> Array:
        white = rng.normal(size=len(speed) + 2 * pad)
        smoothed = smooth(white, _NOISE_SMOOTHING_SECONDS * FPS)[pad:-pad]
        return deviation * smoothed / smoothed.std()

    speed = speed * (1 + noise(_SPEED_NOISE))
    heading = np.cumsum(turn_rate) / FPS
    heading -= heading[pad]
    route = np.cumsum(rotate_2d(-_Y[:2], heading) * speed[:, None], axis=0) / FPS
    route -= route[pad]
    cadence = gait.cadence + gait.cadence_gain * np.maximum(speed, _MIN_CADENCE_SPEED)
    cadence *= 1 + noise(_CADENCE_NOISE)
    phase = rng.uniform() + np.cumsum(cadence) / FPS
    vigour = smoothstep(speed, 0.0, _FULL_VIGOUR_SPEED)
    feet = [
        _foot(gait, np.c_[route, heading, 1 - vigour], phase + delay, side)
        for delay, side in ((0, 1), (0.5, -1))
    ]

    sway = np.cos(2 * np.pi * (phase - gait.stance / 2)) * vigour  # 1 over the left foot.
    twist = np.cos(2 * np.pi * (phase + _TWIST_LEAD)) * vigour  # 1 with the left foot in front.
    acceleration = smooth(rate(speed, FPS), _LEAN_SMOOTHING_FRAMES)
    lean = gait.lean * vigour + _ACCELERATION_LEAN * acceleration
    bank = smooth(speed * turn_rate, _LEAN_SMOOTHING_FRAMES) / _GRAVITY
    pose = _arms(gait, twist * (1 + noise(_ARM_SWING_NOISE)), vigour) | {
        "Hips": [
            about_z(heading + _TWIST.hips * twist),
            about_y(_BANK_ROLL * bank + _SWAY.hips * sway),
        ],
        "Spine": [about_x(lean), about_y(_SWAY.spine * sway), about_z(_TWIST.spine * twist)],
        "Chest": [
            about_x(_LEAN.chest * lean + noise(_PITCH_NOISE.chest)),
            about_z(_TWIST.chest * twist),
        ],
        "Neck": [
            about_x(_REST_PITCH.neck + _LEAN.neck * lean),
            about_z(_LOOK_AHEAD_SECONDS * turn_rate + _TWIST.neck * twist),
        ],
        "Head": [
            about_x(noise(_PITCH_NOISE.head) + _REST_PITCH.head),
            about_z(noise(_YAW_NOISE.head)),
        ],
    }
    for side, foot in zip(("Left", "Right"), feet, strict=True):
        pose[f"{side}Leg"] = [_KNEE_HINT * _X]
        pose[f"{side}ToeBase"] = [about_x(-foot.toe_bend)]
    shift = _SWAY_SHIFT * gait.half_step_width * sway + _BANK_SHIFT * bank
    bob = gait.bob * np.cos(4 * np.pi * (phase - gait.stance / 2)) * vigour
    height = _STANDING_HIP_HEIGHT + (gait.hip_height - _STANDING_HIP_HEIGHT) * vigour + bob
    hips = np.c_[route + rotate_2d(_X[:2], heading) * shift[:, None], height]
    walker = Walker(gait, pose, hips, (np.arange(len(hips)) - pad) / FPS, heading, phase, vigour)
    walker = acting(walker) if acting else walker
    return _with_legs(_posed(walker.pose, walker.hips), feet, gait.max_extension)[pad:-pad]


def _foot(gait: Gait, way: Array, phase: Array, side: int) -> _Foot:
    """`way` (frames, 4) has x, y, the heading, and how nearly the figure stands."""
    stride, within = np.floor(phase), phase % 1

    def footprint(number: Array) -> Array:
        x, y, yaw, standing = (np.interp(number + gait.midstance, phase, row) for row in way.T)
        offset = side * (_X * gait.half_step_width + np.outer(standing, gait.standing_foot))
        return np.c_[np.c_[x, y] + rotate_2d(offset[:, :2], yaw), yaw + offset[:, 2]]

    previous, current, following = (footprint(stride + step) for step in (-1, 0, 1))
    swing = np.clip((within - gait.stance) / (1 - gait.stance), 0, 1)
    place = current + (following - current) * smoothstep(swing)[:, None]
    roll_in = smoothstep(length((current - previous)[:, :2]), *_STRIDE_METRES)
    roll_out = smoothstep(length((following - current)[:, :2]), *_STRIDE_METRES)
    rise = smoothstep(within, gait.heel_off * gait.stance, gait.stance + _HEEL_PEAK)
    rise **= _HEEL_EXPONENT
    fall = smoothstep(swing, *_HEEL_FALLS)
    landing = smoothstep(within, _FOOT_FLAT * gait.stance, 0.0)
    pitch = roll_out * (_TOE_OFF_PITCH * rise * (1 - fall) - gait.heel_strike * fall)
    pitch -= roll_in * gait.heel_strike * landing

    yaw, tilt = quat.about_z(place[:, 2] + _TOE_OUT * side), quat.from_vector(about_x(pitch))
    pivot = np.where(pitch[:, None] > 0, BALL, HEEL)
    lift = gait.foot_lift * np.sqrt(roll_out) * np.sin(np.pi * swing**_LIFT_EXPONENT) ** 2
    ankle = np.c_[place[:, :2], ANKLE_HEIGHT + lift]
    ankle += quat.rotate(yaw, pivot - quat.rotate(tilt, pivot))
    toe_bend = np.maximum(pitch, 0) * smoothstep(swing, _TOES_STRAIGHT, 0)
    return _Foot(ankle, quat.multiply(yaw, tilt), toe_bend)


def _arms(gait: Gait, twist: Array, vigour: Array) -> dict[str, list[Array]]:
    pose = {}
    bend = _STANDING_ELBOW_BEND + (gait.elbow_bend - _STANDING_ELBOW_BEND) * vigour
    pull_back = _ARM_PULL_BACK * gait.elbow_bend * vigour
    for name, side in (("Left", 1), ("Right", -1)):
        swing = gait.arm_swing * side * twist
        delayed = np.r_[swing[:2], swing[:-2]]  # The forearm trails the upper arm.
        pose[f"{name}Arm"] = [about_x(swing + pull_back), _ARM_DROP * side * _Y]
        pose[f"{name}ForeArm"] = [about_z(-side * (bend - _FOREARM_SWING * delayed))]
        pose[f"{name}Hand"] = [_WRIST_BEND * side * _Y]
    return pose


def _posed(pose: dict[str, list[Array]], hips: Array) -> Clip:
    skeleton = sample_skeleton()
    rotations = np.tile(quat.IDENTITY, (len(hips), len(skeleton), 1))
    for name, vectors in pose.items():
        joint = skeleton.names.index(name)
        for vector in vectors:
            rotations[:, joint] = quat.multiply(rotations[:, joint], quat.from_vector(vector))
    translations = np.tile(skeleton.offsets, (len(hips), 1, 1))
    translations[:, 0] = hips
    return Clip(skeleton, rotations, translations, FPS)


def _with_legs(clip: Clip, feet: list[_Foot], max_extension: float) -> Clip:
    legs = body_map(clip.skeleton).legs
    assert legs is not None
    ankles = np.stack([foot.ankle for foot in feet], axis=1)
    spans = world_positions(clip, [leg.upper for leg in legs]) - ankles
    reach = max_extension * LEG_LENGTH
    max_heights = np.sqrt(np.maximum(reach**2 - length(spans[..., :2]) ** 2, 0))
    dip = np.maximum(spans[..., 2] - max_heights, 0).max(axis=1)
    lowered = move_root(clip, lift=-envelope(dip, _DIP_SMOOTHING_FRAMES))
    return solve_two_bone_ik(
        lowered, legs, ankles, np.stack([foot.rotation for foot in feet], axis=1)
    )
