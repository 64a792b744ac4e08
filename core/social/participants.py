"""What a listener needs to know of people who are already animated."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..body.glitches import calibration_frames
from ..body.root_trajectory import root_trajectory
from ..formats.signals import Span
from ..motion.clip import Clip
from ..motion.root_motion import compose
from .detect import find_signals
from .head import neck_of
from .listening import SPEAKER_METRES
from .timeline import SIGNAL_FPS


def signals_of(clips: Mapping[str, Clip], known: Sequence[Span]) -> list[Span]:
    """`known` with what the clips show. Without any talk, the first is taken to talk throughout.

    Whoever has known signals beside their voice keeps only those: they were annotated.
    """
    spans = list(known)
    if clips and not any(span.signal == "talk" for span in spans):
        person, clip = next(iter(clips.items()))
        spans.append(Span(person, "talk", 0.0, clip.seconds))
    annotated = {span.person for span in spans if span.signal not in ("talk", "voiced")}
    detected = set(find_signals(clips, spans)) - set(spans)
    return spans + sorted(span for span in detected if span.person not in annotated)


def head_path(clip: Clip) -> Array:
    """(n, 3): where the head is, at the rate of signals."""
    frames = np.arange(0, len(clip), clip.fps / SIGNAL_FPS).astype(int)
    return neck_of(clip).gaze(clip[np.maximum(frames, calibration_frames(clip))])[1]


def place_facing(clips: Sequence[Clip], start: Array | None) -> Array | None:
    """A place at `start`, or else before the first of `clips`, that faces them."""
    if not clips:
        return None if start is None else np.r_[start, -np.pi / 2]
    places = np.array([np.median(root_trajectory(clip), axis=0) for clip in clips])
    start = compose(places[0], np.array([SPEAKER_METRES, 0, 0]))[:2] if start is None else start
    x, y = places[:, :2].mean(axis=0) - start
    return np.r_[start, np.arctan2(y, x)]
