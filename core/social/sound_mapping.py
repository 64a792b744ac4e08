"""From a sound to what to play: learned from a take, or footage, with its own sound.

Okwechime 2011, 4.4.1 and 4.5.3. Nothing here knows of bodies or faces: a node is a row of features.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..formats.audio import Sound
from ..jobs import Job
from ..motion.filters import average
from ..playback.planning.settings import LONGEST_SECONDS
from ..stats.medoids import distances, squared_distances
from ..stats.sparse_gp import farthest_points
from . import voice

SYMBOLS = 25
LAGS = np.arange(-1, 8) * 0.125  # Seconds by which motion may come after a sound.
PACES = (1.0, 0.2)  # Of those lags: a listener answers late, and a speaker's lips at once.
SHORTEST_SECONDS = 5.0
CLUSTERED_SAMPLES = 5000
FEATURE_FRAMES = 2.0  # Of smoothing on the sound's features.
LOUD_PERCENTILE = 99
ENERGY_DECIBELS = 3  # That count as much as 1 of a cepstral coefficient.
FOLDS = 5  # Stretches, each of which is foreseen from the others.
RIDGES = (0.3, 3.0, 30.0)  # Times an input's mean sum of squares.
KERNELS = 256  # The most moments of the old sound that another is compared with.
SHARPNESS = 3  # Features count by this power of their explained share.
WRONG_PAIRINGS = 12  # Of sound and features, which show how much is explained by chance.
CHANCE_MARGIN = 3.0  # The right pairing explains so many times that,
CHANCE_RANGE = (0.02, 0.3)  # within these limits: to an even beat, wrong pairings fit too.


class Hearing(NamedTuple):
    """A sound as the mapping takes it, at `voice.RATE`."""

    symbols: Array
    """(n, symbols): the share of each quantised sound around each moment."""
    loudness: Array
    """(n,), in standard deviations of the sound that was learned from."""

    def symbols_at(self, times: Array | float) -> Array:
        return self.symbols[self._rows(times)]

    def context(self, times: Array, pace: float = 1.0) -> Array:
        """(times, n): what was heard at each of the `LAGS`, times `pace`, before."""
        rows = self._rows(times[:, None] - pace * LAGS)
        return np.c_[self.symbols[rows].reshape(len(times), -1), self.loudness[rows]]

    def _rows(self, times: Array | float) -> Array:
        return (np.asarray(times) * voice.RATE).astype(int).clip(0, len(self.symbols) - 1)


class SoundMapping(NamedTuple):
    costs: Callable[[float], Array]
    """For a second of the new sound, how unlike each node is to what that sound foretells."""
    activity: Array
    """(nodes,): how far above the mean each is in the features that the sound explains."""


def check_sounds(name: str, seconds: float, heard: Sound, sound: Sound) -> None:
    """`name` and `seconds` are of what goes with `heard`."""
    if min(seconds, heard.seconds) < SHORTEST_SECONDS:
        raise MotionLoomError(
            f"{name} and {heard.name} last {seconds:.1f} and {heard.seconds:.1f} s. "
            f"Learn from {SHORTEST_SECONDS:g} s or more, and better a minute."
        )
    if sound.seconds > LONGEST_SECONDS:
        raise MotionLoomError(f"{sound.name}: it lasts over {LONGEST_SECONDS:g} s. Split it.")
    for recording in (heard, sound):
        if not recording.samples.any():
            raise MotionLoomError(
                f"{recording.name}: it is silent. Give a sound that can be heard."
            )


def hear(heard: Sound, sound: Sound, seconds: float) -> list[Hearing]:
    """Both, in the symbols of the first, for nodes that last `seconds`."""
    from scipy.cluster.vq import kmeans

    features = [
        average(voice.sound_features(recording), FEATURE_FRAMES) for recording in (heard, sound)
    ]
    for rows in features:  # Recordings differ in level.
        rows[:, 0] = (rows[:, 0] - np.percentile(rows[:, 0], LOUD_PERCENTILE)) / ENERGY_DECIBELS
    subset = features[0][:: 1 + len(features[0]) // CLUSTERED_SAMPLES]
    centres = kmeans(subset, subset[farthest_points(subset, SYMBOLS)])[0]
    energy, width = features[0][:, 0], seconds / 2 * voice.RATE
    return [
        Hearing(
            average(np.eye(len(centres))[distances(rows, centres).argmin(axis=1)], width),
            average(rows[:, 0].clip(energy.min()) - energy.mean(), width) / (energy.std() + 1e-9),
        )
        for rows in features
    ]


def _ridge(inputs: Array, targets: Array) -> tuple[Array, Array]:
    """For centred rows: the weights, and the share of each target's variance that they explain.

    That share is measured on stretches that were left out, and picks each target's ridge.
    """
    gram, moments = inputs.T @ inputs, inputs.T @ targets
    penalties = np.multiply.outer(RIDGES, (np.trace(gram) / len(gram) + 1e-9) * np.eye(len(gram)))
    errors = np.zeros((len(RIDGES), targets.shape[1]))
    for rows in np.array_split(np.arange(len(inputs)), FOLDS):
        x, y = inputs[rows], targets[rows]
        fits = np.linalg.solve(gram - x.T @ x + penalties, (moments - x.T @ y)[None])
        errors += ((x @ fits - y) ** 2).sum(axis=1)
    fits, variances = np.linalg.solve(gram + penalties, moments[None]), (targets**2).sum(axis=0)
    explained = (variances - errors.min(axis=0)) / np.maximum(variances, 1e-12)
    return fits[errors.argmin(axis=0), :, np.arange(targets.shape[1])].T, explained


class _Regression(NamedTuple):
    encode: Callable[[Hearing, Array], Array]
    """The inputs for some seconds of a sound."""
    weights: Array
    explained: Array


def _regression(old: Hearing, times: Array, targets: Array, pace: float) -> _Regression:
    """Its inputs say how like a moment of sound is to each of some moments of the `old` one."""
    contexts = old.context(times, pace)
    centres, width = contexts[:: 1 + len(times) // KERNELS], contexts.var(axis=0).sum() + 1e-9
    mean = np.exp(-squared_distances(contexts, centres) / width).mean(axis=0)

    def encode(hearing: Hearing, seconds: Array) -> Array:
        return np.exp(-squared_distances(hearing.context(seconds, pace), centres) / width) - mean

    return _Regression(encode, *_ridge(encode(old, times), targets))


def mapping_sound(
    old: Hearing, new: Hearing, times: Array, features: Array, name: str
) -> Job[SoundMapping]:
    """The nodes' `features` are regressed on the old sound, and count as far as it explains them.

    `times` are the nodes' seconds in that sound. A cost of 1 is one standard deviation.
    """
    targets = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-9)
    fits = (_regression(old, times, targets, pace) for pace in PACES)
    encode, weights, explained = max(fits, key=lambda fit: fit.explained.max(initial=0))
    inputs, best, by_chance = encode(old, times), explained.max(initial=0), []
    for share in np.linspace(0.1, 0.9, WRONG_PAIRINGS):
        shifted = np.roll(targets, round(share * len(times)), axis=0)
        by_chance.append(_ridge(inputs, shifted)[1].max(initial=0))
        yield len(by_chance) / WRONG_PAIRINGS
    if best <= np.clip(CHANCE_MARGIN * np.mean(by_chance), *CHANCE_RANGE):
        warn(
            f"{name}: it moves with its sound no more than by chance, so it may not follow the "
            "new one. Check that both start together, or learn from a longer recording."
        )
    if best <= 0:
        return SoundMapping(lambda _: np.zeros(len(times)), np.zeros(len(times)))
    shares = explained.clip(0) ** SHARPNESS
    shares /= shares.sum()
    # Regression shrinks towards the mean, which would always ask for half a movement.
    weights /= (inputs @ weights).std(axis=0) + 1e-12
    sizes = targets**2 @ shares

    def costs(time: float) -> Array:
        wanted = encode(new, np.array([time]))[0] @ weights
        return sizes - 2 * targets @ (shares * wanted) + wanted**2 @ shares

    return SoundMapping(costs, targets.clip(0) @ shares)
