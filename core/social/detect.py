"""Nods, shakes, gestures and gaze, found in motion."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array, length, runs
from ..body.glitches import calibration_frames
from ..body.root_trajectory import root_trajectory
from ..formats.signals import SIGNALS, Span, sorted_spans
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average, rate, smooth
from ..motion.root_motion import wrap_angle
from .head import Neck, neck_of, yaw_and_pitch
from .timeline import GAZE, GESTURE, NOD, SHAKE, TALK, spans_of, timeline_of

JITTER_SECONDS = 0.02  # Of smoothing on the head's angles.
DRIFT_SECONDS = 0.2  # Of smoothing that leaves the head's slower turns.
NOISE_PERCENTILE = 35  # Of the head's quick movement.
SWING_OVER_NOISE = 16.0  # The largest swing of a nod or shake needs so many times that,
SWING_RANGE = np.radians([6.5, 12.0])  # within these limits.
LESSER_SWING = 0.75  # The share of that which the other swings need.
SHORTEST_SWING, LONGEST_SWING = 0.08, 0.38  # Seconds.
SWING_RATIO = 1.75  # The most by which one swing is larger or longer than the next.
RIPPLE_DIVISOR = 5  # A swing so many times smaller than is needed is a ripple.
LEAD_DIVISOR = 5  # A swing's time over this is added before and after.
AXIS_RATIO = 0.7  # The least movement about a signal's axis, against that about the other.
HAND_SECONDS, CHEST_SECONDS, GESTURE_SECONDS = 0.04, 0.3, 0.15  # Of smoothing.
GESTURE_SPEED = 0.45  # Leg lengths a second, of a hand against the chest.
SHORTEST_GESTURE = 0.4  # Seconds.
GAZE_SECONDS, HEADING_SECONDS = 0.15, 5  # Of smoothing.
GAZE_CONE = np.radians(22)  # To each side of whoever is looked at.
SHORTEST_LOOK = 0.3  # Seconds.


def find_signals(clips: Mapping[str, Clip], voices: Sequence[Span] = ()) -> list[Span]:
    """What each person's motion shows. The clips start together, in one world.

    `voices` tell who talks when, and so who is looked at; they are part of the result.
    """
    spans = list(voices)
    clips = {n: c[np.maximum(np.arange(len(c)), calibration_frames(c))] for n, c in clips.items()}
    necks = {person: neck_of(clip) for person, clip in clips.items()}
    heads = {person: necks[person].gaze(clip)[1] for person, clip in clips.items()}
    for person, clip in clips.items():
        signals, times = detect_movements(clip, necks[person]), np.arange(len(clip)) / clip.fps
        others = {
            other: head[np.minimum((times * clips[other].fps).astype(int), len(head) - 1)]
            for other, head in heads.items()
            if other != person
        }
        signals[:, GAZE] = _gazes(clip, necks[person], others, voices)
        spans += spans_of(person, signals, clip.fps)
    return sorted_spans(spans)


def detect_movements(clip: Clip, neck: Neck) -> Array:
    """(frames, signals) with the nods, shakes and gestures."""
    signals = np.zeros((len(clip), len(SIGNALS)), bool)
    angles = smooth(neck.local_gaze(clip), JITTER_SECONDS * clip.fps)
    quick = angles - smooth(angles, DRIFT_SECONDS * clip.fps)
    for axis, signal in enumerate((SHAKE, NOD)):
        noise = np.percentile(np.abs(quick[:, axis]), NOISE_PERCENTILE)
        least = np.clip(SWING_OVER_NOISE * noise, *SWING_RANGE)
        for start, stop in _swings(quick[:, axis], least, clip.fps):
            sizes = quick[start:stop].std(axis=0)
            signals[start:stop, signal] = sizes[axis] > AXIS_RATIO * sizes[1 - axis]
    rotations, points = neck.world_pose(clip, [neck.chest, *(arm.end for arm in neck.figure.arms)])
    hands = quat.rotate(quat.inverse(rotations[:, :1]), points[:, 1:] - points[:, :1])
    speeds = length(rate(smooth(hands, HAND_SECONDS * clip.fps), clip.fps)).max(axis=1)
    walking = length(rate(smooth(points[:, 0, :2], CHEST_SECONDS * clip.fps), clip.fps))
    speeds = average(speeds - walking, GESTURE_SECONDS * clip.fps)
    for start, stop in runs(speeds > GESTURE_SPEED * neck.figure.body.size):
        signals[start:stop, GESTURE] = stop - start >= SHORTEST_GESTURE * clip.fps
    return signals


def _swings(angles: Array, least: float, fps: float) -> list[tuple[int, int]]:
    """(start, stop) of three or more swings in a row that are quick, large and alike."""
    extrema = np.flatnonzero(np.diff(np.sign(np.diff(angles)))) + 1
    kept: list[int] = []
    for frame in extrema.tolist():  # Without those of mere ripples.
        same_direction = (
            len(kept) > 1
            and (angles[frame] - angles[kept[-1]]) * (angles[kept[-1]] - angles[kept[-2]]) > 0
        )
        if same_direction:
            kept[-1] = frame
        elif not kept or abs(angles[frame] - angles[kept[-1]]) > least / RIPPLE_DIVISOR:
            kept.append(frame)
    sizes, seconds = np.abs(np.diff(angles[kept])), np.diff(kept) / fps
    fitting = (
        (sizes > LESSER_SWING * least) & (seconds >= SHORTEST_SWING) & (seconds <= LONGEST_SWING)
    )
    alike = np.abs(np.diff(np.log([sizes + 1e-9, seconds]))).max(axis=0) < np.log(SWING_RATIO)
    swings = []
    for first, last in runs(fitting[1:] & fitting[:-1] & alike):
        if last - first > 1 and sizes[first : last + 1].max() > least:
            lead = round(seconds[first : last + 1].mean() * fps / LEAD_DIVISOR)
            swings.append((max(kept[first] - lead, 0), kept[last + 1] + lead + 1))
    return swings


def _gazes(clip: Clip, neck: Neck, others: Mapping[str, Array], voices: Sequence[Span]) -> Array:
    """(frames, 3): at the speaker or, if no other talks, at anyone; at another; or away."""
    gaze, head = neck.gaze(clip)
    yaw = smooth(gaze[:, 0], GAZE_SECONDS * clip.fps)
    bearings = [yaw_and_pitch(other_head - head)[:, 0] for other_head in others.values()] or [
        average(root_trajectory(clip)[:, 2], HEADING_SECONDS * clip.fps)
    ]
    angles = np.abs(wrap_angle(yaw - np.array(bearings)))
    talking = np.array(
        [timeline_of(voices, n, len(clip), clip.fps)[:, TALK] for n in others or [""]]
    )
    # Whoever talked last keeps the floor.
    floor = talking[:, np.maximum.accumulate(np.arange(len(clip)) * talking.any(axis=0))]
    is_speaker = (floor | ~floor.any(axis=0))[angles.argmin(axis=0), np.arange(len(clip))]
    kinds = np.where(angles.min(axis=0) > GAZE_CONE, 2, 1 - is_speaker)
    for start, stop in pairwise([*(np.flatnonzero(np.diff(kinds)) + 1), len(kinds)]):
        if stop - start < SHORTEST_LOOK * clip.fps:
            kinds[start:stop] = kinds[start - 1]
    return kinds[:, None] == np.arange(3)
