"""A walker: footprints along a route, feet that roll over them, and a body that follows."""

from dataclasses import dataclass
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
from .figure import ANKLE_HEIGHT, BALL, HEEL, LEG, sample_skeleton

FPS = 30.0
_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True)
class Gait:
    """Lengths in metres, angles in radians, times as shares of a stride."""

    cadence: tuple[float, float]
    """Strides a second: this much, and more for each metre a second."""
    stance: float
    plant_ahead: float
    """When in the stride the hips pass over the ankle."""
    strike: float
    """How far the toes point up as the heel lands."""
    lift: float
    trajectory: float
    hips: float
    bob: float
    """Positive rises over the planted foot, as in a walk; negative sinks, as in a run."""
    lean: float
    swing: float
    elbow: float


WALK = Gait((0.56, 0.28), 0.62, 0.25, 0.28, 0.035, 0.075, 0.960, 0.014, 0.04, 0.30, 0.30)
RUN = Gait((1.15, 0.08), 0.36, 0.12, 0.12, 0.20, 0.055, 0.935, -0.030, 0.16, 0.55, 1.45)


class _Foot(NamedTuple):
    ankle: Array
    rotation: Array
    toe_bend: Array


def perform(gait: Gait, speed: Array, turning: Array, rng: np.random.Generator) -> Clip:
    """One frame for each value of `speed` (m/s) and `turning` (rad/s, left is positive)."""
    lead = round(2 * FPS)  # The first and last footprints lie outside the take.
    speed, turning = (np.pad(values, lead, mode="edge") for values in (speed, turning))

    def wander(amount: float) -> Array:
        noise = smooth(rng.normal(size=len(speed) + 2 * lead), 0.5 * FPS)[lead:-lead]
        return amount * noise / noise.std()

    speed = speed * (1 + wander(0.02))
    heading = np.cumsum(turning) / FPS
    heading -= heading[lead]
    route = np.cumsum(rotate_2d(-_Y[:2], heading) * speed[:, None], axis=0) / FPS
    route -= route[lead]
    cadence = (gait.cadence[0] + gait.cadence[1] * np.maximum(speed, 0.8)) * (1 + wander(0.015))
    phase = rng.uniform() + np.cumsum(cadence) / FPS
    feet = [_foot(gait, route, heading, phase + delay, side) for delay, side in ((0, 1), (0.5, -1))]

    vigour = smoothstep(speed, 0.0, 1.2)
    sway = np.cos(2 * np.pi * (phase - gait.stance / 2)) * vigour  # 1 over the left foot.
    twist = np.cos(2 * np.pi * (phase + 0.04)) * vigour  # 1 with the left foot in front.
    lean = gait.lean * vigour + 0.03 * smooth(rate(speed, FPS), 4)
    bank = smooth(speed * turning, 4) / 9.81
    turns = _arms(gait, twist * (1 + wander(0.1)), vigour) | {
        "Hips": [_Z * (heading - 0.09 * twist)[:, None], np.outer(0.6 * bank - 0.05 * sway, _Y)],
        "Spine": [np.outer(lean, _X), np.outer(0.05 * sway, _Y), np.outer(0.07 * twist, _Z)],
        "Chest": [np.outer(0.4 * lean + wander(0.01), _X), np.outer(0.10 * twist, _Z)],
        "Neck": [np.outer(0.08 - 0.8 * lean, _X), np.outer(0.2 * turning - 0.08 * twist, _Z)],
        "Head": [np.outer(wander(0.03) - 0.05, _X), np.outer(wander(0.06), _Z)],
    }
    for side, foot in zip(("Left", "Right"), feet, strict=True):
        turns[f"{side}Leg"] = [0.3 * _X]  # Tells the solver which way the knee bends.
        turns[f"{side}ToeBase"] = [np.outer(-foot.toe_bend, _X)]
    aside = rotate_2d(_X[:2], heading) * (0.25 * gait.trajectory * sway + 0.3 * bank)[:, None]
    bob = gait.bob * np.cos(4 * np.pi * (phase - gait.stance / 2)) * vigour
    hips = np.c_[route + aside, 0.972 + (gait.hips - 0.972) * vigour + bob]
    return _with_legs(_posed(turns, hips), feet)[lead:-lead]


def _foot(gait: Gait, route: Array, heading: Array, phase: Array, side: int) -> _Foot:
    stride, within = np.floor(phase), phase % 1

    def footprint(number: Array) -> Array:
        at = [np.interp(number + gait.plant_ahead, phase, values) for values in (*route.T, heading)]
        return np.c_[np.c_[at[0], at[1]] + rotate_2d(_X[:2] * side * gait.trajectory, at[2]), at[2]]

    before, last, coming = (footprint(stride + step) for step in (-1, 0, 1))
    swing = np.clip((within - gait.stance) / (1 - gait.stance), 0, 1)
    place = last + (coming - last) * smoothstep(swing)[:, None]
    arrived, leaving = (
        smoothstep(length((b - a)[:, :2]), 0.02, 1.1) for a, b in ((before, last), (last, coming))
    )
    rise = smoothstep(within, 0.5 * gait.stance, gait.stance + 0.12) ** 1.5
    fall = smoothstep(swing, 0.15, 0.95)
    landing = smoothstep(within, 0.2 * gait.stance, 0.0)
    pitch = (
        leaving * (1.15 * rise * (1 - fall) - gait.strike * fall) - arrived * gait.strike * landing
    )

    yaw, tilt = quat.about_z(place[:, 2] + 0.1 * side), quat.from_vector(np.outer(pitch, _X))
    pivot = np.where(pitch[:, None] > 0, BALL, HEEL)
    lift = gait.lift * np.sqrt(leaving) * np.sin(np.pi * swing**0.85) ** 2
    ankle = np.c_[place[:, :2], ANKLE_HEIGHT + lift]
    ankle += quat.rotate(yaw, pivot - quat.rotate(tilt, pivot))
    return _Foot(ankle, quat.multiply(yaw, tilt), np.maximum(pitch, 0) * smoothstep(swing, 0.6, 0))


def _arms(gait: Gait, twist: Array, vigour: Array) -> dict[str, list[Array]]:
    turns = {}
    for name, side in (("Left", 1), ("Right", -1)):
        back = gait.swing * side * twist
        follow = np.r_[back[:2], back[:-2]]  # The forearm trails the upper arm.
        elbow = 0.2 + (gait.elbow - 0.2) * vigour - 0.45 * follow
        turns[f"{name}Arm"] = [np.outer(back + 0.2 * gait.elbow * vigour, _X), 1.42 * side * _Y]
        turns[f"{name}ForeArm"] = [np.outer(-side * elbow, _Z)]
        turns[f"{name}Hand"] = [0.12 * side * _Y]
    return turns


def _posed(turns: dict[str, list[Array]], hips: Array) -> Clip:
    """Each joint's rotation vectors are applied last to first."""
    skeleton = sample_skeleton()
    rotations = np.tile(quat.IDENTITY, (len(hips), len(skeleton), 1))
    for name, vectors in turns.items():
        joint = skeleton.names.index(name)
        for vector in vectors:
            rotations[:, joint] = quat.multiply(rotations[:, joint], quat.from_vector(vector))
    translations = np.tile(skeleton.offsets, (len(hips), 1, 1))
    translations[:, 0] = hips
    return Clip(skeleton, rotations, translations, FPS)


def _with_legs(clip: Clip, feet: list[_Foot]) -> Clip:
    legs = body_map(clip.skeleton).legs
    assert legs is not None
    ankles = np.stack([foot.ankle for foot in feet], axis=1)
    spans = world_positions(clip, [leg.upper for leg in legs]) - ankles
    room = np.sqrt(np.maximum((0.993 * LEG) ** 2 - length(spans[..., :2]) ** 2, 0))
    lowered = move_root(clip, lift=-envelope(np.maximum(spans[..., 2] - room, 0).max(axis=1), 1.5))
    return solve_two_bone_ik(
        lowered, legs, ankles, np.stack([foot.rotation for foot in feet], axis=1)
    )
