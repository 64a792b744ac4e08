"""Nods, shakes, gestures and gaze, found in motion."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array, length, runs
from ..body.glitches import calibration_frames
from ..body.root_trajectory import root_trajectory
from ..formats.signals import SIGNALS, Span, in_order
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average, rate, smooth
from ..motion.root_motion import wrap_angle
from .head import Neck, angles_of, neck_of
from .timeline import GAZE, GESTURE, NOD, SHAKE, TALK, shown, spans_of

SWING = np.radians(
    [6.5, 12.0]
)  # The least of the largest swing: in a calm take, and in a lively one.
RESTLESS = 16.0  # Between those, it is this many times the head's usual quick movement.
SWING_SECONDS = (0.08, 0.38)
SMALLEST = 0.75  # The share of that which the other swings need.
EVENNESS = 1.75  # The most by which one swing is larger or longer than the next.
DRIFT = 0.2  # Seconds of smoothing that leave the head's slower turns.
GESTURING = 0.45  # Leg lengths a second, of a hand against the chest.
SHORTEST_GESTURE = 0.4  # Seconds.
LOOKING = np.radians(22)
SHORTEST_LOOK = 0.3


def find_signals(clips: Mapping[str, Clip], voices: Sequence[Span] = ()) -> list[Span]:
    """What each person's motion shows. The clips start together, in one world.

    `voices` tell who talks when, and so who is looked at; they are part of the result.
    """
    spans = list(voices)
    clips = {n: c[np.maximum(np.arange(len(c)), calibration_frames(c))] for n, c in clips.items()}
    necks = {person: neck_of(clip) for person, clip in clips.items()}
    heads = {person: necks[person].gaze(clip)[1] for person, clip in clips.items()}
    for person, clip in clips.items():
        signals, times = movements(clip, necks[person]), np.arange(len(clip)) / clip.fps
        others = {
            other: own[np.minimum((times * clips[other].fps).astype(int), len(own) - 1)]
            for other, own in heads.items()
            if other != person
        }
        signals[:, GAZE] = _gazes(clip, necks[person], others, voices)
        spans += spans_of(person, signals, clip.fps)
    return in_order(spans)


def movements(clip: Clip, neck: Neck) -> Array:
    """(frames, signals) with the nods, shakes and gestures."""
    found = np.zeros((len(clip), len(SIGNALS)), bool)
    angles = smooth(neck.carriage(clip), 0.02 * clip.fps)
    quick = angles - smooth(angles, DRIFT * clip.fps)
    for axis, signal in enumerate((SHAKE, NOD)):
        least = np.clip(RESTLESS * np.percentile(np.abs(quick[:, axis]), 35), *SWING)
        for start, stop in _swings(quick[:, axis], least, clip.fps):
            sizes = quick[start:stop].std(axis=0)
            found[start:stop, signal] = sizes[axis] > 0.7 * sizes[1 - axis]
    turns, points = neck.turns(clip, [neck.chest, *(arm.end for arm in neck.figure.arms)])
    hands = quat.rotate(quat.inverse(turns[:, :1]), points[:, 1:] - points[:, :1])
    speeds = length(rate(smooth(hands, 0.04 * clip.fps), clip.fps)).max(axis=1)
    walking = length(rate(smooth(points[:, 0, :2], 0.3 * clip.fps), clip.fps))
    busy = average(speeds - walking, 0.15 * clip.fps) > GESTURING * neck.figure.body.size
    for start, stop in runs(busy):
        found[start:stop, GESTURE] = stop - start >= SHORTEST_GESTURE * clip.fps
    return found


def _swings(angles: Array, least: float, fps: float) -> list[tuple[int, int]]:
    """(start, stop) of three or more swings in a row that are quick, large and alike."""
    turns = np.flatnonzero(np.diff(np.sign(np.diff(angles)))) + 1
    kept: list[int] = []
    for frame in turns.tolist():  # Turning points, without those of mere ripples.
        onward = (
            len(kept) > 1
            and (angles[frame] - angles[kept[-1]]) * (angles[kept[-1]] - angles[kept[-2]]) > 0
        )
        if onward:
            kept[-1] = frame
        elif not kept or abs(angles[frame] - angles[kept[-1]]) > least / 5:
            kept.append(frame)
    sizes, seconds = np.abs(np.diff(angles[kept])), np.diff(kept) / fps
    fitting = (
        (sizes > SMALLEST * least) & (seconds >= SWING_SECONDS[0]) & (seconds <= SWING_SECONDS[1])
    )
    alike = np.abs(np.diff(np.log([sizes + 1e-9, seconds]))).max(axis=0) < np.log(EVENNESS)
    found = []
    for first, last in runs(fitting[1:] & fitting[:-1] & alike):
        if last - first > 1 and sizes[first : last + 1].max() > least:
            lead = round(seconds[first : last + 1].mean() * fps / 5)
            found.append((max(kept[first] - lead, 0), kept[last + 1] + lead + 1))
    return found


def _gazes(clip: Clip, neck: Neck, others: Mapping[str, Array], voices: Sequence[Span]) -> Array:
    """(frames, 3): at the speaker or, if no other talks, at anyone; at another; or away."""
    gaze, head = neck.gaze(clip)
    yaw = smooth(gaze[:, 0], 0.15 * clip.fps)
    bearings = [angles_of(own - head)[:, 0] for own in others.values()] or [
        average(root_trajectory(clip)[:, 2], 5 * clip.fps)
    ]
    offs = np.abs(wrap_angle(yaw - np.array(bearings)))
    talking = np.array([shown(voices, n, len(clip), clip.fps)[:, TALK] for n in others or [""]])
    # Whoever talked last keeps the floor.
    floor = talking[:, np.maximum.accumulate(np.arange(len(clip)) * talking.any(axis=0))]
    wanted = (floor | ~floor.any(axis=0))[offs.argmin(axis=0), np.arange(len(clip))]
    kinds = np.where(offs.min(axis=0) > LOOKING, 2, 1 - wanted)
    for start, stop in pairwise([*(np.flatnonzero(np.diff(kinds)) + 1), len(kinds)]):
        if stop - start < SHORTEST_LOOK * clip.fps:
            kinds[start:stop] = kinds[start - 1]
    return kinds[:, None] == np.arange(3)
