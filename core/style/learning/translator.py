"""Networks that take a typical cycle from one style to another (Etemad, 8.3)."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from .networks import Ensemble, Tuning, train_ensemble
from .profile import Example

TUNINGS = {
    "networks": Tuning(spread=4.0, ridge=0.001),  # Wide, to reach from a take's cycles to the next.
    "published": Tuning(ridge=0.03),  # Plain least squares follows the noise between takes.
    "mean": Tuning(neurons=0),
}
LIKE_TAKES = 0.006  # Heights. Takes that differ by less are not told apart in pairing.
PAIRING_ROUNDS = 20
USUAL_STRAY = 0.015  # Heights, by which a channel differs between takes of one style.


def train_translator(sources: Sequence[Example], goals: Sequence[Example], method: str) -> Ensemble:
    """A network for each channel.

    The thesis's learn the styled curve, from takes paired in their order. The others learn the
    change, so that a take unlike any in training keeps what is its own.
    """
    inputs, targets = (np.array([take.typical for take in takes]) for takes in (sources, goals))
    if method == "published":
        pairs = np.arange(max(len(inputs), len(targets)))
        inputs, targets = inputs[pairs % len(inputs)], targets[pairs % len(targets)]
    elif method == "mean":
        targets = targets.mean(axis=0) - inputs
    else:
        counts = [len(take.cycles) for take in sources]
        paired = np.repeat(_counterparts(inputs, targets), counts, axis=0)
        inputs = np.concatenate([take.cycles for take in sources])
        targets = paired - inputs
    return train_ensemble(inputs.transpose(2, 0, 1), targets.transpose(2, 0, 1), TUNINGS[method])


def translated(networks: Ensemble, cycle: Array, method: str) -> Array:
    if method == "published":
        return networks(cycle.T[:, None])[:, 0].T
    cycle = _settled(cycle.T, networks.centres).T
    return cycle + networks(cycle.T[:, None])[:, 0].T


def _settled(curves: Array, centres: Array) -> Array:
    """Each channel's curve, drawn to its nearest neuron if it strays only as any take does.

    Such a difference belongs to the style that is left; a larger one is the take's own.
    """
    gaps = curves[:, None] - centres
    squares = np.where(centres.any(axis=2), (gaps**2).mean(axis=2), np.inf)  # Unused ones are 0.
    nearest = gaps[np.arange(len(gaps)), squares.argmin(axis=1)]
    return curves - nearest * np.exp(-squares.min(axis=1) / (2 * USUAL_STRAY**2))[:, None]


def _counterparts(sources: Array, goals: Array) -> Array:
    """For each source, the mean of the goals that stray from their style as it does from its own.

    Sinkhorn's balancing gives every goal the same say, so that no kind of take is left over.
    """
    from scipy.special import log_softmax

    gaps = (sources - sources.mean(axis=0))[:, None] - (goals - goals.mean(axis=0))
    log_shares = -(gaps[..., :-1] ** 2).mean(axis=(2, 3)) / (2 * LIKE_TAKES**2)
    for _ in range(PAIRING_ROUNDS):
        log_shares = log_softmax(log_softmax(log_shares, axis=0), axis=1)
    return np.tensordot(np.exp(log_shares), goals, axes=1)
