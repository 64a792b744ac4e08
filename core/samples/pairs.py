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

APART = 0.95  # Metres between the two as they stand.


class _Greeting(NamedTuple):
    speed: float
    """Metres a second."""
    stopped: float
    """This and the next three are seconds into the take."""
    meeting: float
    parting: float
    seconds: float = 7.0
    height: float = 1.08
    shake: float = 0.035
    beat: float = 2.0
    """Shakes a second."""
    lean: float = WALK.lean
    swing: float = WALK.swing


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
    return [_greeted(own, n, f"greeting_{n}") for n, own in enumerate(_GREETINGS, 1)]


def sample_duets() -> list[tuple[Clip, Clip, str]]:
    """A synthetic handshake in three moods, each with its mood's name."""
    return [(*_greeted(own, 9, f"synthetic_{mood}"), mood) for mood, own in _MOODS.items()]


def _greeted(how: _Greeting, seed: int, name: str) -> tuple[Clip, Clip]:
    times = np.arange(round(how.seconds * FPS)) / FPS
    speeds = how.speed * smoothstep(times, how.stopped, how.stopped - 1.4)
    holding = smoothstep(times, how.meeting - 0.7, how.meeting)
    holding *= smoothstep(times, how.parting + 0.7, how.parting)
    height = how.height + how.shake * np.sin(2 * np.pi * how.beat * (times - how.meeting))
    gait = replace(WALK, lean=how.lean, swing=how.swing)
    pair: list[Clip] = []
    for role, turn in (("leader", 0.0), ("partner", np.pi)):
        clip = perform(gait, speeds, 0 * speeds, np.random.default_rng([seed, len(pair)]))
        clip = move_root(clip, np.r_[[0, APART / 2] - hip_centres(clip)[-1, :2], 0])
        arms = body_map(clip.skeleton).arms
        assert arms is not None
        turns, places = world_pose(clip, [arms[1].middle, arms[1].end])
        goal = np.c_[0 * times - 0.02, 0 * times + 0.07, height]
        wrists = places[:, 1] + holding[:, None] * (goal - places[:, 1])
        raised = quat.multiply(quat.from_vector(np.outer(-0.9 * holding, [1, 0, 0])), turns[:, 1])
        clip = solve_two_bone_ik(clip, arms[1:], wrists[:, None], raised[:, None])
        pair.append(replace(move_root(clip, np.array([0, 0, turn])), name=f"{name}_{role}"))
    return pair[0], pair[1]
