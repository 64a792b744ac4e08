"""What makes the walker look alive: breath, weight, glances, overlap, and a wave.

Angles are radians, lengths metres, and lags shares of a stride.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, smoothstep
from ..motion.filters import average, rate
from ..motion.root_motion import rotate_2d
from .gait import FPS, Walker, about_x, about_y, about_z

Keys = Sequence[tuple[float, float, float]]
"""Changes of a value that starts at 0: from and until which second, and to what."""


class Acting(NamedTuple):
    weight: Keys = ()
    """While standing: 1 is on the left leg, -1 on the right."""
    glance: Keys = ()
    """To the left."""
    wave: tuple[float, float] | None = None
    """The seconds at which the right hand starts to rise, and to sink."""


class _Arm(NamedTuple):
    swing: Array
    """Backwards."""
    drop: Array
    """From the T-pose."""
    twist: Array
    """Inwards, about the upper arm."""
    elbow: Array
    wrist: Array
    """In the elbow's plane."""
    shrug: Array
    palm: Array | float = 0.0
    """Turned from the thigh to the back."""


_BREATH_SECONDS = 4.0
_USUAL_WEIGHT = 0.35  # Nobody stands on both legs alike.
_WEIGHT_SHIFT, _WEIGHT_TILT = 0.055, 0.095
_SETTLE_SECONDS = 0.25  # How long the trunk and arms trail a change of speed.
_ARM_LAG, _ELBOW_LAG, _WRIST_LAG, _HEAD_LAG = 0.02, 0.09, 0.19, 0.07
_SWING_SHARES = {1: 1.08, -1: 0.9}  # The left arm swings further.
_WAVES_A_SECOND, _RAISE_SECONDS, _LOWER_SECONDS = 2.1, 0.6, 0.85


def acted(acting: Acting, walker: Walker) -> Walker:
    gait, times, vigour = walker.gait, walker.times, walker.vigour
    # The weight goes over a foot before the other one lifts, so the sway outlasts the speed.
    stepping = np.minimum(2.5 * average(vigour, 0.25 * FPS), 1)
    sway = _cycle(walker, gait.stance / 2)  # 1 over the left foot.
    stride = _cycle(walker, 0) * vigour  # 1 with the left foot in front.
    bounce = _cycle(walker, gait.stance / 2 + _HEAD_LAG, 2) * vigour * np.sign(gait.bob)
    breath = np.sin(2 * np.pi * times / _BREATH_SECONDS) * (1 - 0.6 * vigour)
    surge = _later(average(rate(vigour, FPS), 0.1 * FPS), _SETTLE_SECONDS)

    def weight(lag: float) -> Array:
        return (_USUAL_WEIGHT + _keyed(times - lag, acting.weight)) * (1 - stepping)

    tilt = _WEIGHT_TILT * weight(0) + 0.025 * _cycle(walker, 0.14) * stepping
    counter = _WEIGHT_TILT * weight(0.15) + 0.025 * _cycle(walker, 0.2) * stepping
    glance, late_glance = (_keyed(times - lag, acting.glance) for lag in (0, 0.2))
    turning = average(np.abs(rate(glance, FPS)), 2)  # A head dips as it turns.
    greeting = _raised(times, acting.wave, 0.1)
    added = {
        "Hips": [about_y(-tilt), about_z(0.06 * weight(0.1) - 0.03 * stride)],
        "Spine": [about_y(0.8 * counter), about_x(0.012 * bounce - 0.008 * breath)],
        "Chest": [
            about_y(0.75 * counter + 0.05 * greeting),
            about_z(0.2 * late_glance - 0.07 * weight(0.3) + 0.08 * _cycle(walker, 0.03) * vigour),
            about_x(-0.018 * breath - 0.025 * surge - 0.04 * greeting),
        ],
        "Neck": [about_z(0.3 * glance - 0.055 * stride), about_x(0.02 * breath + 0.03 * surge)],
        "Head": [
            about_z(0.5 * glance),
            about_y(-0.45 * counter + 0.06 * glance - 0.17 * greeting),
            about_x(0.06 * turning - 0.022 * bounce - 0.03 - 0.04 * greeting),
        ],
    }
    pose = walker.pose | {name: [*walker.pose[name], *more] for name, more in added.items()}
    for name, side in (("Left", 1), ("Right", -1)):
        arm = _swinging(walker, side, breath, surge)
        # The arms hang plumb under a tilted chest, and clear of the hip that juts out.
        arm = arm._replace(drop=arm.drop - side * 0.5 * _WEIGHT_TILT * weight(0.3))
        if acting.wave and side < 0:
            arm = _waving(arm, times, acting.wave)
        pose[f"{name}Shoulder"] = [about_y(-side * arm.shrug), about_z(0.16 * side * arm.swing)]
        pose[f"{name}Arm"] = [about_x(arm.swing), about_y(side * arm.drop), about_x(arm.twist)]
        pose[f"{name}ForeArm"] = [about_z(-side * arm.elbow), about_x(arm.palm)]
        pose[f"{name}Hand"] = [about_z(-side * arm.wrist), about_y(0.1 * side * arm.drop)]
    aside = sway * (0.03 * (stepping - vigour) + 0.3 * gait.bob * vigour)
    aside += _WEIGHT_SHIFT * weight(0)
    ahead = 0.006 * np.sin(np.pi * times / _BREATH_SECONDS) * (1 - vigour)
    ahead -= 0.5 * max(gait.bob, 0) * _cycle(walker, gait.stance / 2 - 0.125, 2) * vigour
    shift = rotate_2d(np.c_[aside, -ahead], walker.heading)
    return walker._replace(pose=pose, hips=walker.hips + np.c_[shift, 0.006 * (1 - vigour)])


def _swinging(walker: Walker, side: int, breath: Array, surge: Array) -> _Arm:
    """Each part of the arm trails the one above it."""
    gait, vigour = walker.gait, _later(average(walker.vigour, 0.15 * FPS), 0.15)
    uneven = 1 + 0.1 * np.sin(2 * np.pi * 0.29 * walker.phase + side)
    size = gait.arm_swing * _SWING_SHARES[side] * uneven * vigour
    upper, lower, hand = (
        side * size * _cycle(walker, lag) for lag in (_ARM_LAG, _ELBOW_LAG, _WRIST_LAG)
    )
    resting = 0.27 - 0.04 * side
    elbow = resting + (gait.elbow_bend - resting) * vigour
    return _Arm(
        swing=upper + 0.05 + 0.11 * gait.elbow_bend * vigour + 0.07 * surge + 0.012 * breath,
        drop=1.37 - 0.04 * elbow - 0.1 * upper,
        twist=0.2 + 0.1 * elbow - 0.25 * lower,
        elbow=elbow - 0.65 * lower / (1 + gait.elbow_bend**2) - 0.06 * surge + 0.015 * breath,
        wrist=-0.4 * hand,
        shrug=0.018 * breath - 0.07 + 0.02 * _cycle(walker, 0.4, 2) * vigour,
    )


def _waving(arm: _Arm, times: Array, wave: tuple[float, float]) -> _Arm:
    """The elbow bends first and straightens last, so the hand travels close to the body."""
    raised, bent = _raised(times, wave, 0.08), _raised(times, wave, -0.06)
    wagging = smoothstep(times - wave[0], 0.35, 0.7) * smoothstep(times - wave[1], 0.3, -0.3)

    def wag(lag: float) -> Array:
        return wagging * np.sin(2 * np.pi * _WAVES_A_SECOND * (times - wave[0] - 0.45 - lag))

    return _Arm(
        swing=arm.swing + (-0.45 - arm.swing) * raised,
        drop=arm.drop + (0.62 + 0.05 * wag(-0.04) - arm.drop) * raised,
        twist=arm.twist + (-1.0 - 0.1 * wag(0) - arm.twist) * _raised(times, wave, 0.14),
        elbow=arm.elbow + (1.9 + 0.3 * wag(0) - arm.elbow) * bent,
        wrist=arm.wrist + 0.33 * wag(0.07),
        shrug=arm.shrug + 0.16 * raised,
        palm=0.55 * raised,
    )


def _raised(times: Array, wave: tuple[float, float] | None, late: float) -> Array:
    """From 0 to 1 and back. What rises `late` seconds later sinks as much sooner."""
    if wave is None:
        return np.zeros(len(times))
    rising = smoothstep(times - wave[0] - late, 0, _RAISE_SECONDS)
    return average(rising * smoothstep(times - wave[1] + late, _LOWER_SECONDS, 0), 1.5)


def _cycle(walker: Walker, peak: float, times_a_stride: int = 1) -> Array:
    return np.cos(2 * np.pi * times_a_stride * (walker.phase - peak))


def _later(values: Array, seconds: float) -> Array:
    frames = np.arange(len(values))
    return np.interp(frames - seconds * FPS, frames, values)


def _keyed(times: Array, keys: Keys) -> Array:
    values = np.zeros(len(times))
    for start, end, value in keys:
        values += (value - values) * smoothstep(times, start, end)
    return values
