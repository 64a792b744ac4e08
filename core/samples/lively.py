"""The sample figure's takes: it stands, sets off, walks, runs, stops and waves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, smoothstep
from ..motion.clip import Clip
from .acting import Acting, acted
from .gait import FPS, RUN, WALK, Gait, perform
from .takes import routes

ONE_SHOTS = ("wave",)

_STANDING_FOOT = (0.045, 0.025, 0.1)
_WALK = replace(
    WALK,
    cadence=0.6,
    heel_strike=0.36,
    foot_lift=0.022,
    half_step_width=0.068,
    midstance=0.243,
    heel_off=0.46,
    hip_height=0.968,
    bob=0.011,
    lean=0.03,
    arm_swing=0.3,
    elbow_bend=0.38,
    max_extension=0.996,
    standing_foot=_STANDING_FOOT,
)
_RUN = replace(RUN, foot_lift=0.2, bob=-0.032, lean=0.14, arm_swing=0.55, elbow_bend=1.7)
_SPEED = 1.2  # Metres a second.
_IDLE = Acting(
    weight=((0.3, 1.6, 0.65), (3.6, 5.2, -1.35), (7.8, 9.2, 0.5), (10.4, 11.6, 0.0)),
    glance=((0.5, 1.1, 0.6), (2.4, 3.0, 0.1), (4.4, 5.1, -0.65), (6.6, 7.2, 0.2), (9.0, 9.7, 0.0)),
)
_WAVE = Acting(weight=((0.1, 0.9, 0.55), (2.3, 3.3, 0.0)), wave=(0.25, 2.2))


def lively_takes() -> dict[str, list[Clip]]:
    """Synthetic takes at 30 fps under 'walk', 'run', 'idle' and 'wave'."""
    takes = [("walk_start", _WALK, *_straight(5.0, (0.7, 1.7)), Acting())]
    takes += [
        (name, _RUN if gait is RUN else _WALK, speeds, turn_rates, Acting())
        for name, gait, speeds, turn_rates in routes()
        if name != "walk_start_stop"
    ]
    takes += [
        ("walk_stop", _WALK, *_straight(5.0, (3.9, 2.8)), Acting()),
        ("idle", _WALK, *_straight(12.0), _IDLE),
        ("wave", _WALK, *_straight(3.6), _WAVE),
    ]
    labelled: dict[str, list[Clip]] = {}
    for seed, take in enumerate(takes):
        labelled.setdefault(take[0].partition("_")[0], []).append(_take(seed, *take))
    return labelled


def _straight(seconds: float, ramp: tuple[float, float] | None = None) -> tuple[Array, Array]:
    """Speeds and turn rates. `ramp` has the seconds at rest and at full speed; None stands."""
    times = np.arange(round(seconds * FPS)) / FPS
    return _SPEED * smoothstep(times, *ramp) if ramp else 0 * times, 0 * times


def _take(seed: int, name: str, gait: Gait, speeds: Array, turns: Array, acting: Acting) -> Clip:
    clip = perform(gait, speeds, turns, np.random.default_rng(seed), partial(acted, acting))
    return replace(clip, name=name)
