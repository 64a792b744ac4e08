"""What sound shows: its features, and when there is a voice in it."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array, runs
from ..errors import warn
from ..formats.audio import Sound
from ..formats.signals import Span
from ..motion.filters import average, dilate
from .leak import own_frames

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
PITCH_SECONDS = 0.05  # The window in which a pitch is looked for,
PITCH_BAND = (80.0, 2000.0)  # and the hertz of its harmonics.
LOWEST_PITCH, HIGHEST_PITCH = 65.0, 600.0  # Hertz.
ENVELOPE_HERTZ = 150.0  # Of smoothing, which leaves a spectrum without its harmonics.
NOISE_PERCENTILE, NOISE_OVER = 20, 4.0  # Steady noise is so many times that of each frequency.
PERIODIC = 2.5  # The least cepstral peak of a vowel,
PITCH_STEP = 0.06  # the most by which its pitch changes in a frame, as a share,
VOWEL_FRAMES = 5  # and its least length.
CONSONANT_SECONDS = 0.5  # Of sound before and after the vowels that belongs to the words.
PAUSE_SECONDS = 0.5  # A shorter silence lies within a phrase,
BREATH_SECONDS = 3.0  # as do breaths and other sounds that keep vowels no further apart.
VOICED_SECONDS = 0.08
TALK_SECONDS = 0.6  # Of voice, which make it talk and no mere "mm-hm".


class _Track(NamedTuple):
    """One microphone, at `RATE`."""

    decibels: Array
    heard: Array
    """Whether it stands out of its own noise."""
    vowels: Array


def _spectra(sound: Sound, seconds: float, size: int, every: int = 1) -> Iterator[Array]:
    """In blocks: the power, by a transform of `size`, of a window at `every` so many frames."""
    from scipy.fft import rfft

    width = round(seconds * sound.rate)
    padded = np.pad(sound.samples, (width // 2, width))
    frames = np.arange(0, max(int(sound.seconds * RATE), 1), every)
    starts = (frames * sound.rate / RATE).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(padded, width)
    taper = np.hamming(width).astype(np.float32)
    for block in np.array_split(starts, 1 + len(starts) // BLOCK_WINDOWS):
        centred = windows[block] - windows[block].mean(axis=1, keepdims=True)
        yield np.abs(rfft(centred * taper, size) / width) ** 2


def sound_features(sound: Sound) -> Array:
    """(n, 13) at `RATE`: the energy in decibels, then 12 mel-frequency cepstral coefficients."""
    from scipy.fft import dct, next_fast_len

    size = next_fast_len(2 * round(WINDOW_SECONDS * sound.rate), True)
    mels = _mel(np.arange(size // 2 + 1) * sound.rate / size)
    centres = np.linspace(_mel(LOWEST_HERTZ), _mel(HIGHEST_HERTZ), BANDS + 2)
    bank = np.maximum(1 - np.abs(mels[:, None] - centres[1:-1]) / np.diff(centres[:2]), 0)
    powers = np.concatenate([block @ bank for block in _spectra(sound, WINDOW_SECONDS, size)])
    loudest = np.percentile(powers.sum(axis=1), LOUD_PERCENTILE)
    powers += loudest * 10 ** (-SILENCE_DECIBELS / 10) / BANDS + 1e-12
    cepstra = dct(np.log(powers), norm="ortho")[:, 1 : CEPSTRA + 1]
    return np.c_[10 * np.log10(powers.sum(axis=1)), cepstra]


def _mel(hertz: Array | float) -> Array:
    return np.log1p(hertz / MEL_BREAK_HERTZ)


def find_voice(sound: Sound, person: str = "speaker") -> list[Span]:
    """`voiced` for each phrase in the sound, and `talk` for those that last."""
    return find_voices({person: sound})


def find_voices(sounds: Mapping[str, Sound]) -> list[Span]:
    """As `find_voice`, for each person's microphone. They start together.

    What one of them only picks up of another person is not taken for its own person's voice.
    """
    for (first, a), (second, b) in combinations(sounds.items(), 2):
        if a.samples.any() and np.array_equal(a.samples, b.samples):
            warn(
                f"{a.name}: '{first}' and '{second}' have the same sound, so all of it goes to the "
                "first. For one recording of several people, give their turns as RTTM or TextGrid."
            )
    tracks = {person: _track(sound) for person, sound in sounds.items()}
    count = max((len(track.heard) for track in tracks.values()), default=0)
    if not count:
        return []
    decibels, heard, vowels = (
        np.transpose([np.pad(row, (0, count - len(row)), "minimum") for row in rows])
        for rows in zip(*tracks.values(), strict=True)
    )
    own, spans = own_frames(decibels, vowels, RATE), []
    for n, (person, sound) in enumerate(sounds.items()):
        if heard[:, n].sum() > TALK_SECONDS * RATE and not vowels[:, n].any():
            warn(f"{sound.name}: it holds sounds but no voice. If it is a whisper, annotate it.")
        phrases = _phrases(heard[:, n] & own[:, n], _lasting(vowels[:, n] & own[:, n]))
        spans += [
            Span(person, signal, start / RATE, stop / RATE)
            for start, stop in phrases
            for signal, shortest in (("voiced", VOICED_SECONDS), ("talk", TALK_SECONDS))
            if stop - start > shortest * RATE
        ]
    return spans


def _track(sound: Sound) -> _Track:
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
    strengths, pitches = _periodicity(sound)
    steady = np.abs(np.diff(np.log(pitches), prepend=0)) < PITCH_STEP
    return _Track(energy, heard, _lasting(heard & steady & (strengths > PERIODIC)))


def _periodicity(sound: Sound) -> tuple[Array, Array]:
    """For each frame: its cepstral peak in decibels, which harmonics raise, and their pitch.

    The spectrum is taken against its steady noise, so that a hum has none. Nor has the rumble of
    breath on a microphone, which is as loud as speech.
    """
    from scipy.fft import next_fast_len

    size = next_fast_len(2 * round(PITCH_SECONDS * sound.rate), True)
    hertz = np.arange(size // 2 + 1) * sound.rate / size
    band = (hertz >= PITCH_BAND[0]) & (hertz <= PITCH_BAND[1])
    every = 1 + int(sound.seconds * RATE) // BLOCK_WINDOWS
    sampled = np.concatenate(
        [rows[:, band] for rows in _spectra(sound, PITCH_SECONDS, size, every)]
    )
    floor = np.percentile(sampled.mean(axis=1), LOUD_PERCENTILE) * 10 ** (-SILENCE_DECIBELS / 10)
    noise = np.percentile(sampled, NOISE_PERCENTILE, axis=0) + floor + 1e-20
    periods = np.arange(1 / HIGHEST_PITCH, 1 / LOWEST_PITCH, 1 / (8 * PITCH_BAND[1]))
    # The lowest harmonics are the last to drown in noise.
    weights = hertz[band, None] ** -0.5
    waves = 2 * np.cos(2 * np.pi * np.outer(hertz[band], periods)) * weights / weights.sum()
    strengths, pitches = [], []
    for block in _spectra(sound, PITCH_SECONDS, size):
        levels = 10 * np.log10(NOISE_OVER + block[:, band] / noise)
        ripples = levels - average(levels.T, ENVELOPE_HERTZ / hertz[1]).T
        cepstra = average(ripples @ waves, FEATURE_FRAMES)
        strengths.append(cepstra.max(axis=1))
        pitches.append(1 / periods[cepstra.argmax(axis=1)])
    return np.concatenate(strengths), np.concatenate(pitches)


def _lasting(frames: Array) -> Array:
    """Without the runs that are too short for a vowel."""
    kept = np.zeros(len(frames), bool)
    for start, stop in runs(frames):
        kept[start:stop] = stop - start >= VOWEL_FRAMES
    return kept


def _bridged(frames: Array, seconds: float) -> Array:
    """With the gaps filled that are shorter."""
    filled = frames.copy()
    for start, stop in runs(~frames):
        filled[start:stop] = start > 0 and stop < len(frames) and stop - start < seconds * RATE
    return filled


def _phrases(heard: Array, vowels: Array) -> list[tuple[int, int]]:
    words = heard & dilate(vowels, round(CONSONANT_SECONDS * RATE))
    phrases = np.zeros(len(heard), bool)
    for start, stop in runs(_bridged(heard, PAUSE_SECONDS)):
        phrases[start:stop] = _bridged(words[start:stop], BREATH_SECONDS - 2 * CONSONANT_SECONDS)
    return [(start, stop) for start, stop in runs(phrases) if vowels[start:stop].any()]
