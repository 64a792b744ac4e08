"""What sound shows: its features, and when there is a voice in it."""

import numpy as np

from ..arrays import Array, runs
from ..formats.audio import Sound
from ..formats.signals import Span
from ..motion.filters import average

RATE = 100.0  # Features a second.
WINDOW = 0.02  # Seconds.
BANDS, CEPSTRA = 20, 12
RANGE = (100.0, 3800.0)  # Hertz that every sample rate holds.
DEPTH = 45.0  # Decibels below the loudest at which all is silence.
LOUDER = (3.0, 8.0)  # Decibels above the noise at which a voice lasts, and at which it is one.
UNLIKE_NOISE = 4.0  # Mean squared Mahalanobis distance of a quiet voice's cepstra.
BREATH = 0.2  # Seconds. A shorter gap lies within a phrase.
SHORTEST = 0.08
TALK = 1.0  # Seconds of voice that make it talk.


def sound_features(sound: Sound) -> Array:
    """(n, 13) at `RATE`: the energy in decibels, then 12 mel-frequency cepstral coefficients."""
    from scipy.fft import dct, next_fast_len, rfft

    width = round(WINDOW * sound.rate)
    size, padded = next_fast_len(2 * width, True), np.pad(sound.samples, (width // 2, width))
    mels = np.log1p(np.arange(size // 2 + 1) * sound.rate / size / 700)
    centres = np.linspace(np.log1p(RANGE[0] / 700), np.log1p(RANGE[1] / 700), BANDS + 2)
    bank = np.maximum(1 - np.abs(mels[:, None] - centres[1:-1]) / np.diff(centres[:2]), 0)
    starts = (np.arange(max(int(sound.seconds * RATE), 1)) * sound.rate / RATE).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(padded, width)
    taper, bands = np.hamming(width).astype(np.float32), []
    for block in np.array_split(starts, 1 + len(starts) // 2000):
        own = windows[block] - windows[block].mean(axis=1, keepdims=True)
        bands.append(np.abs(rfft(own * taper, size) / width) ** 2 @ bank)
    powers = np.concatenate(bands)
    powers += np.percentile(powers.sum(axis=1), 99) * 10 ** (-DEPTH / 10) / BANDS + 1e-12
    cepstra = dct(np.log(powers), norm="ortho")[:, 1 : CEPSTRA + 1]
    return np.c_[10 * np.log10(powers.sum(axis=1)), cepstra]


def find_voice(sound: Sound, person: str = "speaker") -> list[Span]:
    """`voiced` wherever the sound stands out of its own noise, and `talk` where that lasts."""
    features = average(sound_features(sound), 1.0)
    quiet = features[features[:, 0] <= np.percentile(features[:, 0], 2) + LOUDER[0]]
    above = features[:, 0] - np.median(quiet[:, 0])
    unlike = ((features - quiet.mean(axis=0)) ** 2 / (quiet.var(axis=0) + 0.05))[:, 1:].mean(axis=1)
    heard = (above > LOUDER[0]) | ((unlike > UNLIKE_NOISE) & (above > LOUDER[0] / 2))
    for start, stop in runs(heard):
        heard[start:stop] = above[start:stop].max() > LOUDER[1] and stop - start > 3
    for start, stop in runs(~heard):
        heard[start:stop] = start > 0 and stop < len(heard) and stop - start < BREATH * RATE
    return [
        Span(person, signal, start / RATE, stop / RATE)
        for start, stop in runs(heard)
        for signal, shortest in (("voiced", SHORTEST), ("talk", TALK))
        if stop - start > shortest * RATE
    ]
