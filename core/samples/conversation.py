"""A figure who stands and waits, and a voice that says no words."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..arrays import smoothstep
from ..body.body_map import body_map
from ..body.contact_lock import place_feet
from ..body.root_trajectory import move_root
from ..formats.audio import Sound
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average
from ..motion.kinematics import world_pose
from .gait import FPS, WALK, perform

SOUND_RATE = 16_000
PHRASES = (
    (0.6, 3.0),
    (3.6, 5.2),
    (5.8, 8.9),
    (9.6, 11.4),
    (12.0, 14.6),
    (15.3, 17.0),
    (17.6, 19.4),
)
_FORMANTS = ((700, 1200), (400, 2000), (300, 800), (550, 1700))  # Hertz, of four vowels.


@cache
def sample_idle() -> Clip:
    """Twelve synthetic seconds of standing, with breath and shifts of weight."""
    rng, times = np.random.default_rng(0), np.arange(round(12 * FPS)) / FPS
    clip = perform(WALK, 0 * times, 0 * times, rng)
    body = body_map(clip.skeleton)
    assert body.legs is not None
    sway = average(rng.normal(size=(len(times), 3)), 1.1 * FPS)
    sway = (sway - sway.mean(axis=0)) / sway.std(axis=0) * [0.012, 0.006, 0.01]
    rotations = clip.rotations.copy()
    breath = quat.from_vector(np.outer(0.012 * np.sin(2 * np.pi * times / 4), [1, 0, 0]))
    rotations[:, body.spine[1]] = quat.multiply(breath, rotations[:, body.spine[1]])
    turns, ankles = world_pose(clip, [leg.end for leg in body.legs])
    swayed = move_root(replace(clip, rotations=rotations, name="synthetic_idle"), sway)
    return place_feet(swayed, ankles, turns, np.ones((len(times), 2)))


def sample_voice(phrases: Sequence[tuple[float, float]] = PHRASES, seed: int = 0) -> Sound:
    """Synthetic vowels in syllables, from the start to the end of each phrase."""
    rng = np.random.default_rng(seed)
    samples = np.zeros(round((phrases[-1][1] + 0.6) * SOUND_RATE), np.float32)
    for start, end in phrases:
        edges = np.linspace(start, end, max(round(4.5 * (end - start)), 1) + 1) * SOUND_RATE
        for first, last in zip(edges[:-1].astype(int), edges[1:].astype(int), strict=True):
            pitch = rng.uniform(120, 150) - 25 * (first / SOUND_RATE - start) / (end - start)
            tones, times = pitch * np.arange(1, 24), np.arange(last - first) / SOUND_RATE
            formants = np.array(_FORMANTS[rng.integers(len(_FORMANTS))])
            strengths = (1 / (1 + ((tones - formants[:, None]) / 120) ** 2)).sum(axis=0)
            vowel = np.sin(2 * np.pi * np.outer(times, tones)) @ strengths / strengths.sum()
            swell = smoothstep(times, 0, 0.04) * smoothstep(times[::-1], 0, 0.07)
            samples[first:last] = rng.uniform(0.3, 0.6) * swell * vowel
    return Sound(samples, SOUND_RATE, "synthetic_voice")
