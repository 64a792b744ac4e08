"""Simulated conversations, and real takes with nods added, for the tests and the benchmark."""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pytest
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats import Sound, Span
from motionloom.core.motion import body_map
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose
from motionloom.core.samples import sample_idle
from motionloom.core.social import (
    ListenSettings,
    MineSettings,
    Rules,
    find_signals,
    listen,
    mine_rules,
    predict_interest,
)
from scipy.signal import fftconvolve, find_peaks

PLANTED = {
    "interested": {("nod", "nod"): 0.7, ("gesture", "voiced"): 0.5, ("laugh", "laugh"): 0.6},
    "bored": {("nod", "nod"): 0.25, ("gesture", "voiced"): 0.15, ("laugh", "laugh"): 0.6},
}


def speech(seconds, rng, person="ann"):
    """Phrases, in which the speaker now and then nods, gestures or laughs."""
    spans, time = [], 0.5
    while time < seconds - 2:
        end = min(time + rng.uniform(2.5, 7), seconds)
        spans.append(Span(person, "talk", time, end))
        while (time := time + rng.uniform(0.4, 1.4)) < end - 1.2:
            cue = str(rng.choice(["nod", "gesture", "laugh"], p=[0.45, 0.4, 0.15]))
            spans.append(Span(person, cue, time, time := time + rng.uniform(0.6, 1.0)))
        time = end + rng.uniform(0.5, 1)
    return spans


def conversation(label, seconds, seed, listener="bo"):
    """A listener who answers by the planted rules, with their own habit of looking."""
    rng = np.random.default_rng([seed, label == "bored"])
    spans = speech(seconds, rng)
    for span in list(spans):
        for (cue, response), chance in PLANTED[label].items():
            if span.signal == cue and rng.random() < chance:
                spans.append(Span(listener, response, span.start + 0.4, span.end + 0.4))
    habit = rng.uniform(0.55, 0.9)
    for start in np.arange(0, seconds - 2, 2.0):
        gaze = "gaze_at" if rng.random() < habit else "gaze_away"
        spans.append(Span(listener, gaze, start, start + 2))
    return spans


def timed_conversation(label, seconds, seed, listener="bo"):
    """Both nod as often: the interested at the speaker's nods, the bored at their gestures."""
    rng = np.random.default_rng([seed, label == "bored"])
    spans, cue = speech(seconds, rng), "gesture" if label == "bored" else "nod"
    chances = {"nod": 0.2, "gesture": 0.2, cue: 0.6}
    return spans + [
        Span(listener, "nod", span.start + 0.4, span.end + 0.4)
        for span in spans
        if rng.random() < chances.get(span.signal, 0)
    ]


def without_cues(rules):
    """The baseline: only how much of each signal there is."""
    return replace(rules, confidences={(): rules.confidences[()]})


def labelled_rightly(labels, simulate, seeds, settings=None):
    """The share of unseen listeners, from 90 s each."""
    return np.mean(
        [
            predict_interest(labels, simulate(label, 90, seed, "cy"), "cy", settings).label == label
            for label in PLANTED
            for seed in seeds
        ]
    )


def with_head_moves(clip, moves, swelling=False):
    """Each move is a signal, its start, its degrees to either side, its hertz and its cycles."""
    head, times = body_map(clip.skeleton).head, np.arange(len(clip)) / clip.fps
    heading, vectors = root_trajectory(clip)[:, 2], np.zeros((len(clip), 3))
    axes = {"nod": np.c_[-np.sin(heading), np.cos(heading), 0 * heading], "shake": [0, 0, 1]}
    for signal, start, degrees, hertz, cycles in moves:
        phase = ((times - start) * hertz).clip(0, cycles)
        swell = np.sin(np.pi * phase / cycles) ** 2 if swelling else 1
        vectors += (np.radians(degrees) * swell * np.sin(2 * np.pi * phase))[:, None] * axes[signal]
    above = world_pose(clip, [clip.skeleton.parents[head]])[0][:, 0]
    rotations = clip.rotations.copy()
    turn = quat.from_vector(quat.rotate(quat.inverse(above), vectors))
    rotations[:, head] = quat.multiply(turn, rotations[:, head])
    return replace(clip, rotations=rotations)


def random_moves(seconds, rng):
    return [
        (
            str(rng.choice(["nod", "shake"])),
            start + rng.random(),
            rng.uniform(6, 12),
            rng.uniform(2, 3.5),
            rng.integers(2, 4),
        )
        for start in np.arange(0.7, seconds - 2.5, 3.0)
    ]


def head_hits(moves, spans):
    """How many moves are found, how many finds are moves, and the finds."""
    finds = [span for span in spans if span.signal in ("nod", "shake")]
    meets = np.array(
        [
            [
                own.signal == signal and own.start < start + cycles / hertz and own.end > start
                for own in finds
            ]
            for signal, start, _, hertz, cycles in moves
        ]
    ).reshape(len(moves), len(finds))
    return meets.any(axis=1).sum(), meets.any(axis=0).sum(), len(finds)


def noisy(sound, decibels, rng):
    level = np.sqrt((sound.samples[sound.samples != 0] ** 2).mean()) * 10 ** (-decibels / 20)
    return sound._replace(samples=sound.samples + rng.normal(0, level, len(sound.samples)))


def cued_sound(seconds, seed):
    """A high and a low tone at random times in noise, with the times of each."""
    rng, times = np.random.default_rng(seed), np.arange(seconds * 16_000) / 16_000
    starts = np.cumsum(rng.uniform(1.8, 3.6, seconds))
    starts = starts[starts < seconds - 1.5]
    high, samples = rng.random(len(starts)) < 0.6, rng.normal(0, 0.01, len(times))
    for start, is_high in zip(starts, high, strict=True):
        during = (times > start) & (times < start + 0.3)
        samples[during] += 0.3 * np.sin(2 * np.pi * (1500 if is_high else 300) * times[during])
    return Sound(samples, 16_000), starts[high], starts[~high]


def cued_speech(recording, turns, seconds, seed):
    """Phrases cut from the `turns` of real speech, with pauses between; and when each ends."""
    rng, rate, parts, ends = np.random.default_rng(seed), recording.rate, [], []
    windows = np.array_split(recording.samples, int(recording.seconds * 3))
    noise = min(window.std() for window in windows)
    while sum(map(len, parts)) < seconds * rate:
        first, last = turns[rng.integers(len(turns))]
        start = rng.uniform(first, last - (length := rng.uniform(1.2, min(3, last - first))))
        parts += [recording.samples[round(start * rate) : round((start + length) * rate)]]
        ends.append(sum(map(len, parts)) / rate)
        parts += [rng.normal(0, noise, round(rng.uniform(0.9, 1.8) * rate))]
    sound = Sound(np.concatenate(parts)[: round(seconds * rate)], rate)
    return sound, np.array([end for end in ends if end < seconds - 1.5])


class Move(NamedTuple):
    """A joint swings about an axis of the body: forward, left, up."""

    joint: Callable
    axis: tuple
    degrees: float
    hertz: float
    cycles: float

    def wave(self, times):
        phase = (times * self.hertz).clip(0, self.cycles)
        swell = np.sin(np.pi * phase / self.cycles) ** 0.5 * (phase < self.cycles)
        return np.radians(self.degrees) * swell * np.sin(2 * np.pi * phase)

    def local_axis(self, clip):
        joint, heading = self.joint(body_map(clip.skeleton)), root_trajectory(clip[:1])[0, 2]
        world = quat.rotate(quat.from_vector(np.array([0, 0, heading])), np.array(self.axis, float))
        return joint, quat.rotate(quat.inverse(world_pose(clip[:1], [joint])[0][0, 0]), world)

    def added(self, clip, starts):
        (joint, axis), times = self.local_axis(clip), np.arange(len(clip)) / clip.fps
        turns = quat.from_vector(np.outer(sum(self.wave(times - start) for start in starts), axis))
        rotations = clip.rotations.copy()
        rotations[:, joint] = quat.multiply(rotations[:, joint], turns)
        return replace(clip, rotations=rotations)

    def found(self, clip, take):
        """The seconds at which it begins in `clip`, at over half its size: a matched filter."""
        joint, axis = self.local_axis(take)
        rotations = clip.rotations[:, joint]
        speeds = quat.to_vector(quat.multiply(quat.inverse(rotations[:-1]), rotations[1:])) @ axis
        pattern = np.diff(self.wave(np.arange(self.cycles / self.hertz * clip.fps + 1) / clip.fps))
        sizes = np.correlate(speeds, pattern) / (pattern @ pattern)
        return find_peaks(sizes, 0.6, distance=len(pattern))[0] / clip.fps


MOVES = {
    "nod": Move(lambda body: body.head, (0, 1, 0), 9, 2.5, 2),
    "tilt of the head": Move(lambda body: body.head, (1, 0, 0), 12, 1.2, 1),
    "beat of a forearm": Move(lambda body: body.arms[0].middle, (0, 1, 0), 20, 2, 1.5),
}
DELAY = 0.15  # Seconds from a cue to its move.


def loosely(cues, seconds, rng):
    """Starts of moves that answer two cues in three, with a stray one for every third cue."""
    starts = list(cues[rng.random(len(cues)) < 2 / 3] + DELAY)
    wanted = len(starts) + len(cues) // 3
    for stray in rng.uniform(1, seconds - 2, 500):
        if len(starts) < wanted and np.abs(np.r_[starts, cues + DELAY] - stray).min() > 1:
            starts.append(stray)
    return starts


def answered(cues, starts):
    """The share of `cues` that a move answers within half a second, and of moves that do so."""
    near = np.abs(starts - DELAY - cues[:, None]) <= 0.5
    return near.any(axis=1).mean(), near.any(axis=0).sum() / max(len(starts), 1)


def waiting(idle, seconds):
    """A long take of `idle` without a nod."""
    talk, calm = [Span("ann", "talk", 0, seconds)], Rules("calm", {(): {"gaze_at": 1}})
    return listen(talk, [idle], ListenSettings(seconds=seconds), rules=[calm]).clip


def listening(idle, rules, seconds, seed, as_published=False):
    """A listener to a simulated speaker, and both their signals as found in the motion."""
    spans, speaker = speech(seconds, np.random.default_rng(seed)), sample_idle()
    head = world_pose(speaker, [body_map(speaker.skeleton).head])[1][0, 0]
    place = (*(head[:2] + 1.1), -0.75 * np.pi)
    settings = ListenSettings(seed=seed, person="bo", as_published=as_published)
    clip = listen(spans, [idle], settings, rules=[rules], heads={"ann": head}, place=place).clip
    found = find_signals({"bo": clip, "ann": speaker}, spans)
    return clip, spans + [span for span in found if span.person == "bo"]


def rule_misses(driving, talks):
    """How far the rules for nods, shakes and gaze are from those mined from `talks`."""
    mined = mine_rules({"mined": talks}, MineSettings(support=0.01))[0].confidences
    return [
        abs(mined[cues].get(signal, 0) - share)
        for cues, own in driving.confidences.items()
        for signal, share in own.items()
        if cues in mined and signal in ("nod", "shake", "gaze_at")
    ]


def nods_after_cues(spans):
    """For each nod of the listener, whether a cue or the end of a phrase came just before it."""
    cues = [s.end - 0.5 if s.signal == "talk" else s.start for s in spans if s.person == "ann"]
    return [any(0 < s.start - cue < 0.9 for cue in cues) for s in spans if s[:2] == ("bo", "nod")]


def speaking(spans, person, count, signals=("talk", "voiced")):
    """For each hundredth of a second, whether `person` speaks; None is anyone."""
    frames = np.zeros(count, bool)
    for span in spans:
        if span.signal in signals and person in (None, span.person):
            frames[round(100 * span.start) : round(100 * span.end)] = True
    return frames


def voice_scores(found, turns, people=(None,), signals=("talk", "voiced")):
    """Precision and recall of the time for which each of `people` speaks."""
    count = round(100 * max(span.end for span in [*found, *turns]))
    mine = np.array([speaking(found, person, count, signals) for person in people])
    true = np.array([speaking(turns, person, count) for person in people])
    return (mine & true).sum() / max(mine.sum(), 1), (mine & true).sum() / true.sum()


def microphones(recording, turns, leak=20, delay=0.0, gains=(), echo=0.0, noise=None, silent=()):
    """One for each person of `turns`, which holds the others' turns `leak` decibels down.

    These come `delay` seconds late, in a room that echoes for `echo` seconds. `gains` are in
    decibels, and so is `noise`, below the speech. The people in `silent` never speak.
    """
    rng, rate, size = np.random.default_rng(0), recording.rate, len(recording.samples)
    voices = {name: np.zeros(size) for name in [*(turn.person for turn in turns), *silent]}
    for name, _, start, end in turns:
        during = slice(round(start * rate), round(end * rate))
        voices[name][during] = recording.samples[during]
    level, sounds = recording.samples.std() * 10 ** (-(noise or 45) / 20), {}
    for name, gain in zip_longest(voices, gains, fillvalue=0):
        tail = rng.normal(size=round(echo * rate)) * np.logspace(0, -3, round(echo * rate))
        room = np.r_[np.zeros(round(delay * rate)), 1, tail / max(np.linalg.norm(tail), 1e-9)]
        others = fftconvolve(sum(voices.values()) - voices[name], room / np.linalg.norm(room))
        samples = voices[name] + others[:size] * 10 ** (-leak / 20) + rng.normal(0, level, size)
        sounds[name] = Sound(samples * 10 ** (gain / 20), rate, name)
    return sounds


ENCODED = (("v.mp3", "mp3"), ("v.m4a", "aac"), ("v.flac", "flac"), ("v.wav", "adpcm_ms"))


def write_encoded(sound, path, codec):
    av = pytest.importorskip("av")
    samples = (sound.samples[None] * 32767).astype("i2")
    frame = av.AudioFrame.from_ndarray(samples, format="s16", layout="mono")
    frame.rate = round(sound.rate)
    with av.open(str(path), "w") as media:
        stream = media.add_stream(codec, frame.rate, layout="stereo")
        media.mux([*stream.encode(frame), *stream.encode()])
