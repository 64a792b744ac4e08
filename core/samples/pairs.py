"""The sample pairs: two figures who walk up to each other and shake hands."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import smoothstep
from ..body.body_map import body_map
from ..body.root_trajectory import hip_centres, move_root
from ..body.two_bone_ik import solve_two_bone_ik
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from .gait import FPS, WALK, perform

_DISTANCE = 0.95  # Metres between the two as they stand.
_SLOWING_SECONDS = 1.4
_REACHING_SECONDS = 0.7
_WRIST_X, _WRIST_Y = -0.02, 0.07  # Metres from the point between the two.
_WRIST_PITCH = -0.9  # Radians.
_DUET_SEED = 9


class _Greeting(NamedTuple):
    speed: float
    """Metres a second."""
    stopped: float
    """This and the next three are seconds into the take."""
    meeting: float
    parting: float
    seconds: float = 7.0
    height: float = 1.08
    """Of the hands. This and the next are metres."""
    amplitude: float = 0.035
    frequency: float = 2.0
    """Shakes a second."""
    lean: float = WALK.lean
    arm_swing: float = WALK.arm_swing


_GREETINGS = (
    _Greeting(1.0, 2.6, 3.0, 5.0),
    _Greeting(1.2, 2.2, 2.8, 5.4),
    _Greeting(1.1, 2.8, 3.4, 5.2),
)
_MOODS = {
    "calm": _Greeting(1.1, 2.2, 2.6, 4.1, 5.2),
    "eager": _Greeting(1.35, 2.0, 2.2, 3.3, 4.3, 1.22, 0.07, 2.75, -0.04, 0.5),
    "weary": _Greeting(0.8, 2.5, 3.1, 5.1, 6.4, 0.98, 0.012, 1.5, 0.25, 0.1),
}


def sample_pairs() -> list[tuple[Clip, Clip]]:
    """Synthetic (leader, partner) takes at 30 fps. Every call gives the same."""
    return [_handshake(greeting, n, f"greeting_{n}") for n, greeting in enumerate(_GREETINGS, 1)]


def sample_duets() -> list[tuple[Clip, Clip, str]]:
    """A synthetic handshake in three moods, each with its mood's name."""
    return [
        (*_handshake(greeting, _DUET_SEED, f"synthetic_{mood}"), mood)
        for mood, greeting in _MOODS.items()
    ]


def _handshake(greeting: _Greeting, seed: int, name: str) -> tuple[Clip, Clip]:
    times = np.arange(round(greeting.seconds * FPS)) / FPS
    slowing = smoothstep(times, greeting.stopped, greeting.stopped - _SLOWING_SECONDS)
    speeds = greeting.speed * slowing
    holding = smoothstep(times, greeting.meeting - _REACHING_SECONDS, greeting.meeting)
    holding *= smoothstep(times, greeting.parting + _REACHING_SECONDS, greeting.parting)
    shake = np.sin(2 * np.pi * greeting.frequency * (times - greeting.meeting))
    height = greeting.height + greeting.amplitude * shake
    gait = replace(WALK, lean=greeting.lean, arm_swing=greeting.arm_swing)
    pair: list[Clip] = []
    for role, heading in (("leader", 0.0), ("partner", np.pi)):
        clip = perform(gait, speeds, 0 * speeds, np.random.default_rng([seed, len(pair)]))
        clip = move_root(clip, np.r_[[0, _DISTANCE / 2] - hip_centres(clip)[-1, :2], 0])
        arms = body_map(clip.skeleton).arms
        assert arms is not None
        rotations, positions = world_pose(clip, [arms[1].middle, arms[1].end])
        target = np.c_[0 * times + _WRIST_X, 0 * times + _WRIST_Y, height]
        wrists = positions[:, 1] + holding[:, None] * (target - positions[:, 1])
        pitch = quat.from_vector(np.outer(_WRIST_PITCH * holding, [1, 0, 0]))
        raised = quat.multiply(pitch, rotations[:, 1])
        clip = solve_two_bone_ik(clip, arms[1:], wrists[:, None], raised[:, None])
        pair.append(replace(move_root(clip, np.array([0, 0, heading])), name=f"{name}_{role}"))
    return pair[0], pair[1]
