"""The sample pair: two figures who walk up to each other and shake hands."""

from dataclasses import replace

import numpy as np

from ..arrays import smoothstep
from ..motion import Clip, body_map
from ..motion import quaternions as quat
from ..motion.ground import hip_centres, moved
from ..motion.ik import reach
from ..motion.kinematics import world_pose
from .gait import FPS, WALK, perform

SECONDS = 7.0
APART = 0.95  # Metres between the two as they stand.
# Speed in m/s, and the seconds at which they have stopped, their hands meet, and let go.
_GREETINGS = ((1.0, 2.6, 3.0, 5.0), (1.2, 2.2, 2.8, 5.4), (1.1, 2.8, 3.4, 5.2))


def sample_pairs() -> list[tuple[Clip, Clip]]:
    """Synthetic (leader, partner) takes at 30 fps. Every call gives the same."""
    times, pairs = np.arange(round(SECONDS * FPS)) / FPS, []
    for number, (speed, stopped, meeting, parting) in enumerate(_GREETINGS, 1):
        speeds = speed * smoothstep(times, stopped, stopped - 1.4)
        holding = smoothstep(times, meeting - 0.7, meeting) * smoothstep(
            times, parting + 0.7, parting
        )
        height = 1.08 + 0.035 * np.sin(4 * np.pi * (times - meeting))
        pair: list[Clip] = []
        for role, turn in (("leader", 0.0), ("partner", np.pi)):
            clip = perform(WALK, speeds, 0 * speeds, np.random.default_rng([number, len(pair)]))
            clip = moved(clip, np.r_[[0, APART / 2] - hip_centres(clip)[-1, :2], 0])
            arms = body_map(clip.skeleton).arms
            assert arms is not None
            turns, places = world_pose(clip, [arms[1].middle, arms[1].end])
            goal = np.c_[0 * times - 0.02, 0 * times + 0.07, height]
            wrists = places[:, 1] + holding[:, None] * (goal - places[:, 1])
            raised = quat.multiply(
                quat.from_vector(np.outer(-0.9 * holding, [1, 0, 0])), turns[:, 1]
            )
            clip = moved(
                reach(clip, arms[1:], wrists[:, None], raised[:, None]), np.array([0, 0, turn])
            )
            pair.append(replace(clip, name=f"greeting_{number}_{role}"))
        pairs.append((pair[0], pair[1]))
    return pairs
