"""The sample takes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, smoothstep
from ..motion.clip import Clip
from .gait import FPS, RUN, WALK, Gait, perform

# Name, gait, seconds, speed in m/s, and turns as (middle in seconds, duration in seconds, degrees).
_TAKES: tuple[tuple[str, Gait, float, float, tuple[tuple[float, float, float], ...]], ...] = (
    ("walk_straight", WALK, 6.0, 1.25, ()),
    ("walk_slow", WALK, 6.0, 1.0, ()),
    ("walk_brisk", WALK, 5.0, 1.5, ()),
    ("walk_curve_left", WALK, 6.0, 1.2, ((3.0, 4.5, 110),)),
    ("walk_curve_right", WALK, 6.0, 1.2, ((3.0, 4.5, -110),)),
    ("walk_turn_left", WALK, 7.0, 1.1, ((2.0, 1.5, 90), (4.8, 1.5, 90))),
    ("walk_turn_right", WALK, 7.0, 1.1, ((2.0, 1.5, -90), (4.8, 1.5, -90))),
    ("walk_start_stop", WALK, 8.0, 1.15, ()),
    ("run_straight", RUN, 4.0, 2.7, ()),
    ("run_curves", RUN, 7.0, 2.5, ((2.0, 2.5, 75), (5.0, 2.5, -75))),
)
_START_SECONDS = (0.7, 2.0)  # From the beginning of the take, at rest and at full speed.
_STOP_SECONDS = (1.0, 2.6)  # The same from its end.


def sample_takes() -> dict[str, list[Clip]]:
    """Synthetic takes at 30 fps under the labels 'walk' and 'run'. Every call gives the same."""
    takes: dict[str, list[Clip]] = {}
    for seed, (name, gait, speeds, turn_rates) in enumerate(routes()):
        clip = perform(gait, speeds, turn_rates, np.random.default_rng(seed))
        takes.setdefault(name.partition("_")[0], []).append(replace(clip, name=name))
    return takes


def routes() -> Iterator[tuple[str, Gait, Array, Array]]:
    """Each take's name and gait, and its speed and turn rate in every frame."""
    for name, gait, seconds, speed, turns in _TAKES:
        times = np.arange(round(seconds * FPS)) / FPS
        speeds = np.full(len(times), speed)
        if name.endswith("start_stop"):
            stopping = smoothstep(times, *(seconds - left for left in _STOP_SECONDS))
            speeds *= smoothstep(times, *_START_SECONDS) * stopping
        turn_rates = np.zeros(len(times))
        for middle, duration, degrees in turns:
            window = np.cos(np.pi * np.clip((times - middle) / duration, -0.5, 0.5)) ** 2
            turn_rates += np.radians(degrees) * 2 / duration * window
        yield name, gait, speeds, turn_rates
