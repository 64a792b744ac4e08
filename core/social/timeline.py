"""Signals frame by frame."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array, runs
from ..errors import MotionLoomError, suggest
from ..formats.signals import SIGNALS, Span

SIGNAL_FPS = 25.0  # Frames a second.
LAG = 10  # Frames from a cue to its response.
TALK, NOD, SHAKE, GESTURE, LAUGH = map(SIGNALS.index, ("talk", "nod", "shake", "gesture", "laugh"))
GAZE = slice(SIGNALS.index("gaze_at"), None)
CUES = ("plain", "pause", *SIGNALS[2:])
"""What a speaker's talk may show: no other cue but a look, the end of a phrase, or a signal."""
PHRASE_END = 12  # Frames.


def people_of(spans: Iterable[Span]) -> list[str]:
    return list(dict.fromkeys(span.person for span in spans))


def person_named(name: str, people: Sequence[str]) -> str:
    alike = [person for person in people if person.casefold() == name.casefold()]
    if not alike:
        raise MotionLoomError(f"The signals name no person '{name}'. {suggest(name, people)}")
    return name if name in alike else alike[0]


def frames_in(spans: Iterable[Span]) -> int:
    return round(max([0, *(span.end for span in spans)]) * SIGNAL_FPS)


def timeline_of(spans: Iterable[Span], person: str, frames: int, rate: float = SIGNAL_FPS) -> Array:
    """(frames, signals): what one person shows."""
    signals = np.zeros((frames, len(SIGNALS)), bool)
    for span in spans:
        if span.person == person:
            first, last = (max(round(time * rate), 0) for time in span[2:])
            signals[first:last, SIGNALS.index(span.signal)] = True
    return signals


def spans_of(
    person: str, signals: Array, rate: float = SIGNAL_FPS, start: float = 0.0
) -> list[Span]:
    return [
        Span(person, name, start + first / rate, start + last / rate)
        for name, column in zip(SIGNALS, signals.T, strict=True)
        for first, last in runs(column)
    ]


def cues_of(speaker: Array) -> Array:
    """(frames, CUES) from what a person shows; none while they do not talk."""
    pausing = np.zeros(len(speaker), bool)
    for start, stop in runs(speaker[:, TALK]):
        pausing[max(stop - PHRASE_END, start) : stop] = True
    plain = ~pausing & ~speaker[:, LAUGH : GAZE.start].any(axis=1)
    return np.c_[plain, pausing, speaker[:, 2:]] & speaker[:, [TALK]]


def instances(spans: Sequence[Span], listener: str = "") -> tuple[Array, Array]:
    """Cues (n, CUES) and responses (n, signals), for each frame, speaker and listener (5.1.4).

    A response is what the listener shows `LAG` later. `listener` leaves out all others.
    """
    frames = frames_in(spans)
    everyone = {person: timeline_of(spans, person, frames) for person in people_of(spans)}
    cues, responses = [np.zeros((0, len(CUES)), bool)], [np.zeros((0, len(SIGNALS)), bool)]
    for speaker, speaker_signals in everyone.items():
        talking, speaker_cues = (
            np.flatnonzero(speaker_signals[:-LAG, TALK]),
            cues_of(speaker_signals),
        )
        for person, signals in everyone.items():
            if person != speaker and listener in ("", person):
                cues.append(speaker_cues[talking])
                responses.append(signals[talking + LAG])
    return np.concatenate(cues), np.concatenate(responses)
