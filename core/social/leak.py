"""Whose voice it is, when each person's microphone picks up the others too."""

from itertools import permutations

import numpy as np

from ..arrays import Array
from ..motion.filters import average, dilate

LEVEL_SECONDS = 0.05  # Of smoothing, before two microphones are compared.
RARE_PERCENTILE = 1  # Someone who says less of all that is said is taken for silent at first.
FEWEST_FRAMES = 10  # From which a leak is measured.
LEAST_LIKENESS = 0.3  # The correlation of two levels, below which one is no copy of the other.
LEAST_SEPARATION = 6.0  # Decibels of two leaks together; with less, both hear the same person.
DELAY_SECONDS = 0.08  # By which a leak may come sooner or later,
DECAY = 100.0  # and the decibels a second at which a room's echo dies.
MARGIN = 6.0  # Decibels by which a person's own voice passes the leak.


def own_frames(decibels: Array, vowels: Array, rate: float) -> Array:
    """(frames, microphones), as both arguments: where each is louder than its leak explains."""
    own = np.ones(decibels.shape, bool)
    if decibels.shape[1] < 2 or not vowels.any():
        return own
    levels = 10 * np.log10(average(10 ** (decibels.astype(float) / 10), LEVEL_SECONDS * rate))
    leaks = _leaks(levels, vowels)
    fall = DECAY * np.arange(len(decibels))[:, None] / rate
    echoes = np.maximum.accumulate(dilate(decibels, round(DELAY_SECONDS * rate)) + fall) - fall
    for into, source in zip(*np.nonzero(np.isfinite(leaks)), strict=True):
        margin = min(MARGIN, -(leaks[into, source] + leaks[source, into]) / 4)
        own[:, into] &= decibels[:, into] > echoes[:, source] + leaks[into, source] + margin
    return own


def _leaks(levels: Array, vowels: Array) -> Array:
    """(into, source): a person's level in another's microphone, against that in their own."""
    count, speaking = levels.shape[1], vowels.any(axis=1)
    levels, vowels = levels[speaking], vowels[speaking]
    # Gains are not known. The difference of two levels swings about that of the gains.
    differences = levels[:, :, None] - levels[:, None]
    middles = np.percentile(differences, [RARE_PERCENTILE, 100 - RARE_PERCENTILE], axis=0).mean(0)
    speakers = (differences - middles + np.diag(np.full(count, np.inf))).min(axis=2).argmax(axis=1)
    leaks = np.full((count, count), -np.inf)
    for into, source in permutations(range(count), 2):
        frames = (speakers == source) & vowels[:, source]
        if frames.sum() < FEWEST_FRAMES:
            continue
        # Noise passes for a faint leak, which does no harm. A second voice must not.
        if vowels[frames, into].mean() < 0.5 or _is_copy(
            levels[frames, into], levels[frames, source]
        ):
            leaks[into, source] = np.median(differences[frames, into, source])
    # One voice in two microphones goes to the louder, or else to the first.
    is_louder = (leaks > leaks.T) | np.triu(leaks == leaks.T)
    return np.where((leaks + leaks.T > -LEAST_SEPARATION) & is_louder, -np.inf, leaks)


def _is_copy(first: Array, second: Array) -> bool:
    first, second = first - first.mean(), second - second.mean()
    return bool(first @ second >= LEAST_LIKENESS * np.sqrt((first @ first) * (second @ second)))
