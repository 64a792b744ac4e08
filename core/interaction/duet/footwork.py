"""Mixes of styles whose feet do not step alike.

The average of a left step and a right step is a shuffle. So each actor's legs keep a time of their
own, a little ahead of the interaction in one style and behind it in another, in which the styles
step together.
"""

from itertools import combinations

import numpy as np

from ...arrays import Array
from ...body.body_map import body_map
from ...motion.filters import interpolate_linear, smooth
from ...playback.frame_search import Edges, cheapest_nodes
from .model import Duet
from .settings import IN_STEP
from .stage_columns import CONTACTS, PLACES

MAX_LAG_SECONDS = 0.6  # Between the legs of two styles.
LAG_STEP = 1 / 3  # Samples.
MAX_LAG_CHANGE = 2  # Steps in a sample: one style's legs go twice as fast as the other's.
LAG_COST = 0.5  # For a second, against a foot that is down in one style and up in the other.
LAG_CHANGE_COST = 0.03  # For the square of the steps.
LAG_SMOOTHING_SECONDS = 0.08
ROUNDS = 4  # In which the lags are read again where the last round has put the legs.


def mix_styles(model: Duet, phases: Array, weights: Array) -> tuple[Array, Array]:
    """As `Duet.mixed` at one phase for each row, with feet that step as in the takes."""
    together = np.repeat(phases[:, None], weights.shape[1], axis=1).astype(float)
    codes, stage = model.mixed(together, weights)
    if model.method not in IN_STEP or weights.any(axis=0).sum() < 2:
        return codes, stage
    legs = leg_columns(model)
    feet, places = stage[:, CONTACTS].reshape(-1, 2, 6), stage[:, PLACES].reshape(-1, 2, 3)
    for actor in range(2):
        leg_codes, leg_stage = model.mixed(_leg_phases(model, actor, together, weights), weights)
        codes[:, actor, legs] = leg_codes[:, actor, legs]
        feet[:, actor] = leg_stage[:, CONTACTS].reshape(-1, 2, 6)[:, actor]
        places[:, actor] = leg_stage[:, PLACES].reshape(-1, 2, 3)[:, actor]
    stage[:, CONTACTS], stage[:, PLACES] = feet.reshape(-1, 12), places.reshape(-1, 6)
    return codes, stage


def leg_columns(model: Duet) -> Array:
    """Of the codes: the legs, and the joints that carry them."""
    skeleton = model.coding.mean.skeleton
    uppers = [leg.upper for leg in body_map(skeleton).legs or ()]
    return model.coding.columns_of(
        [joint for upper in uppers for joint in skeleton.subtree(upper) + skeleton.lineage(upper)]
    )


def _leg_phases(model: Duet, actor: int, together: Array, weights: Array) -> Array:
    """(n, groups). Each style gives way to the others as far as they weigh."""
    pairs = combinations(np.flatnonzero(weights.any(axis=0)), 2)
    lags = {(first, second): _lags(model, actor, first, second) for first, second in pairs}
    shares, phases = model.shares(weights), together
    for _ in range(ROUNDS):
        before, phases = phases, together.copy()
        for (first, second), lag in lags.items():
            here = np.interp((before[:, first] + before[:, second]) / 2, range(len(lag)), lag)
            phases[:, first] -= shares[:, second] * here
            phases[:, second] += shares[:, first] * here
    return phases


def _lags(model: Duet, actor: int, first: int, second: int) -> Array:
    """For each sample midway between two steps that match: how much later the second group's is."""
    seconds = float(np.exp(model.tempos[[first, second]]).mean())
    reach = int(MAX_LAG_SECONDS / seconds / LAG_STEP) + 1
    lags, samples = LAG_STEP * np.arange(-reach, reach + 1), np.arange(model.samples)[:, None]
    down = model.stages[:, :, CONTACTS].reshape(-1, model.samples, 2, 2, 3)[:, :, actor].max(axis=3)
    early = interpolate_linear(down[first], samples - lags / 2)
    late = interpolate_linear(down[second], samples + lags / 2)
    costs = np.abs(early - late).sum(axis=2) + LAG_COST * seconds * np.abs(lags)
    costs[np.abs(lags) / 2 > np.minimum(samples, samples[::-1])] = np.inf  # Outside the takes.
    changes = np.arange(-MAX_LAG_CHANGE, MAX_LAG_CHANGE + 1)
    sources = (np.arange(len(lags))[:, None] + changes).clip(0, len(lags) - 1)
    edges = Edges(sources, np.tile(LAG_CHANGE_COST * changes**2, (len(lags), 1)))
    return smooth(lags[cheapest_nodes(edges, costs)], LAG_SMOOTHING_SECONDS / seconds)
