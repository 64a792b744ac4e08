"""What sound shows: its features, and when there is a voice in it."""

import numpy as np

from ..arrays import Array, runs
from ..formats.audio import Sound
from ..formats.signals import Span
from ..motion.filters import average

RATE = 100.0  # Features a second.
WINDOW_SECONDS = 0.02
BLOCK_WINDOWS = 2000  # Transformed at once.
BANDS, CEPSTRA = 20, 12
LOWEST_HERTZ, HIGHEST_HERTZ = 100.0, 3800.0  # What every sample rate holds.
MEL_BREAK_HERTZ = 700
QUIET_PERCENTILE, LOUD_PERCENTILE = 2, 99
FEATURE_FRAMES = 1.0  # Of smoothing.
SILENCE_DECIBELS = 45.0  # Below the loudest.
HOLD_DECIBELS, ONSET_DECIBELS = 3.0, 8.0  # Above the noise: a voice lasts, and it is one.
CLICK_FRAMES = 3  # A sound that lasts no longer is no voice.
UNLIKE_NOISE = 4.0  # Mean squared Mahalanobis distance of a quiet voice's cepstra.
VARIANCE_FLOOR = 0.05  # Added to that of the noise's cepstra.
BREATH_SECONDS = 0.2  # A shorter gap lies within a phrase.
VOICED_SECONDS = 0.08
TALK_SECONDS = 1.0  # Of voice, which make it talk.


def sound_features(sound: Sound) -> Array:
    """(n, 13) at `RATE`: the energy in decibels, then 12 mel-frequency cepstral coefficients."""
    from scipy.fft import dct, next_fast_len, rfft

    width = round(WINDOW_SECONDS * sound.rate)
    size, padded = next_fast_len(2 * width, True), np.pad(sound.samples, (width // 2, width))
    mels = _mel(np.arange(size // 2 + 1) * sound.rate / size)
    centres = np.linspace(_mel(LOWEST_HERTZ), _mel(HIGHEST_HERTZ), BANDS + 2)
    bank = np.maximum(1 - np.abs(mels[:, None] - centres[1:-1]) / np.diff(centres[:2]), 0)
    starts = (np.arange(max(int(sound.seconds * RATE), 1)) * sound.rate / RATE).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(padded, width)
    taper, bands = np.hamming(width).astype(np.float32), []
    for block in np.array_split(starts, 1 + len(starts) // BLOCK_WINDOWS):
        centred = windows[block] - windows[block].mean(axis=1, keepdims=True)
        bands.append(np.abs(rfft(centred * taper, size) / width) ** 2 @ bank)
    powers = np.concatenate(bands)
    loudest = np.percentile(powers.sum(axis=1), LOUD_PERCENTILE)
    powers += loudest * 10 ** (-SILENCE_DECIBELS / 10) / BANDS + 1e-12
    cepstra = dct(np.log(powers), norm="ortho")[:, 1 : CEPSTRA + 1]
    return np.c_[10 * np.log10(powers.sum(axis=1)), cepstra]


def _mel(hertz: Array | float) -> Array:
    return np.log1p(hertz / MEL_BREAK_HERTZ)


def find_voice(sound: Sound, person: str = "speaker") -> list[Span]:
    """`voiced` wherever the sound stands out of its own noise, and `talk` where that lasts."""
    features = average(sound_features(sound), FEATURE_FRAMES)
    energy = features[:, 0]
    quiet = features[energy <= np.percentile(energy, QUIET_PERCENTILE) + HOLD_DECIBELS]
    over_noise = energy - np.median(quiet[:, 0])
    squares = (features - quiet.mean(axis=0)) ** 2 / (quiet.var(axis=0) + VARIANCE_FLOOR)
    unlike_noise = squares[:, 1:].mean(axis=1) > UNLIKE_NOISE
    heard = (over_noise > HOLD_DECIBELS) | (unlike_noise & (over_noise > HOLD_DECIBELS / 2))
    for start, stop in runs(heard):
        is_loud = over_noise[start:stop].max() > ONSET_DECIBELS
        heard[start:stop] = is_loud and stop - start > CLICK_FRAMES
    for start, stop in runs(~heard):
        heard[start:stop] = start > 0 and stop < len(heard) and stop - start < BREATH_SECONDS * RATE
    return [
        Span(person, signal, start / RATE, stop / RATE)
        for start, stop in runs(heard)
        for signal, shortest in (("voiced", VOICED_SECONDS), ("talk", TALK_SECONDS))
        if stop - start > shortest * RATE
    ]
