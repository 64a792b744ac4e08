"""A figure who stands and waits, and a voice that says no words."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..arrays import smoothstep
from ..body.body_map import body_map
from ..body.finish.contact_lock import place_feet
from ..body.root_trajectory import move_root
from ..formats.audio import Sound
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average
from ..motion.kinematics import world_pose
from .gait import FPS, WALK, perform

_IDLE_SECONDS = 12
_SWAY_SECONDS = 1.1  # The smoothing of its noise.
_SWAY = (0.012, 0.006, 0.01)  # Standard deviations of the place: metres, metres, radians.
_BREATH_RADIANS, _BREATH_SECONDS = 0.012, 4

SOUND_RATE = 16_000  # Samples a second.
PHRASES = (  # Start and end in seconds.
    (0.6, 3.0),
    (3.6, 5.2),
    (5.8, 8.9),
    (9.6, 11.4),
    (12.0, 14.6),
    (15.3, 17.0),
    (17.6, 19.4),
)
_FORMANTS = ((700, 1200), (400, 2000), (300, 800), (550, 1700))  # Hertz, of four vowels.
_FORMANT_WIDTH = 120  # Hertz.
_PITCHES = (120, 150)  # Hertz; each syllable's lies between these.
_PITCH_FALL = 25  # Hertz over a phrase.
_HARMONICS = np.arange(1, 24)
_LOUDNESS = (0.3, 0.6)  # Of full scale; each syllable's lies between these.
_SYLLABLES_A_SECOND = 4.5
_ATTACK_SECONDS, _RELEASE_SECONDS = 0.04, 0.07
_TAIL_SECONDS = 0.6  # Of silence after the last phrase.


@cache
def sample_idle() -> Clip:
    """Twelve synthetic seconds of standing, with breath and shifts of weight."""
    rng, times = np.random.default_rng(0), np.arange(round(_IDLE_SECONDS * FPS)) / FPS
    clip = perform(WALK, 0 * times, 0 * times, rng)
    body = body_map(clip.skeleton)
    assert body.legs is not None
    sway = average(rng.normal(size=(len(times), 3)), _SWAY_SECONDS * FPS)
    sway = (sway - sway.mean(axis=0)) / sway.std(axis=0) * _SWAY
    rotations = clip.rotations.copy()
    chest_pitch = _BREATH_RADIANS * np.sin(2 * np.pi * times / _BREATH_SECONDS)
    breath = quat.from_vector(np.outer(chest_pitch, [1, 0, 0]))
    rotations[:, body.spine[1]] = quat.multiply(breath, rotations[:, body.spine[1]])
    foot_rotations, ankles = world_pose(clip, [leg.end for leg in body.legs])
    swayed = move_root(replace(clip, rotations=rotations, name="synthetic_idle"), sway)
    return place_feet(swayed, ankles, foot_rotations, np.ones((len(times), 2)))


def sample_voice(phrases: Sequence[tuple[float, float]] = PHRASES, seed: int = 0) -> Sound:
    """Synthetic vowels in syllables, from the start to the end of each phrase."""
    rng = np.random.default_rng(seed)
    samples = np.zeros(round((phrases[-1][1] + _TAIL_SECONDS) * SOUND_RATE), np.float32)
    for start, end in phrases:
        syllables = max(round(_SYLLABLES_A_SECOND * (end - start)), 1)
        edges = np.linspace(start, end, syllables + 1) * SOUND_RATE
        for first, last in zip(edges[:-1].astype(int), edges[1:].astype(int), strict=True):
            fall = _PITCH_FALL * (first / SOUND_RATE - start) / (end - start)
            pitch = rng.uniform(*_PITCHES) - fall
            tones, times = pitch * _HARMONICS, np.arange(last - first) / SOUND_RATE
            formants = np.array(_FORMANTS[rng.integers(len(_FORMANTS))])
            strengths = (1 / (1 + ((tones - formants[:, None]) / _FORMANT_WIDTH) ** 2)).sum(axis=0)
            vowel = np.sin(2 * np.pi * np.outer(times, tones)) @ strengths / strengths.sum()
            envelope = smoothstep(times, 0, _ATTACK_SECONDS)
            envelope *= smoothstep(times[::-1], 0, _RELEASE_SECONDS)
            samples[first:last] = rng.uniform(*_LOUDNESS) * envelope * vowel
    return Sound(samples, SOUND_RATE, "synthetic_voice")
