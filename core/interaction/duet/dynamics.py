"""Mean prediction by the dynamics, as published (Taubert et al., 4.4)."""

import numpy as np

from ...arrays import Array, length
from ...errors import warn
from ...jobs import Job
from .hierarchy import histories
from .model import Duet
from .timing import Rollout

MAX_STRAYING = 0.5  # From the takes' latent paths, in their standard deviations.
MIN_PACE = 0.1  # Of the takes' pace through the latent space.
PACE_SECONDS = 1.0


def predicting(model: Duet, weights: Array, seconds: float) -> Job[Rollout]:
    """From the takes' first two states, for `seconds` or else for as many steps as they have."""
    paths, fps = np.array([group.path for group in model.groups]), model.coding.mean.fps
    tempos = model.tempos.mean(axis=1)
    states, used = list(np.tensordot(weights[0], paths[:, :2], 1)), [weights[0]] * 2
    times = [0.0, float(np.exp(weights[0] @ tempos))]
    while times[-1] < seconds if seconds else len(states) < model.samples:
        mix = weights[min(round(times[-1] * fps), len(weights) - 1)]
        history = histories(np.array(states[-2:]))
        state = sum(
            share * group.dynamics.predict(history)[0]
            for group, share in zip(model.groups, mix, strict=True)
            if share and group.dynamics
        )
        # The linear term can grow without bound.
        states.append(np.clip(state, -2 * np.abs(paths).max(), 2 * np.abs(paths).max()))
        used.append(mix)
        times.append(times[-1] + float(np.exp(mix @ tempos)))
        yield min(times[-1] / seconds, 1.0) if seconds else len(states) / model.samples
    shared, table, clock = np.array(states), np.array(used), np.array(times)
    _check_run(shared, paths[table.any(axis=0)], clock)
    return Rollout(*model.observed(shared, table), table, clock, np.zeros(0, int))


def _check_run(shared: Array, paths: Array, times: Array) -> None:
    from scipy.spatial import cKDTree

    known = paths.reshape(-1, paths.shape[2])
    strays = cKDTree(known).query(shared)[0] > MAX_STRAYING * np.sqrt(known.var(axis=0).sum())
    pace = length(np.diff(paths, axis=1)).mean()
    moving = np.flatnonzero(length(np.diff(shared, axis=0)) >= MIN_PACE * pace)
    rest = times[moving[-1] + 1] if len(moving) else 0.0
    remedy = "The method 'aligned' stays on them."
    if strays.any():
        warn(f"The dynamics leave the takes after {times[strays.argmax()]:.1f} s. {remedy}")
    elif times[-1] - rest > PACE_SECONDS:
        warn(f"The dynamics come to rest after {rest:.1f} s, unlike the takes. {remedy}")
